"""Attempts to recover hidden counts by differences and ratios, from all that is published or sent to a browser.

Each attempt is first made on exact figures, where it has to succeed. On the published ones it may do no better than
a guess.
"""

import re
import shutil
from collections import Counter
from pathlib import Path

import polars as pl
import pytest

from laneplan import Workspace
from laneplan.tasks.disclosure.counts import area_demand
from support.workspaces import FILES, edit_settings, query

DAYS = 4
SETTINGS = (
    FILES,
    '[[zones]]\nname = "dutch"\ntrips = "census.csv"\nareas = "districts.geojson"\ndemand = "go-dutch"\n',
    '[city]\nbike_share_part = 0.01\ndistricts = "wards.geojson"\n[appraisal]\n[privacy]\nmin_count = 10\n',
    "[scenarios.default]\nbudget_km = 12\nalpha = 1\nsource_weights = { dutch = 0 }\n",
)


@pytest.fixture(scope="module")
def finished(simulated_town, tmp_path_factory):
    folder = simulated_town.workspace(tmp_path_factory.mktemp("hidden") / "town", *SETTINGS)
    (folder / "wards.geojson").write_text((folder / "districts.geojson").read_text().replace("1.5}", "1.0}"))
    pairs = "".join(f"{a},{b},3000,0\n" for a, b in [("Southwest", "Northeast"), ("Southeast", "Northwest")])
    (folder / "census.csv").write_text(f"origin,destination,all,bicycle\n{pairs}")
    Workspace(folder).run()
    return Workspace(folder)


@pytest.fixture
def town(finished, tmp_path):
    return Workspace(shutil.copytree(finished.paths.folder, tmp_path / "town"))


def private(town, sql):
    return query(town.paths.folder, sql, "warehouse.duckdb")


def truth(town, open_only=True):
    """For the segments that have exactly one month with a hidden count: that count, and the published rest."""
    sql = f"""
        SELECT segment_id, sum(rides) FILTER (rides < 10),
               coalesce(sum(rides) FILTER (rides >= 10), 0), any_value(length_m)
        FROM demand_segments JOIN network_segments USING (segment_id)
        WHERE rides > 0 AND (NOT {open_only} OR (kind = 'street' AND facility NOT IN ('painted', 'protected')))
        GROUP BY segment_id HAVING count(*) FILTER (rides < 10) = 1 ORDER BY segment_id"""
    return pl.DataFrame(private(town, sql), ["segment_id", "hidden", "public", "length_m"], orient="row")


def hits(known, totals):
    """How many hidden counts follow from these guesses of all rides, by segment."""
    return sum(
        round(totals[segment_id] - public) == hidden
        for segment_id, hidden, public, _ in known.rows()
        if totals.get(segment_id) is not None
    )


def assert_only_exact_figures_tell(known, exact, published):
    assert hits(known, exact) >= 0.8 * known.height >= 5
    assert hits(known, published) <= Counter(known["hidden"]).most_common(1)[0][1]


def test_the_steps_of_the_budget_curve_tell_no_count(finished):
    known = truth(finished)

    def attempt(rows):
        by_length = {round(length_m, 3): segment_id for segment_id, _, _, length_m in known.rows()}
        steps = pl.DataFrame(rows, ["length_km", "score"], orient="row").select(pl.all().diff()).drop_nulls()
        return {by_length.get(round(km * 1000, 3)): gain * DAYS * 0.2 / km for km, gain in steps.rows() if km}

    exact = attempt(private(finished, "SELECT length_km, objective FROM plan_curve ORDER BY budget"))
    for column in ("objective", "upper_bound"):
        rows = finished.query(f"SELECT length_km, {column} FROM plan_curve ORDER BY budget").rows()
        assert_only_exact_figures_tell(known, exact, attempt(rows))
    entering = finished.query("FROM plan_candidates WHERE enters_at_budget NOTNULL")["segment_id"]
    assert known.filter(public=0).join(entering.to_frame(), on="segment_id").is_empty()


def test_stored_plans_that_differ_by_one_block_tell_no_count(town):
    known = truth(town)
    known = pl.concat([known.filter(public=0).head(4), known.filter(pl.col("public") > 0).head(4)])
    busy = town.query("FROM plan_streets ORDER BY corrected_per_day DESC LIMIT 3")["segment_id"].to_list()
    base = town.what_if(given_segments=busy, budget_km=2)
    plans = {block: town.what_if(given_segments=[*busy, block], budget_km=2) for block in known["segment_id"]}
    ridden_m = private(
        town, "SELECT sum(rides * length_m) FROM demand_segments JOIN network_segments USING (segment_id)"
    )
    attempts = {
        "objective": lambda record: record["result"]["phases"][-1]["objective"] * DAYS * 200,
        "gap": lambda record: -record["result"]["phases"][-1]["gap"] * bound * DAYS * 200,
        "gain gap": lambda record: -record["result"]["gain_gap"] * (bound - base.record.result.baseline) * DAYS * 200,
        "coverage": lambda record: record["result"]["measures"]["distance_coverage_ratio"] * ridden_m[0][0],
    }
    bound = base.record.result.final.upper_bound
    exact = {plan.id: plan.record.model_dump() for plan in town.plans()}
    shown = town.query("SELECT plan_id, metadata FROM plans").rows()
    published = {id: type(base.record).model_validate_json(text).model_dump() for id, text in shown}
    lengths = dict(known.select("segment_id", "length_m").rows())
    for ridden_metres in attempts.values():
        guesses = [
            {
                b: (ridden_metres(records[plan.id]) - ridden_metres(records[base.id])) / lengths[b]
                for b, plan in plans.items()
            }
            for records in (exact, published)
        ]
        assert_only_exact_figures_tell(known, *guesses)

    for plan in plans.values():
        [(objective, upper_bound, step)] = town.query(
            "SELECT objective, upper_bound, objective_step FROM plans WHERE plan_id = $id", id=plan.id
        ).rows()
        final = plan.record.result.final
        assert final.objective - step < objective <= final.objective + 1e-6 and upper_bound >= final.upper_bound
    digits = f"{final.objective:,.2f}"
    assert digits not in plan.summary() + plan.write_report().read_text(encoding="utf-8")


