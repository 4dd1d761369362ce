import json

import numpy as np
import pytest
import shapely
import xlsxwriter

from laneplan.models.errors import InputError
from laneplan.models.plan import District
from laneplan.models.scenario import Scenario
from laneplan.models.settings import CitySettings
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.reading.city.inputs import read_city
from support.grid import line, on_earth, segments
from support.streets import network_of, way

STREETS = segments(
    ("Main Street", (0, 0), (500, 0), {"road_class": "primary", "stress": 4}),
    ("Main Street", (500, 0), (1000, 0), {"road_class": "primary_link", "stress": 2}),
    ("Königstraße", (500, 0), (500, 12)),
    ("Back Lane", (0, 22), (500, 22)),
    (None, (0, -6), (500, -6), {"kind": "path", "road_class": "footway"}),
)
COSTS = "Road class,Facility,Cost per km\nprimary,protected,1200000\nprimary,painted,250000\nother,painted,100000.5\n"


def inputs(tmp_path, scenario=None, **files):
    for name, content in files.items():
        files[name] = tmp_path / f"{name}.{'geojson' if isinstance(content, dict) else 'csv'}"
        text = json.dumps(content) if isinstance(content, dict) else content
        files[name].write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_city(CitySettings(**files), scenario or Scenario(budget_km=1), STREETS)


def layer(*features):
    listed = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": values} for shape, values in features
    ]
    return {"type": "FeatureCollection", "features": listed}


def halves(west=None, east=None):
    boxes = [on_earth(shapely.box(x, -99, x + 600, 99)) for x in (-50, 550)]
    return layer((boxes[0], {"NAME": "West"} | (west or {})), (boxes[1], {"NAME": "East"} | (east or {})))


@pytest.mark.parametrize(
    "text",
    [
        COSTS,
        COSTS.upper().encode("utf-16"),
        (
            "Costs 2025\n\nROAD CLASS;Facility;Cost per km (€)\nPrimary;Protected;1.200.000 €\n;;\n"
            "primary;painted;250.000\n*;painted;100.000,50\n"
        ).encode("cp1252"),
    ],
)
def test_unit_costs_follow_class_and_facility_however_they_are_saved(tmp_path, text):
    found = inputs(tmp_path, costs=text).segments
    assert found["cost"].to_list()[:4] == pytest.approx([600_000, 125_000, 1200.006, 50_000.25])
    assert found["new_facility"].to_list()[:2] == ["protected", "painted"]


def test_unit_costs_come_from_a_workbook_and_single_segments_override_them(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "costs.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(
            [["Unit costs"], [], ["road_class", "cost_per_km", "penalty_per_km"], ["other", 1000, 4]]
        ):
            sheet.write_row(row, 0, cells)
    (tmp_path / "own.csv").write_text("segment_id,cost\n2,7\n")
    city = CitySettings(costs=tmp_path / "costs.xlsx", segment_costs=tmp_path / "own.csv")
    found = read_city(city, Scenario(budget=1), STREETS).segments
    assert found.select("cost", "penalty").rows()[:2] == [(500, 2), (7, 2)]


def test_streets_are_found_by_name_as_people_type_it(tmp_path):
    found = inputs(
        tmp_path, Scenario(budget_km=1, never_build=("KONIGSTRASSE",)), must_build="Street\nmain st.\n"
    ).segments
    assert found.filter("must_build")["segment_id"].to_list() == [1, 2]
    assert found.filter("never_build")["segment_id"].to_list() == [3]


@pytest.mark.parametrize(
    ("drawn", "expected", "astray_m"),
    [
        (line((0, 0), (1000, 0)), [1, 2], 0),
        (line((-20, -4), (300, 7), (520, 3)), [1], 0),
        (line((0, -6), (500, -6)), [5], 0),
        (line((0, 20), (500, 20), (500, 620)), [4], 600),
        (line((0, 0), (200, 0)), [], 0),
    ],
)
def test_a_drawn_line_takes_the_street_it_follows_and_none_beside_or_across(drawn, expected, astray_m):
    chosen, astray = StreetMap(STREETS).along(np.array([drawn]))
    assert STREETS["segment_id"].filter(chosen).to_list() == expected
    assert astray == pytest.approx(astray_m, abs=25)


