"""Plans that maximise value, and the appraisal of a forecast."""

import json
from itertools import combinations

import polars as pl
import pytest

from laneplan import InputError
from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.demand_kinds import DemandKind
from laneplan.tasks.planning.appraisal.tables import assumed_for
from laneplan.tasks.planning.appraisal.valuation import value_segments
from laneplan.tasks.planning.scenarios.weights import with_cyclists
from support.main_roads import EVERYTHING, main_road_city, random_pairs
from support.streets import degrees

pytestmark = pytest.mark.usefixtures("without_reports")

FOR_VALUE = f'budget_km = 10\nphases = 3\nmaximise = "value"\n{EVERYTHING}'
SET_ROUTES = "[routing]\nturn_m = 2000\ncrossing_m = 0\n"
"""Riders along one street then stay on it, whatever is built."""


def appraised(share, *lines):
    return "".join([f"[city]\nbike_share_part = {share}\n[appraisal]\n", *lines])


def whole(plan):
    return plan.appraisal().filter(part="plan").row(0, named=True)


def test_a_plan_for_value_leaves_budget_unspent_and_its_phases_fall_in_return(tmp_path):
    city = main_road_city(tmp_path, random_pairs(0), FOR_VALUE, more=appraised(0.08))
    [plan] = city.run().plans
    final = plan.record.result.final
    assert 0 < final.length_km + final.crossings_km < 8
    ratios = plan.appraisal().filter(part="phase")["benefit_cost_ratio"].to_list()
    assert len(ratios) > 1
    assert ratios == sorted(ratios, reverse=True)
    assert plan.benefit == pytest.approx(whole(plan)["net_present_value"], rel=0.1)
    assert plan.gap < 0.1
    for other in ({"maximise": "utility"}, {"route_choice": False}, {"budget_km": 1}):
        assert whole(city.what_if(**other))["net_present_value"] < whole(plan)["net_present_value"]
    assert plan.reproduce() == pytest.approx(final.objective)
    assert city.run().plans[0].label == plan.label


def test_on_fixed_routes_no_other_choice_of_segments_is_appraised_higher(tmp_path):
    trips = [((0, 400), (600, 400), 30), ((200, 400), (400, 400), 40), ((400, 600), (600, 600), 12)]
    scenario = 'budget_km = 10\nmaximise = "value"\ncomfortable_stress = 1\n'
    city = main_road_city(tmp_path, trips, scenario, more=SET_ROUTES + appraised(0.03))
    [plan] = city.run().plans
    ridden = ridden_ids(city)
    session = city.session()
    outlooks = [session.forecast(ids) for count in (1, 2, 3, 4) for ids in combinations(ridden, count)]
    assert len(ridden) == 4
    assert 0 < plan.length_km < 0.7
    assert plan.benefit == pytest.approx(max(o.pv_benefits - o.pv_costs for o in outlooks), rel=0.02)
    assert plan.gap == 0


def test_where_nothing_pays_the_plan_is_empty_and_names_what_comes_nearest(tmp_path):
    city = main_road_city(tmp_path, random_pairs(0, 8), FOR_VALUE, more=appraised(1, "days_per_year = 20\n"))
    [plan] = city.run().plans
    assert (plan.length_km, plan.record.result.final.crossings, plan.benefit) == (0, 0, 0)
    ratios = [near.benefit_cost_ratio for near in plan.record.result.nearest]
    assert ratios == sorted(ratios, reverse=True)
    assert 0 < ratios[0] < 1


@pytest.mark.parametrize(
    ("more", "cause"),
    [("[appraisal]\n", "number of all cyclists"), ("[city]\nbike_share_part = 0.1\n", "an appraisal")],
)
def test_a_plan_for_value_says_what_it_lacks(tmp_path, more, cause):
    with pytest.raises(InputError, match=cause):
        main_road_city(tmp_path, random_pairs(0, 3), FOR_VALUE, more=more).run()


def test_new_trips_follow_the_gain_of_each_journey_and_count_for_its_whole_length(tmp_path):
    """Two pairs have the same lane, and the journey of one goes on along the street for twice as far."""
    figures = []
    western = None
    for end in (400, 1200):
        scenario = "budget_km = 0.41\nalpha = 1\n"
        city = main_road_city(
            tmp_path / str(end), [((0, 400), (end, 400), 50)], scenario, more=SET_ROUTES + appraised(1)
        )
        city.run()
        western = western or ridden_ids(city)
        figures.append(whole(city.what_if(given_segments=western)))
    short, long = figures
    assert long["new_trips_per_day"] == pytest.approx(short["new_trips_per_day"], rel=0.15)  # A few go another way.
    per_trip = [row["pv_health"] / row["new_trips_per_day"] for row in figures]
    assert 3 <= per_trip[1] / per_trip[0] < 4  # Some go round a block.
    assert 0.04 < short["new_trips_per_day"] / 50 / 0.4 < 0.35  # For a kilometre of lane, as the studies find.


def ridden_ids(city):
    return city.query("SELECT segment_id FROM street_demand WHERE observed_per_day > 0")["segment_id"].to_list()


def test_riders_who_only_move_gain_comfort_and_no_health(tmp_path):
    city = main_road_city(
        tmp_path, random_pairs(1), f"budget_km = 2\n{EVERYTHING}", more=appraised(0.1, "trip_response = 0\n")
    )
    [plan] = city.run().plans
    assert city.query("SELECT moved FROM plan_forecasts WHERE part = 'plan'").item() > 0
    assert whole(plan)["pv_health"] == whole(plan)["new_trips_per_day"] == 0
    assert whole(plan)["pv_journey_quality"] == pytest.approx(whole(plan)["pv_benefits"])


