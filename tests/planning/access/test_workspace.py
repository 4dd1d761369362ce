"""A workspace of everyday trips alone, from its street file to its report."""

import json
import re

import pytest
import shapely

from laneplan import Workspace
from support.homes import FOR_ACCESS, everyday_town, outline, two_sides
from support.main_roads import main_road_city
from support.streets import degrees, osm_xml

BUDGET = "budget_km = 0.2\n"


def shares(plan):
    return {kind: (before, after) for kind, before, after, *_ in plan.access().rows()}


def first_screen(town):
    header = town.paths.report.read_text(encoding="utf-8").split("<header")[1].split("</header>")[0]
    return " ".join(re.sub("<[^>]+>", " ", header).split())


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("everyday")
    more = '[appraisal]\n[city]\ndistricts = "districts.geojson"\nbike_share_part = 0.1\n'
    town = everyday_town(folder, BUDGET + FOR_ACCESS, more=more)
    areas = {name: shapely.Polygon(degrees(outline(x, 0, 4000)[0])) for name, x in (("West", -2001), ("East", 2001))}
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": area.__geo_interface__}
        for name, area in areas.items()
    ]
    (folder / "districts.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    town.run()
    return town


def test_one_crossing_joins_the_quarter_to_its_school(town):
    plan = town.plan("default")
    assert shares(plan) == {"schools": (0.25, 1.0)}
    assert town.query("SELECT name, utility_lost FROM plan_crossings WHERE plan_id = 1").rows() == [
        ("Main Road at East Lane and West Lane", 6.0)
    ]
    assert plan.length_km == 0
    districts = town.query("SELECT district, share_before, share_after FROM plan_district_access WHERE plan_id = 1")
    assert districts.rows() == [("East", 0.0, 1.0), ("West", 1.0, 1.0)]
    assert plan.reproduce() == 6


def test_the_first_screen_has_the_schools_and_claims_no_ride_and_no_ratio(town):
    text = first_screen(town)
    assert "25% → 100% of homes reach a school" in text
    assert "No school" not in text
    assert "rests on no observed ride" in text
    assert "to 1" not in text
    assert town.query("SELECT count(benefit_cost_ratio) FROM plan_appraisals").item() == 0


def test_everyday_trips_are_potential_and_run_from_the_homes_to_the_school(town):
    sql = "SELECT DISTINCT name FROM plan_flows JOIN segments USING (segment_id) WHERE potential_per_day > 0"
    assert set(town.query(sql)["name"]) == {"East Lane", "West Lane"}
    assert town.query("SELECT count(*) FROM street_demand WHERE corrected_per_day > 0").item() == 0


def test_what_ifs_and_drawn_plans_have_their_access(town):
    assert shares(town.what_if(name="none", budget_km=0.1)) == {"schools": (0.25, 0.25)}
    assert shares(town.what_if(name="detour", budget_km=0, access_reach_m=200)) == {"schools": (0.125, 0.125)}
    crossing_ids = town.plan("default").crossings()["crossing_id"].tolist()
    session = town.session()
    assert [row.share_after for row in session.forecast(crossing_ids).access] == [1.0]
    assert session.ask().plan.segment_ids == tuple(crossing_ids)


def test_a_stored_plan_keeps_its_homes_when_the_streets_change(tmp_path, without_reports):
    ways, _ = two_sides()
    without_signal = [way for way in ways if "Way" not in way[1].get("name", "")]
    town = everyday_town(tmp_path, BUDGET + FOR_ACCESS, without_signal)
    town.run()
    joins = town.query("SELECT part, island, island_share FROM plan_joins")
    assert joins.rows() == [("crossing", 1, 0.75), ("crossing", 2, 0.25)]
    town = everyday_town(
        tmp_path, BUDGET + FOR_ACCESS, [*ways, outline(-250, 15, building="apartments", building__flats="8")]
    )
    town.run()
    assert [shares(plan)["schools"][0] for plan in town.plans()] == [0.25, 10 / 16]
    assert town.plan("default@1").reproduce() == 6


def test_streets_alone_give_a_plan_and_say_what_is_missing(tmp_path):
    streets = [way for way in two_sides()[0] if "highway" in way[1]]
    town = everyday_town(tmp_path, BUDGET + FOR_ACCESS, streets)
    town.run()
    assert town.plan().access().is_empty()
    assert town.plan().benefit > 0
    assert "No school or other destination is known" in first_screen(town)
    assert "Residential streets stand for homes" in first_screen(town)


def test_a_single_house_is_enough_for_a_plan_and_counts_give_it_a_ratio(tmp_path, without_reports):
    ways = [way for way in two_sides()[0] if "building" not in way[1]] + [outline(300, 15, building="house")]
    town = everyday_town(tmp_path, BUDGET + FOR_ACCESS, ways, more='[appraisal]\n[city]\ncounters = "counts.csv"\n')
    sites = {(100, 0): 300, (-100, 0): 300, (0, 700): 300, (200, 700): 300}
    rows = [f"{x} {y},{degrees((x, y))[0]},{degrees((x, y))[1]},{count}" for (x, y), count in sites.items()]
    (tmp_path / "counts.csv").write_text("\n".join(["site,lon,lat,per day", *rows]))
    town.run()
    assert shares(town.plan()) == {"schools": (0.0, 1.0)}
    assert town.plan().forecast()["before"][0] == pytest.approx(300, rel=0.2)
    assert town.plan().appraisal()["benefit_cost_ratio"][0] > 0


def test_a_scenario_weighs_everyday_trips_beside_rides(tmp_path, without_reports):
    city = main_road_city(tmp_path, [((-200, 1500), (200, 1500), 20)], "budget_km = 0.2\ncrossings = true\n")
    (tmp_path / "town.osm").write_text(osm_xml(*two_sides()), encoding="utf-8")
    with (tmp_path / "laneplan.toml").open("a") as settings:
        settings.write("[access]\neveryday_trips = true\n")
    city = Workspace(tmp_path)
    city.run()
    assert shares(city.what_if(name="rides", source_weights={"everyday": 0})) == {"schools": (0.25, 0.25)}
    weighed = city.what_if(name="homes", source_weights={"everyday": 500}, comfortable_stress=1)
    assert shares(weighed) == {"schools": (0.25, 1.0)}
    assert shares(city.what_if(name="access", maximise="access")) == {"schools": (0.25, 1.0)}
