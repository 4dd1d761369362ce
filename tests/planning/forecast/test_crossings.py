"""Crossings and calming as things that a plan builds."""

from itertools import combinations, groupby

import polars as pl
import pytest

from laneplan import InputError
from support.main_roads import EVERYTHING, JOG_M, main_road_city, random_pairs

pytestmark = pytest.mark.usefixtures("without_reports")

QUIETLY = "crossings = true\ncomfortable_stress = 1\n"
ROWS = {200: 30, 800: 20, 1000: 25}
"""Trips from end to end of three quiet rows, each of which crosses Main Road without a signal."""

ACROSS = [((400, y), (800, y), trips) for y, trips in ROWS.items()]
STRAIGHT = "[routing]\ncrossing_m = 10\nturn_m = 200\n"


def crossings_of(city, plan):
    sql = "SELECT * FROM plan_crossings JOIN (SELECT crossing_id, jog_m FROM crossings) USING (crossing_id)"
    return city.query(sql + " WHERE plan_id = $plan ORDER BY number", plan=plan.id)


@pytest.fixture
def across(tmp_path):
    city = main_road_city(tmp_path, ACROSS, f"budget_km = 1\n{QUIETLY}", more=STRAIGHT)
    return city, city.run().plans[0]


def test_a_staggered_crossing_is_one_item_and_no_corridor(across):
    city, plan = across
    crossings = crossings_of(city, plan)
    assert sorted(crossings["name"]) == [f"Main Road at Row {y}" for y in sorted(map(str, ROWS))]
    assert crossings["jog_m"].max() == pytest.approx(JOG_M, abs=1)
    assert plan.length_km == 0
    assert plan.record.result.final.crossings_km == pytest.approx(3 * 0.15 + JOG_M / 1000, abs=0.001)
    assert plan.reproduce() == pytest.approx(plan.record.result.final.objective)

    without = city.what_if(crossings=False)
    assert crossings_of(city, without).is_empty()
    assert without.length_km == pytest.approx(JOG_M / 1000, abs=0.001)


def test_the_plan_and_its_bound_agree_with_brute_force_over_the_runs_of_each_row(across):
    city, whole = across
    crossings = crossings_of(city, whole).rows(named=True)
    streets = dict(
        city.query("SELECT name, sum(length_m) FROM street_demand WHERE observed_per_day > 0 GROUP BY 1").rows()
    )

    def gain(crossing):
        """Two blocks become one run with the crossing between, and its cost to riders falls to a signal's."""
        street_m = streets[crossing["name"].split(" at ")[1]]
        sides = [200 / 200, (street_m - 200) / 200]
        run = sum(sides) + max(crossing["jog_m"], 10) / 200
        joined = run * 1.05**run - sum(side * 1.05**side for side in sides)
        saved_m = {3: 50, 4: 140}[crossing["stress"]] - 10
        return crossing["riders_per_day"] * (joined + saved_m / 150)

    for budget_km in (0.1, 0.16, 0.31, 0.35, 0.5):
        affordable = (
            chosen
            for count in range(4)
            for chosen in combinations(crossings, count)
            if sum(0.15 + crossing["jog_m"] / 1000 for crossing in chosen) <= budget_km
        )
        best = max(sum(map(gain, chosen)) for chosen in affordable)
        plan = city.what_if(budget_km=budget_km, min_project_m=300)
        assert plan.benefit == pytest.approx(best, rel=0.01)
        assert plan.gap in (0, None) or plan.gap < 1e-6


def test_a_crossing_can_be_insisted_on_ruled_out_explained_and_corrected(across):
    city, whole = across
    ids = dict(crossings_of(city, whole).select("name", "crossing_id").rows())
    busiest, quietest = "Main Road at Row 200", "Main Road at Row 800"

    def chosen(**options):
        return crossings_of(city, city.what_if(budget_km=0.16, **options))["name"].to_list()

    assert chosen() == [busiest]
    assert chosen(must_build=[quietest]) == chosen(must_build_segments=[ids[quietest]]) == [quietest]
    assert chosen(never_build=[busiest]) == chosen(never_build_segments=[ids[busiest]]) == [quietest]
    assert chosen(corrected_stress={ids[busiest]: 1}) == [quietest]
    assert whole.explain(busiest).alternatives["never_build"].benefit_change < -0.2
    with pytest.raises(InputError, match="no segment 5"):
        city.what_if(corrected_stress={5: 1})


def test_a_lane_includes_the_junctions_along_it(tmp_path):
    along_market_street = [((400, 400), (800, 400), 30)]
    city = main_road_city(tmp_path, along_market_street, f"budget_km = 2\n{QUIETLY}", more=STRAIGHT)
    [plan] = city.run().plans
    assert crossings_of(city, plan).is_empty()
    assert plan.record.result.measures.longest_run_m == pytest.approx(400, abs=1)


