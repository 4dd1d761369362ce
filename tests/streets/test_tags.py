import pytest

from laneplan.models.errors import InputError
from support.streets import network_of, way

CASES = [
    ({"highway": "residential"}, "street", "none", 1),
    ({"highway": "residential", "maxspeed": "30 mph"}, "street", "none", 2),
    ({"highway": "tertiary"}, "street", "none", 3),
    ({"highway": "secondary", "lanes": "4"}, "street", "none", 4),
    ({"highway": "secondary", "cycleway__right": "lane"}, "street", "painted", 2),
    ({"highway": "secondary", "cycleway": "lane", "maxspeed": "70"}, "street", "painted", 4),
    ({"highway": "primary", "cycleway__both": "track"}, "street", "protected", 1),
    ({"highway": "primary", "bicycle": "use_sidepath"}, "street", "protected", 1),
    ({"highway": "tertiary", "cycleway": "shared_lane"}, "street", "shared", 3),
    ({"highway": "primary", "cycleway": "no", "maxspeed": "signals", "lanes": "2;3"}, "street", "none", 4),
    ({"highway": "service", "name": "Campus Way"}, "street", "none", 1),
    ({"highway": "cycleway"}, "path", "protected", 1),
    ({"highway": "path", "bicycle": "designated"}, "path", "protected", 1),
    ({"highway": "footway"}, "path", "none", 1),
    ({"highway": "motorway_link"}, "barred", "none", 4),
    ({"highway": "trunk", "motorroad": "yes"}, "barred", "none", 4),
    ({"highway": "steps"}, "barred", "none", 1),
    ({"highway": "service", "service": "parking_aisle", "name": "Lot 4"}, "barred", "none", 1),
    ({"highway": "residential", "access": "private"}, "barred", "none", 1),
    ({"highway": "residential", "access": "no", "bicycle": "yes"}, "street", "none", 1),
]


def test_tags_give_kind_facility_and_stress(tmp_path):
    ways = [way((0, 100 * row), (200, 100 * row), **tags) for row, (tags, *_) in enumerate(CASES)]
    found = network_of(tmp_path, ways).segments.sort("osm_way_ids").select("kind", "facility", "stress").rows()
    assert found == [tuple(expected) for _, *expected in CASES]


@pytest.mark.parametrize(
    ("tags", "ratio"),
    [({}, 1), ({"oneway": "yes"}, 2), ({"oneway": "-1"}, 0.5), ({"oneway": "yes", "oneway__bicycle": "no"}, 1)],
)
@pytest.mark.parametrize("ends", [((0, 0), (99, 0)), ((99, 0), (0, 0))])
def test_the_wrong_way_costs_double_unless_bikes_are_exempt(tmp_path, tags, ratio, ends):
    link = network_of(tmp_path, [way(*ends, **tags)]).links.row(0, named=True)
    as_drawn = (link["from_node"] < link["to_node"]) == (ends[0] < ends[1])
    assert link["backward_cost"] / link["forward_cost"] == pytest.approx(ratio if as_drawn else 1 / ratio)


def test_streets_that_do_not_exist_yet_are_left_out(tmp_path):
    with pytest.raises(InputError, match="holds no streets"):
        network_of(tmp_path, [way((0, 0), (99, 0), highway="proposed")])


ENGINEERING = [
    ({}, "unknown", "protected", 3),
    ({"lanes": "2", "maxspeed": "40"}, "unknown", "painted", 2),
    ({"lanes": "2", "maxspeed": "30", "aadt": "9000"}, "unknown", "protected", 3),
    ({"lanes": "4", "maxspeed": "40"}, "traffic_lane", "protected", 3),
    ({"lanes": "4", "maxspeed": "40", "cycleway": "lane"}, "fits", "protected", 3),
    ({"lanes": "2", "oneway": "yes"}, "traffic_lane", "protected", 4),
    ({"width": "9"}, "fits", "protected", 3),
    ({"width": "8,5 m"}, "tight", "protected", 3),
    ({"width": "30'"}, "fits", "protected", 3),
    ({"width": "5", "oneway": "yes"}, "fits", "protected", 3),
    ({"width": "10", "parking__both": "lane"}, "parking", "protected", 3),
    ({"width": "15", "lanes": "4"}, "fits", "protected", 4),
    ({"width": "25", "lanes": "2"}, "unknown", "protected", 3),
    ({"lanes": "4", "parking__lane__both": "parallel"}, "parking", "protected", 4),
    ({"lanes": "2", "parking__both": "no"}, "tight", "protected", 3),
    ({"lanes": "2", "parking__left": "lane", "parking__right": "no"}, "tight", "protected", 3),
]


def test_tags_give_room_the_suited_facility_and_stress(tmp_path):
    ways = [
        way((0, 100 * row), (200, 100 * row), highway="secondary", **tags) for row, (tags, *_) in enumerate(ENGINEERING)
    ]
    found = network_of(tmp_path, ways).segments.sort("osm_way_ids").select("room", "suited_facility", "stress").rows()
    assert found == [tuple(expected) for _, *expected in ENGINEERING]
