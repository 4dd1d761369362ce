import numpy as np
import pytest

from laneplan.models.errors import InputError
from support.networks import assert_sound, write_layer
from support.streets import network_of, way

MPH = (20, 25, 30, 35, 40, 45, 50)
PAINT = {"cycleway": "lane", "aadt": "20000"}
PARKED = PAINT | {"parking__both": "lane"}

# Furth's rows, with a level for each of the speeds.
ROWS = [
    ({"aadt": "700"}, "1122333"),
    ({"aadt": "1400"}, "1123333"),
    ({"aadt": "2900"}, "2223344"),
    ({"aadt": "3100"}, "2233444"),
    ({"aadt": "900", "lane_markings": "yes"}, "1122333"),
    ({"aadt": "1400", "highway": "tertiary"}, "2223344"),
    ({"aadt": "1600", "oneway": "yes"}, "2333444"),
    ({"aadt": "900", "oneway": "yes", "width": "4"}, "2223344"),
    ({"aadt": "7000", "lanes": "4"}, "3333444"),
    ({"aadt": "9000", "lanes": "4"}, "3344444"),
    ({"aadt": "500", "lanes": "6"}, "3344444"),
    (PAINT | {"cycleway__width": "2"}, "1112333"),
    (PAINT | {"cycleway__width": "1.5", "cycleway__buffer": "0.5"}, "1112333"),
    (PAINT | {"cycleway__width": "1.5"}, "2222334"),
    (PAINT | {"cycleway__width": "2", "lanes": "4"}, "2222333"),
    (PAINT | {"cycleway__width": "1.5", "lanes": "4"}, "2222344"),
    (PAINT | {"lanes": "6"}, "3333444"),
    (PARKED | {"cycleway__width": "2.5"}, "1122333"),
    (PARKED | {"cycleway__width": "1.6"}, "2223333"),
    (PARKED | {"cycleway__width": "2.5", "lanes": "4"}, "2233333"),
    (PARKED | {"cycleway__width": "1.6", "lanes": "4"}, "3333333"),
    (PARKED | {"cycleway__width": "1.1"}, "2233444"),
]


def side_by_side(tags):
    return [way((0, 100 * row), (200, 100 * row), **own) for row, own in enumerate(tags)]


def column(folder, tags, name, **settings):
    return network_of(folder, side_by_side(tags), **settings).segments.sort("osm_way_ids")[name].to_list()


def test_levels_follow_furths_tables(tmp_path):
    levels = column(tmp_path, [tags | {"maxspeed": f"{mph} mph"} for tags, _ in ROWS for mph in MPH], "stress")
    assert ["".join(map(str, row)) for row in np.reshape(levels, (-1, len(MPH)))] == [row for _, row in ROWS]


def test_what_is_assumed_of_the_traffic(tmp_path):
    cases = [
        ({"highway": "primary", "maxspeed": "30"}, 2),
        ({"highway": "tertiary", "maxspeed": "walk"}, 1),
        ({"maxspeed": "70"}, 4),
        ({"maxspeed": "30", "lanes": "3", "lanes__forward": "2"}, 3),
        ({"maxspeed": "30", "lanes": "3", "lanes__forward": "1"}, 3),
        ({"maxspeed": "30", "lanes__forward": "2", "lanes__backward": "2"}, 3),
        ({"maxspeed": "30", "lanes": "3"}, 1),
        ({"maxspeed": "30", "lanes": "4", "lanes__bus": "2"}, 1),
        ({"maxspeed": "30", "lanes": "3", "lanes__forward": "2", "lanes__psv__forward": "1"}, 1),
        ({"maxspeed": "30", "lanes": "2", "oneway": "yes", "bus__lanes": "yes|designated"}, 1),
    ]
    assert column(tmp_path, [tags for tags, _ in cases], "stress") == [level for _, level in cases]


def test_limits_are_read_in_all_their_forms(tmp_path):
    cases = [
        ({"maxspeed": "30;70"}, 70),
        ({"maxspeed": "50", "maxspeed__backward": "70"}, 70),
        ({"maxspeed": "GB:zone20"}, 32),
        ({"maxspeed": "DE:zone:30"}, 30),
        ({"maxspeed": "national"}, 97),
        ({"maxspeed": "BE-BRU:urban"}, 30),
        ({"maxspeed__type": "FR:urban"}, 50),
        ({"zone__maxspeed": "DE:30", "source__maxspeed": "DE:urban"}, 30),
        ({"maxspeed": "40", "maxspeed__type": "DE:rural"}, 40),
        ({"source__maxspeed": "survey 2019"}, None),
        ({"maxspeed": "5000"}, None),
    ]
    assert column(tmp_path, [tags for tags, _ in cases], "speed_kmh") == [kmh for _, kmh in cases]


def test_an_untagged_street_takes_the_usual_limit_or_the_setting(tmp_path):
    town = [{"maxspeed": "50"}] * 4 + [{"maxspeed": "20"}, {}]
    assert column(tmp_path, town, "stress")[-1] == 2
    assert column(tmp_path, town[3:], "stress")[-1] == 1
    assert column(tmp_path, town, "stress", default_speeds={"residential": "20 mph"})[-1] == 1
    assert "residential 50 as is usual in the file" in network_of(tmp_path, side_by_side(town)).notes[0]


@pytest.mark.parametrize(("speeds", "cause"), [({"side": 30}, "not a class"), ({"primary": "fast"}, "no speed limit")])
def test_a_wrong_default_speed_is_refused(tmp_path, speeds, cause):
    with pytest.raises(InputError, match=cause):
        column(tmp_path, [{}], "stress", default_speeds=speeds)


@pytest.mark.parametrize("drawn", ["shared", "calmed", "painted", "protected"])
def test_no_facility_makes_a_street_worse(tmp_path, drawn):
    random = np.random.default_rng(5)
    choices = {
        "highway": ["residential", "unclassified", "tertiary", "primary", "cycleway", "footway"],
        "maxspeed": ["", "30", "40", "50", "80"],
        "lanes": ["", "2", "4"],
        "cycleway": ["", "", "lane", "track", "shared_lane"],
        "cyclestreet": ["", "", "yes"],
        "parking__both": ["", "lane"],
    }
    ways = side_by_side([{key: str(random.choice(values)) for key, values in choices.items()} for _ in range(150)])
    lanes = write_layer(tmp_path / "lanes.gpkg", [(line, {"facility": drawn}) for line, _ in ways])
    before = network_of(tmp_path, ways)
    after = network_of(tmp_path, ways, lanes=lanes)
    assert_sound(after)
    assert (after.segments["stress"] <= before.segments["stress"]).all()
    assert (after.links["forward_cost"] <= before.links["forward_cost"]).all()

    was_bare = (before.segments["facility"] == "none") & (before.segments["kind"] == "street")
    if drawn == "calmed":
        was_bare &= before.segments["road_class"] != "tertiary"  # No plan calms these, but a city's layer may.
    today = before.segments.filter(was_bare)
    foretold = {
        "shared": today["bare_stress"],
        "calmed": today["bare_stress"].set(today["can_be_calmed"], 1),
        "painted": today["painted_stress"],
        "protected": today["bare_stress"].clip(1, 1),
    }
    assert after.segments.filter(was_bare)["stress"].to_list() == foretold[drawn].to_list()
