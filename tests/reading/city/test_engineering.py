"""A street of six blocks that all riders ride from end to end, planned under each of the engineer's rules."""

import polars as pl
import pytest

from laneplan import Workspace
from laneplan.tasks.planning.scenarios.crossings import without_jogs
from support.streets import degrees, osm_xml, way

MAIN = {"highway": "secondary", "lanes": "2"}
BLOCKS = [
    ("Quiet", 300, {"highway": "residential"}),
    ("Gap", 100, MAIN | {"maxspeed": "30"}),
    ("Calm", 300, {"highway": "residential"}),
    ("Paint", 300, MAIN | {"lanes": "4", "cycleway": "lane"}),
    ("Tight", 300, MAIN | {"width": "7"}),
    ("Wide", 300, MAIN | {"lanes": "4"}),
]
RIDERS = 50


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    ways, x = [], 0
    for name, length, tags in BLOCKS:
        ways.append(way((x, 0), (x + length, 0), name=name, **tags))
        x += length
    (folder / "streets.osm").write_text(osm_xml(ways))
    ends = ",".join(map(str, degrees([(0, 0), (x, 0)]).ravel()))
    (folder / "pairs.csv").write_text(f"start_lon,start_lat,end_lon,end_lat,trips\n{ends},{RIDERS}\n")
    (folder / "collisions.csv").write_text("lon,lat\n{},{}\n".format(*degrees((1100, 0))))
    (folder / "laneplan.toml").write_text(
        '[streets]\nfile = "streets.osm"\n[[files]]\nname = "pairs"\npaths = ["pairs.csv"]\ndays = 1\n'
        '[city]\ncollisions = "collisions.csv"\n[report]\nresamples = 0\n'
        "[scenarios.default]\nbudget_km = 5\nalpha = 1\n"
    )
    workspace = Workspace(folder)
    workspace.run()
    return workspace


def built(plan):
    return plan.segments().set_index("name")["new_facility"].to_dict()


def test_a_scenario_that_names_no_comfort_builds_wherever_there_is_no_lane(city):
    assert set(built(city.plan("default"))) == {"Quiet", "Gap", "Calm", "Tight", "Wide"}


def test_quiet_streets_need_no_lane_and_stressful_paint_is_upgraded(city):
    plan = city.what_if(comfortable_stress=1, upgrade_paint=True, facility="by-traffic", budget_km=3)
    assert built(plan) == {"Gap": "painted", "Paint": "protected", "Tight": "protected", "Wide": "protected"}
    result = plan.record.result
    assert result.measures_before.distance_coverage_ratio == pytest.approx(600 / 1600, abs=0.01)
    assert result.measures.mean_run_m == pytest.approx(1600, abs=5)
    said = " ".join(plan.summary().split())
    assert "On 0.3 km, a protected lane replaces a painted one" in said and "2 km of the budget is left" in said


def test_a_quiet_street_that_must_be_built_is(city):
    assert "Quiet" in built(city.what_if(comfortable_stress=1, must_build=["Quiet"]))


def test_room_rules_out_tight_streets_and_caps_the_traffic_lanes_taken(city):
    assert set(built(city.what_if(comfortable_stress=2, avoid_tight=True))) == {"Wide"}
    assert set(built(city.what_if(comfortable_stress=2, max_traffic_lane_km=0.2))) == {"Tight"}


def test_a_short_project_is_built_only_to_close_a_gap(city):
    rules = {"comfortable_stress": 1, "min_project_m": 200}
    assert "Gap" not in built(city.what_if(**rules))
    plan = city.what_if(**rules, close_gaps=True)
    assert plan.corridors().set_index("name").loc["Gap", "closes_gap"]


@pytest.mark.parametrize(
    ("extra", "street", "metres"), [({"stress_worth": 0.5}, "Wide", 600), ({"collision_worth_m": 80}, "Tight", 380)]
)
def test_extra_worth_steers_the_plan_by_as_much_as_it_says(city, extra, street, metres):
    plan = city.what_if(budget_km=0.31, **extra)
    result = plan.record.result
    assert list(built(plan)) == [street]
    assert result.final.objective - result.baseline == pytest.approx(RIDERS * metres / 200, rel=1e-3)
    assert result.final.upper_bound == pytest.approx(result.final.objective)
    assert "extra worth" in " ".join(plan.summary().split())


def test_only_a_few_metres_between_two_comfortable_segments_are_a_crossing():
    segments = pl.DataFrame({"existing": [True, True, False, False, False], "length_m": [99.0, 99.0, 10.0, 15.0, 99.0]})
    ridden = [[0, 2, 1], [0, 2, 3, 1, 4], [2, 0], [0, 2], [0, 2, 4, 1], [0, 3, 2, 3, 1], [1, 3, 0, 2, 1]]
    routes = pl.DataFrame({"segments": ridden}, {"segments": pl.List(pl.Int32)})
    assert without_jogs(routes, segments.with_columns(kind=pl.lit("street")))["segments"].to_list() == [
        [0, 1],
        [0, 1, 4],
        *ridden[2:6],
        [1, 0, 1],
    ]
    assert routes["segments"].to_list() == ridden
