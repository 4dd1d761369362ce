"""What earlier releases stored opens whole, and goes on.

The frozen workspaces hold simulated rides. They are never made again: a new format adds a folder of its own.
"""

import gzip
import re
import shutil
from pathlib import Path

import pytest

from laneplan import InputError, Workspace
from support.workspaces import laneplan, query, tables

pytestmark = pytest.mark.slow

# What is rounded where it would tell a hidden count. Everything else is published again as it was.
BLURRED = ("plans", "plan_phases", "plan_flows", "plan_corridors", "plan_districts", "plan_curve", "plan_tradeoffs")
BLURRED += ("plan_candidates", "area_demand")


def thawed(name, folder):
    frozen = Path(__file__).parent / name
    shutil.copy(frozen / "laneplan.toml", folder)
    for file in frozen.glob("*.gz"):
        (folder / file.stem).write_bytes(gzip.decompress(file.read_bytes()))
    return Workspace(folder)


def to_ten_digits(row):
    """Sums may be taken in another order."""
    return [f"{float(cell):.10g}" if re.fullmatch(r"-?\d+\.\d+", str(cell)) else cell for cell in row]


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_a_frozen_workspace_opens_whole(name, tmp_path, capsys):
    city = thawed(name, tmp_path)
    published = tables(tmp_path)
    columns = query(tmp_path, "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal")
    sql = "SELECT objective, upper_bound, baseline, coverage_before, length_km, cost FROM plans ORDER BY plan_id"
    figures = query(tmp_path, sql)
    corridors_sql = "SELECT plan_id, corridor, name, length_m, chosen_share, riders_per_day FROM plan_corridors"
    corridors = query(tmp_path, corridors_sql)
    (tmp_path / "results.duckdb").unlink()

    assert laneplan("report", "default@1", "-w", tmp_path) == 0
    republished = tables(tmp_path)
    settings = {row[0] for row in published.get("appraisal_assumptions", ())}  # Later releases add some.
    republished["appraisal_assumptions"] = [row for row in republished["appraisal_assumptions"] if row[0] in settings]
    for table in published.keys() - BLURRED:
        width = len(published[table][0]) if published[table] else 0  # Later releases add columns at the end.
        assert [to_ten_digits(row[:width]) for row in republished[table]] == [*map(to_ten_digits, published[table])], (
            table
        )
    assert set(columns) <= set(query(tmp_path, "SELECT table_name, column_name, data_type FROM duckdb_columns()"))
    for old, new in zip(sorted(corridors), sorted(query(tmp_path, corridors_sql)), strict=True):
        assert new[:-1] == old[:-1]
        assert new[-1] == old[-1] or new[-1] == pytest.approx(old[-1], rel=0.25)
    steps = query(tmp_path, "SELECT objective_step FROM plans ORDER BY plan_id")
    for plan, old, new, (step,) in zip(city.plans(), figures, query(tmp_path, sql), steps, strict=True):
        assert plan.record.result.final.objective == old[0] == pytest.approx(new[0], abs=step)
        assert new[1] == pytest.approx(old[1], abs=step) and new[2:] == old[2:]
    assert laneplan("plan", "-w", tmp_path, "--budget-km", 1) == 0
    assert "Plan what-if@1: " in capsys.readouterr().out


@pytest.mark.parametrize("name", ["format-1-trips", "format-2"])
def test_the_next_run_builds_the_same_months_anew_and_the_old_plans_still_reproduce(name, tmp_path):
    city = thawed(name, tmp_path)
    old_months = city.months()
    old_plans = [plan.record for plan in city.plans()]

    [new_plan] = city.run().plans
    for month, old in zip(city.months(), old_months, strict=True):
        potential = {"potential": pytest.approx(old.outcomes.get("potential", 0), rel=0.02)}  # It follows the routes.
        assert month.outcomes == old.outcomes | (potential if "potential" in old.outcomes else {})
    assert all(month.routing for month in city.months())
    assert new_plan.record.version == 2
    for record in old_plans:
        assert city.plan(record.label).record == record
        assert laneplan("reproduce", record.label, "-w", tmp_path) == 0


def test_weights_are_refused_while_the_rides_are_as_release_0_1_stored_them(tmp_path):
    city = thawed("format-1-trips", tmp_path)
    [source] = city.settings.source_names
    with pytest.raises(InputError, match="Run `laneplan run` first"):
        city.what_if(source_weights={source: 2})
    once = city.run().plans[0].benefit
    assert city.what_if(source_weights={source: 2}).benefit == pytest.approx(2 * once, rel=0.01)


def test_a_census_of_format_2_is_not_multiplied_before_the_next_run(tmp_path):
    city = thawed("format-2", tmp_path)
    settings = city.paths.settings_file
    settings.write_text(
        settings.read_text("utf-8").replace('counters = "counters.csv"', "bike_share_part = 0.1"), "utf-8"
    )
    city.what_if(budget_km=0.5)
    sql = """SELECT sum(all_riders_per_day) / 10, (SELECT sum(corrected_per_day) / 2 FROM segment_demand
             WHERE census_per_day IS NULL) FROM street_riders"""
    [(estimated, ridden)] = city.query(sql).rows()
    assert estimated == pytest.approx(ridden, rel=0.001)