def test_a_crossing_has_the_citys_price_or_that_of_its_equivalent_in_lane(tmp_path):
    (tmp_path / "costs.csv").write_text("road class,cost per km\nprimary,1000000\nother,200000\n")
    costs = '[city]\ncosts = "costs.csv"\n'
    city = main_road_city(tmp_path, ACROSS, f"budget = 160000\n{QUIETLY}", more=STRAIGHT + costs)
    [plan] = city.run().plans
    assert crossings_of(city, plan)["cost"].to_list() == [plan.cost] == [150_000]

    city = main_road_city(
        tmp_path, ACROSS, f"budget = 160000\n{QUIETLY}", more=f"{STRAIGHT}{costs}crossing_cost = 5e4\n"
    )
    assert crossings_of(city, city.run().plans[0])["cost"].to_list() == [50_000] * 3


def test_the_rides_over_a_crossing_are_published_in_whole_multiples_of_the_threshold(tmp_path):
    few = [((400, 200), (800, 200), 13), ((400, 800), (800, 800), 4)]
    more = f"{STRAIGHT}[city]\nbike_share_part = 0.5\n[appraisal]\n"
    city = main_road_city(tmp_path, few, f"budget_km = 1\n{QUIETLY}", more=more, min_count=5)
    [plan] = city.run().plans
    shown, hidden = crossings_of(city, plan).rows(named=True)
    assert shown["riders_per_day"] == 10
    assert (hidden["riders_per_day"], hidden["all_riders_per_day"], hidden["utility_lost"]) == (None, None, None)
    assert city.query("SELECT after FROM plan_forecasts WHERE part = 'crossing' AND number = 2").item() == 0
    assert plan.appraisal().filter(part="crossing", number=2)["pv_benefits"].item() == 0
    assert city.query("SELECT objective_step FROM plans").item() > 0


def test_only_local_streets_are_calmed_and_only_at_a_price_for_calming(tmp_path):
    (tmp_path / "costs.csv").write_text("road class,facility,cost per km\nother,protected,900000\nother,painted,2e5\n")
    city = main_road_city(
        tmp_path, random_pairs(0), "budget_km = 30\ncalming = true\n", more='[city]\ncosts = "costs.csv"\n'
    )

    def built(plan):
        sql = "SELECT DISTINCT new_facility, road_class, round(1000 * cost / length_m) FROM plan_streets"
        rows = city.query(sql + " WHERE plan_id = $plan ORDER BY ALL", plan=plan.id).rows()
        return {facility: [row[1:] for row in group] for facility, group in groupby(rows, lambda row: row[0])}

    [unpriced] = city.run().plans
    assert "calmed" not in built(unpriced)
    assert "costs.csv has no row for the facility calmed" in unpriced.summary().replace("\n   ", "")

    with (tmp_path / "costs.csv").open("a") as costs:
        costs.write("other,calmed,50000\n")
    facilities = built(city.run().plans[0])
    assert ("residential", 50_000) in facilities["calmed"]
    assert not {"primary", "secondary"} & {road_class for road_class, _ in facilities["calmed"]}
    assert "calmed" not in built(city.what_if(calming=False))


def test_phases_corridors_and_crossings_add_up_with_everything_turned_on(tmp_path):
    scenario = f"budget_km = 3\nphases = 3\nmin_project_m = 300\nclose_gaps = true\n{EVERYTHING}"
    city = main_road_city(tmp_path, random_pairs(4), scenario, more="[city]\nbike_share_part = 0.1\n[appraisal]\n")
    [plan] = city.run().plans
    phases = plan.record.result.phases
    assert phases[-1].crossings > 0 < phases[-1].length_km
    assert all(phase.length_km + phase.crossings_km <= phase.budget + 1e-9 for phase in phases)
    sums = plan.appraisal().group_by(pl.col("part").replace("crossing", "corridor")).agg(pl.col("pv_benefits").sum())
    assert sums["pv_benefits"].to_list() == pytest.approx([sums["pv_benefits"][0]] * 3)
    assert plan.reproduce() == pytest.approx(plan.record.result.final.objective)


def test_the_new_trips_over_a_crossing_include_those_of_the_riders_who_move_to_it(tmp_path):
    city = main_road_city(tmp_path, random_pairs(0), f"budget_km = 1\n{QUIETLY}")
    city.run()
    staggered = city.query("SELECT crossing_id FROM crossings WHERE name = 'Main Road at Row 1000'").item()
    forecast = city.what_if(given_segments=[staggered]).forecast().filter(part="crossing").row(0, named=True)
    assert forecast["moved"] > forecast["before"]
    assert forecast["new"] == pytest.approx(forecast["new_trips"], rel=0.02)