def test_districts_take_rules_from_their_attributes_and_from_a_table(tmp_path):
    found = inputs(
        tmp_path, districts=halves({"Equity_Weight": 2}), district_rules="District;Min share;Max km\neast;30 %;1,5\n"
    )
    assert found.segments["district"].to_list()[:2] == ["West", "East"]
    assert found.districts == (District(name="East", min_share=0.3, max_km=1.5), District(name="West", weight=2))


def test_collisions_count_on_the_nearest_street_and_the_rest_are_counted_too(tmp_path):
    points = [on_earth(shapely.Point(xy)) for xy in ((100, -7), (200, 3), (700, 0), (700, 300))]
    found = inputs(
        tmp_path, collisions="Longitude,Latitude,Year\n" + "".join(f"{p.x},{p.y},2020\n" for p in points) + ",50,2020\n"
    )
    assert found.segments["collisions"].to_list() == [2, 1, 0, 0, 0]
    assert "1 row of collisions.csv is set aside, as there is no position (line 6)." in found.notes
    assert "1 of the collisions in collisions.csv lie on no street of the network." in found.notes


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"costs": COSTS.replace("250000", "-1")}, r"costs\.csv, line 3: Cost per km is negative"),
        ({"costs": COSTS.replace("250000", "lots")}, "line 3.*not a number"),
        ({"costs": COSTS.replace(",painted,25", ",protected,25")}, "line 3.*listed twice"),
        ({"costs": COSTS.replace("protected", "gilded")}, "line 2.*not a facility"),
        ({"costs": COSTS.replace("other", "tertiary")}, "no cost for the road classes residential"),
        ({"costs": COSTS + "Total,,1550000\n"}, "line 5.*not a road class"),
        ({"segment_costs": "segment_id,cost\n4.5E+15,1\n"}, "line 2.*no segment"),
        ({"must_build": "street\nMain Street\nBak Lane\n"}, "line 3.*Did you mean Back Lane"),
        ({"must_build": "street\nBack Lane\n", "never_build": "name\nback lane\n"}, "Back Lane is both"),
        ({"must_build": layer((line((0, 900), (9, 900)), {}))}, "none of its shapes lies on a street"),
        ({"districts": halves({"min_share": 30})}, "feature 1.*0.2 or as 20%"),
        ({"districts": halves({"max_cost": 30})}, "West has a max_cost"),
        ({"districts": layer((line((0, 0), (9, 0)), {"name": "A"}))}, "not an area"),
        ({"districts": halves(), "district_rules": "district,weight\nWets,2\n"}, "line 2.*Did you mean West"),
        ({"collisions": "lon,lat\n20,30\n"}, "no collision lies within 25 m"),
    ],
)
def test_a_wrong_file_is_named_with_its_place_and_remedy(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        inputs(tmp_path, **files)


def test_costs_of_the_carriageways_of_a_divided_street_add_up(tmp_path):
    tags = {"highway": "primary", "name": "Avenue", "oneway": "yes"}
    ways = [way((0, 0), (100, 0), (400, 0), **tags), way((400, 16), (0, 16), **tags), way((100, 0), (100, -99))]
    apart = network_of(tmp_path, ways, join_divided=False).segments.filter(name="Avenue").sort("length_m")
    rows = [f"{segment},{cost}" for segment, cost in zip(apart["segment_id"], (10, 30, 800), strict=True)]
    (tmp_path / "costs.csv").write_text("\n".join(["segment id,cost", *rows]))
    joined = network_of(tmp_path, ways).segments
    found = read_city(CitySettings(segment_costs=tmp_path / "costs.csv"), Scenario(budget_km=1), joined).segments
    assert sorted(found["cost"].drop_nulls()) == pytest.approx([210, 630], abs=40)
    assert found["cost"].sum() == pytest.approx(840)


def test_unit_costs_may_be_per_mile(tmp_path):
    per_km = inputs(tmp_path, costs="road class,cost per km,penalty per km\nother,1000000,10\n").segments
    per_mile = inputs(tmp_path, costs="road class,Cost per mile,penalty per mile\nother,1609344,16.09344\n").segments
    for column in ("cost", "penalty"):
        assert per_mile[column].sum() == pytest.approx(per_km[column].sum())
    with pytest.raises(InputError, match="cost per mile"):
        inputs(tmp_path, costs="road class,cost\nother,1\n")
