"""Tables of trips between zones, in the shapes that censuses publish. All rows are invented."""

import gzip
import json
import tomllib

import pytest
import shapely

from laneplan.models.readings import Unanswered, setting_line
from laneplan.models.zones import ZoneSource
from laneplan.tasks.demand.zones.reading import read_zones

A = "39999000100"
B = "39999000200"


def read(folder, text, **settings):
    features = [
        {
            "type": "Feature",
            "properties": {"GEOID": zone, "ALAND": 5},
            "geometry": shapely.box(x, 50, x + 1, 51).__geo_interface__,
        }
        for x, zone in enumerate((A, B))
    ]
    (folder / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (folder / "trips.csv.gz").write_bytes(gzip.compress(text.format(A=A, B=B).encode()))
    return read_zones(ZoneSource(name="a", trips=folder / "trips.csv.gz", areas=folder / "areas.geojson", **settings))


CASES = {
    "a row a mode": (
        "origin,destination,mode,count\n{A},{B},Car,70\n{A},{B},Bicycle,10\n{A},{B},Gondola,20\n",
        [(0, 1, 10, 100)],
    ),
    "a row a mode and one for all": (
        "origin,destination,mode,count\n{A},{B},All methods,100\n{A},{B},Motorcycle,70\n{A},{B},Bicycle,10\n",
        [(0, 1, 10, 100)],
    ),
    "the British census": (
        "Area of residence,Area of workplace,All categories: Method of travel to work,Work mainly at or from home,"
        '"Motorcycle, scooter or moped",Bicycle\n{B},{A},100,0,5,10\n',
        [(1, 0, 10, 100)],
    ),
    "German": ("Wohnort;Arbeitsort;Insgesamt;Fahrrad\n{A};{B};1.200;30\n", [(0, 1, 30, 1200)]),
    "a matrix": ("from,{A},{B}\n{A},4,10\n{B},7,\n", [(0, 0, 4, 4), (0, 1, 10, 10), (1, 0, 7, 7)]),
    "a matrix with an empty corner": (",{A},{B}\n{A},0,10\n{B},7,0\n", [(0, 1, 10, 10), (1, 0, 7, 7)]),
    "a matrix with remarks": (
        "{B},from,{A},Remarks,Total\n10,{A},0,new,10\n0,{B},7,old,7\n",
        [(0, 1, 10, 10), (1, 0, 7, 7)],
    ),
    "a bad cell": ("from,to,bike\n{A},{B},5\n{B},{A},x\n", [(0, 1, 5, 0)]),
}


@pytest.mark.parametrize("case", CASES)
def test_each_shape_gives_the_cyclists_and_all_trips_of_each_pair(tmp_path, case):
    text, expected = CASES[case]
    table = read(tmp_path, text)
    assert table.trips.rows() == expected
    assert ("set aside" in " ".join(table.notes)) == (case == "a bad cell")
    settings = tomllib.loads("\n".join(setting_line(*item) for item in table.reading.settings.items()))
    assert read(tmp_path, text, **settings).trips.rows() == expected


def test_blocks_find_their_tracts_and_a_table_of_all_modes_asks_for_a_model(tmp_path):
    text = "w_geocode,h_geocode,S000,SA01\n{A}1004,{B}2011,3,1\n{A}1007,{B}2002,2,0\n"
    with pytest.raises(Unanswered, match=r'demand = "\?"'):
        read(tmp_path, text)
    assert read(tmp_path, text, demand="go-dutch").trips.rows() == [(1, 0, 0, 5)]


def test_codes_for_modes_are_asked_about(tmp_path):
    text = "origin,destination,mode,count\n{A},{B},3,10\n{A},{B},5,70\n"
    with pytest.raises(Unanswered, match="unknown modes: 3, 5"):
        read(tmp_path, text)
    assert read(tmp_path, text, modes={"3": "cyclists", "5": "other"}).trips.rows() == [(0, 1, 10, 80)]