def test_a_plans_flows_less_the_published_months_tell_no_count(town, tmp_path):
    known = truth(town, open_only=False).filter(pl.col("public") > 0)
    exact = dict(private(town, "SELECT segment_id, sum(rides) FROM demand_segments GROUP BY ALL"))
    town.plan("default").export(tmp_path, formats=["csv"])
    for flows in (town.query("FROM plan_flows"), pl.read_csv(tmp_path / "demand.csv", infer_schema_length=None)):
        guesses = dict(flows.select("segment_id", pl.col("observed_per_day") * DAYS).rows())
        assert_only_exact_figures_tell(known, exact, guesses)


@pytest.mark.usefixtures("without_reports")
def test_a_higher_threshold_also_hides_what_earlier_estimates_of_all_cyclists_would_tell(town, tmp_path):
    edit_settings(town.paths.folder, "min_count = 10", "min_count = 2")
    [earlier] = town.run().plans
    sql = "SELECT segment_id FROM demand_segments WHERE rides > 0 GROUP BY ALL HAVING min(rides) >= 2"
    known = truth(town, open_only=False)
    known = known.filter(pl.col("segment_id").is_in([segment_id for (segment_id,) in private(town, sql)]))

    def attempt(flows):
        return dict(flows.select("segment_id", pl.col("all_riders_per_day") * 0.01 * DAYS).rows())

    exact = attempt(town.query("FROM street_demand"))
    edit_settings(town.paths.folder, "min_count = 2", "min_count = 10")
    assert_only_exact_figures_tell(known, exact, attempt(town.query("FROM street_demand")))
    town.run()
    earlier.export(tmp_path, formats=["csv"])
    exported = pl.read_csv(tmp_path / "segments.csv", infer_schema_length=None)
    for flows in (town.query("FROM plan_flows WHERE plan_id = $id", id=earlier.id), exported):
        assert_only_exact_figures_tell(known, exact, attempt(flows))
        assert flows.join(known.filter(public=0), on="segment_id")["all_riders_per_day"].is_null().all()


def test_a_what_if_rewrites_the_report_under_a_new_threshold(town):
    edit_settings(town.paths.folder, "min_count = 10", "min_count = 25")
    town.what_if(budget_km=1)
    assert "fewer than 25 in all" in town.paths.report.read_text(encoding="utf-8")


@pytest.mark.parametrize("weight", [0, 1e-6])
def test_the_workbenchs_answers_on_single_blocks_tell_no_count(town, weight):
    edit_settings(town.paths.folder, "dutch = 0", f"dutch = {weight}")
    known = truth(town)

    session = town.session()

    def attempt():
        return {
            segment_id: session.compare([segment_id], []).plan.benefit * DAYS * 200 / length_m
            for segment_id, _, _, length_m in known.rows()
        }

    published = attempt()
    edit_settings(town.paths.folder, "min_count = 10", "min_count = 1")
    assert_only_exact_figures_tell(known, attempt(), published)


def test_the_total_of_a_months_areas_tells_no_single_one():
    rides = [3.0, 12.0, 40.0]
    areas = pl.DataFrame(
        {"area": ["a", "b", "c"], "rides": rides, "observed_per_day": rides, "corrected_per_day": rides}
    )
    areas = areas.with_columns(
        month=pl.lit("2024-06"), source=pl.lit("s"), kind=pl.lit("station"), basis=pl.lit("events"), empty_share=0.0
    )
    assert area_demand(areas, 10)["observed_per_day"].to_list() == [None, None, 40.0]


def test_counts_of_rides_reach_the_results_only_through_the_gate():
    root = Path(__file__).parents[2]
    counted = r"demand_(segments|profile|areas|stock|routes|pairs)|rider_(streets|sites)|plan_(flows|curve|corridors)"
    for file in ("sql/results/fill.sql", "tasks/store/appraisals.py"):
        assert not re.search(
            rf"warehouse\.({counted}|plan_(districts|tradeoffs|candidates))\b", (root / file).read_text()
        )
    for source in (
        path for folder in ("tasks", "steps", "workbench", "interface") for path in (root / folder).rglob("*.py")
    ):
        if source.parent.name != "disclosure":
            assert not re.search(r"[<>]=? [\w.]*min_count", source.read_text(encoding="utf-8")), source
