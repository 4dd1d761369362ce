"""A forecast tells no more of a hidden count than the flows do."""

import json

import polars as pl
import pytest

from support.main_roads import main_road_city

pytestmark = pytest.mark.usefixtures("without_reports")

STRAIGHT = "[routing]\ncrossing_m = 10\nturn_m = 2000\n"
FOR_VALUE = 'budget_km = 1\nmaximise = "value"\ncrossings = true\ncomfortable_stress = 1\n'


def across(y, trips):
    return (400, y), (800, y), trips


def test_the_new_trips_over_a_crossing_follow_its_published_rides(tmp_path):
    figures = []
    for rides in (20, 27):
        scenario = "budget_km = 0.2\ncrossings = true\ncomfortable_stress = 1\n"
        city = main_road_city(tmp_path / str(rides), [across(200, rides)], scenario, more=STRAIGHT, min_count=10)
        [plan] = city.run().plans
        figures.append(plan.forecast().filter(part="crossing").select("before", "new", "new_trips").row(0))
    assert min(figures[0]) > 0
    assert figures[1] == pytest.approx(figures[0], rel=0.01)


def test_the_value_of_crossings_alone_comes_in_steps_that_are_worth_a_hidden_count(tmp_path):
    more = f"{STRAIGHT}[city]\nbike_share_part = 0.002\n[appraisal]\n"
    city = main_road_city(tmp_path, [across(200, 57)], FOR_VALUE, more=more, min_count=10)
    [plan] = city.run().plans
    assert (plan.length_km, plan.record.result.final.crossings) == (0, 1)
    of_one_ride = (plan.benefit + plan.record.result.costs_in_objective) / 57
    assert city.query("SELECT objective_step FROM plans").item() >= 10 * of_one_ride


def test_what_comes_nearest_names_no_work_with_too_few_rides(tmp_path):
    more = f"{STRAIGHT}[city]\nbike_share_part = 0.5\n[appraisal]\n"
    city = main_road_city(tmp_path, [across(200, 57), across(800, 7)], FOR_VALUE, more=more, min_count=10)
    [plan] = city.run().plans
    busy, quiet = plan.record.result.nearest
    [shown] = json.loads(city.query("SELECT metadata FROM plans").item())["result"]["nearest"]
    assert (shown["name"], shown["rides"]) == (busy.name, 0)
    assert shown["benefit_cost_ratio"] in [float(f"{digit}e-{place}") for digit in range(1, 10) for place in (1, 2)]
    assert quiet.name not in plan.summary()


@pytest.mark.parametrize(("rides", "are_shown"), [(7, False), (70, True)])
def test_riders_who_move_are_shown_only_if_they_are_enough(tmp_path, rides, are_shown):
    """With a lane on Mill Street, those between the two busy streets leave Market Street for it."""
    trips = [((0, 0), (400, 0), 30), ((0, 400), (400, 600), rides)]
    more = "[city]\nbike_share_part = 0.05\n[appraisal]\n"
    city = main_road_city(tmp_path, trips, "budget_km = 2\n", more=more, min_count=10)
    city.run()
    ids = city.query("SELECT segment_id FROM segments WHERE name = 'Mill Street'")["segment_id"].to_list()
    plan = city.what_if(given_segments=ids)
    moved = city.query("SELECT moved_per_day FROM plan_flows WHERE plan_id = $plan", plan=plan.id)
    assert moved.select((pl.col("moved_per_day") > 0).any()).item() == are_shown
    assert (plan.forecast().filter(part="plan")["new_trips"].item() > 0) == are_shown
    assert (city.session().forecast(ids).new_trips > 0) == are_shown