def test_the_citys_own_new_trips_keep_their_meaning(tmp_path):
    scenario = 'budget_km = 2\nfacility = "protected"\n'
    city = main_road_city(tmp_path, random_pairs(1), scenario, more=appraised(0.1, "new_trips = 0.3\n"))
    [plan] = city.run().plans
    row = whole(plan)
    assert row["new_trips_per_day"] == pytest.approx(0.3 * row["all_riders_per_day"] * row["length_km"] / 5.71)
    forecast = city.query("FROM plan_forecasts WHERE part = 'plan'").row(0, named=True)
    assert forecast["new"] == pytest.approx(0.3 * forecast["before"])


def test_without_counts_corridors_break_even_at_numbers_of_their_own(tmp_path):
    city = main_road_city(
        tmp_path, random_pairs(0), f"budget_km = 4\n{EVERYTHING}", more="[appraisal]\ndays_per_year = 365\n"
    )
    [plan] = city.run().plans
    assert whole(plan)["benefit_cost_ratio"] is None
    even = plan.appraisal().filter(pl.col("part").is_in(["corridor", "crossing"]))["break_even_riders"].drop_nulls()
    assert (even / 10).round().n_unique() >= 0.7 * len(even) > 2

    share = (
        city.query("SELECT before FROM plan_forecasts WHERE part = 'plan'").item() / whole(plan)["break_even_riders"]
    )
    city = main_road_city(tmp_path, random_pairs(0), f"budget_km = 4\n{EVERYTHING}", more=appraised(min(share, 1)))
    assert whole(city.run().plans[0])["benefit_cost_ratio"] == pytest.approx(max(share, 1), rel=0.02)


def test_a_given_plan_that_loses_money_is_not_described_as_the_result_of_a_search(tmp_path):
    city = main_road_city(tmp_path, random_pairs(0), FOR_VALUE, more=appraised(0.2))
    city.run()
    ids = city.query("SELECT segment_id FROM segments WHERE name = 'Row 1200'")["segment_id"].to_list()
    given = {"given_segments": ids, "comfortable_stress": 0, "calming": False, "facility": "protected"}
    summary = " ".join(city.what_if(**given).summary().split())
    assert "of the budget is left. " in summary
    assert "it adds no net value" in summary


def test_a_census_beside_the_rides_is_counted_once_among_all_cyclists():
    routes = pl.DataFrame({"segments": [[0]]}, {"segments": pl.List(pl.Int32)})
    kinds = [DemandKind.RIDES.value, DemandKind.CENSUS.value]
    uses = pl.DataFrame({"route": [0, 0], "trips": [10.0, 300.0], "demand_kind": kinds})
    segments = pl.DataFrame({"length_m": [100.0], "all_riders_per_day": [500.0]})
    assert with_cyclists(routes, uses, segments, known=True)["cyclists"].to_list() == pytest.approx([200, 300])


def test_potential_trips_alone_cannot_be_planned_for_value(tmp_path):
    zones = '[[zones]]\nname = "dutch"\ntrips = "pairs.csv"\nareas = "zones.geojson"\ndemand = "go-dutch"\n'
    scenario = FOR_VALUE + "source_weights = { trips = 0 }\n"
    city = main_road_city(tmp_path, random_pairs(0, 3), scenario, more=zones + appraised(0.1))
    town = {"type": "Polygon", "coordinates": [degrees([(0, 0), (1200, 0), (1200, 1200), (0, 1200), (0, 0)]).tolist()]}
    features = [{"type": "Feature", "properties": {"id": "town"}, "geometry": town}]
    (tmp_path / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (tmp_path / "pairs.csv").write_text("origin,destination,all,bicycle\ntown,town,900,10\n")
    with pytest.raises(InputError, match="only potential trips"):
        city.run()


def test_a_given_plan_is_scored_with_the_routes_that_it_opens(tmp_path):
    city = main_road_city(tmp_path, random_pairs(0), FOR_VALUE, more=appraised(0.05))
    city.run()
    crossing = city.query("SELECT crossing_id FROM crossings WHERE name = 'Main Road at Row 1000'").item()
    given = city.what_if(given_segments=[crossing])
    assert given.benefit == pytest.approx(whole(given)["net_present_value"], abs=0.05 * whole(given)["pv_costs"])
    assert city.evaluate(given).share_of_best > 0


def test_a_street_that_riders_leave_hands_their_benefit_to_the_one_that_draws_them():
    alike = {"length_m": 500.0, "facility": "none", "new_facility": "protected", "trip_km": 3.0, "joined_m": 0.0}
    alike |= dict.fromkeys(("cost", "collisions", "collision_years", "passing_m"), 1.0)
    alike |= dict.fromkeys(("fatal_share", "serious_share", "slight_share", "unrated_share"), 0.0)
    streets = pl.DataFrame({"today": [100.0, 0.0], "saved_m": [37_500.0, 0.0], "moved_m": [0.0, 900.0]})
    streets = streets.with_columns(**{name: pl.lit(value) for name, value in alike.items()}, riders="today")
    assumed = assumed_for(AppraisalSettings(), None)
    staying, leaving = (
        value_segments(streets.with_columns(arrivals=pl.Series([-movers, movers])), assumed)["pv_benefits"]
        for movers in (0.0, 75.0)
    )
    assert leaving[0] == pytest.approx(staying[0] / 4)
    assert leaving.sum() == pytest.approx(staying.sum())
