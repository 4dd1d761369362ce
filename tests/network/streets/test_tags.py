import pytest

from laneplan.models.errors import InputError
from support.networks import write_layer
from support.streets import network_of, way

CASES = [
    ({"highway": "residential"}, "street", "none", 1),
    ({"highway": "residential", "maxspeed": "30 mph"}, "street", "none", 2),
    ({"highway": "tertiary"}, "street", "none", 3),
    ({"highway": "secondary", "lanes": "4"}, "street", "none", 4),
    ({"highway": "secondary", "cycleway__right": "lane"}, "street", "painted", 2),
    ({"highway": "secondary", "cycleway": "lane", "maxspeed": "80"}, "street", "painted", 4),
    ({"highway": "primary", "cycleway__both": "track"}, "street", "protected", 1),
    ({"highway": "primary", "bicycle": "use_sidepath"}, "street", "protected", 1),
    ({"highway": "tertiary", "cycleway": "shared_lane"}, "street", "shared", 3),
    ({"highway": "primary", "cycleway": "no", "maxspeed": "signals", "lanes": "2;3"}, "street", "none", 3),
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
    ({"highway": "tertiary", "motor_vehicle": "no"}, "street", "none", 1),
    ({"highway": "secondary", "access": "no", "psv": "designated", "bicycle": "yes"}, "street", "none", 1),
    ({"highway": "tertiary", "motor_vehicle": "destination", "maxspeed": "30"}, "street", "none", 1),
    ({"highway": "residential", "vehicle": "no"}, "barred", "none", 1),
    ({"highway": "residential", "access": "no", "vehicle": "yes"}, "street", "none", 1),
    ({"highway": "track", "access": "forestry"}, "barred", "none", 1),
    ({"highway": "cycleway", "vehicle": "no"}, "path", "protected", 1),
    ({"highway": "busway"}, "barred", "none", 1),
    ({"highway": "busway", "bicycle": "yes"}, "street", "none", 1),
    ({"highway": "residential", "bicycle_road": "yes", "maxspeed": "50"}, "street", "calmed", 1),
    ({"highway": "tertiary", "cyclestreet": "yes"}, "street", "calmed", 1),
    ({"highway": "tertiary", "cyclestreet": "yes", "lanes": "4"}, "street", "calmed", 3),
    ({"highway": "tertiary", "cycleway": "lane", "cycleway__separation__left": "flex_post"}, "street", "protected", 1),
    ({"highway": "tertiary", "cycleway": "lane", "cycleway__separation__right": "kerb"}, "street", "painted", 2),
    ({"highway": "path", "surface": "dirt"}, "barred", "none", 1),
    ({"highway": "cycleway", "mtb__scale": "2"}, "barred", "none", 1),
    ({"highway": "cycleway", "surface": "unpaved"}, "path", "protected", 1),
    ({"highway": "track", "surface": "compacted"}, "path", "none", 1),
    ({"highway": "residential", "area": "yes"}, "barred", "none", 1),
]


def test_tags_give_kind_facility_and_stress(tmp_path):
    ways = [way((0, 100 * row), (200, 100 * row), **tags) for row, (tags, *_) in enumerate(CASES)]
    found = network_of(tmp_path, ways).segments.sort("osm_way_ids").select("kind", "facility", "stress").rows()
    assert found == [tuple(expected) for _, *expected in CASES]


@pytest.mark.parametrize(
    ("tags", "ratio"),
    [
        ({}, 1),
        ({"oneway": "yes"}, 2),
        ({"oneway": "-1"}, 0.5),
        ({"oneway": "yes", "oneway__bicycle": "no"}, 1),
        ({"oneway": "yes", "cycleway__left": "lane", "cycleway__left__oneway": "-1"}, 1),
        ({"oneway": "yes", "cycleway__right": "lane", "cycleway__right__oneway": "yes"}, 2),
        ({"highway": "path", "oneway__bicycle": "yes"}, 2),
    ],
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
    ({"lanes": "2", "maxspeed": "40"}, "unknown", "painted", 3),
    ({"lanes": "2", "maxspeed": "30", "aadt": "9000"}, "unknown", "protected", 2),
    ({"lanes": "4", "maxspeed": "40"}, "traffic_lane", "protected", 3),
    ({"lanes": "4", "maxspeed": "40", "cycleway": "lane"}, "fits", "protected", 2),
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
    network = network_of(tmp_path, ways, default_speeds={"secondary": 50})
    found = network.segments.sort("osm_way_ids").select("room", "suited_facility", "stress").rows()
    assert found == [tuple(expected) for _, *expected in ENGINEERING]


@pytest.mark.parametrize(
    ("gate", "barred_m"),
    [({"locked": "yes"}, 200), ({"access": "private"}, 200), ({"access": "no", "bicycle": "yes"}, 0), ({}, 0)],
)
def test_a_shut_gate_bars_its_own_block_only(tmp_path, gate, barred_m):
    ways = [way((0, 0), (100, 0), (200, 0), (500, 0)), way((200, -90), (200, 0), (200, 90))]
    segments = network_of(tmp_path, ways, {(100, 0): {"barrier": "gate"} | gate}).segments
    assert segments.filter(kind="barred")["length_m"].sum() == pytest.approx(barred_m, abs=1)


def test_the_gate_of_a_private_drive_leaves_the_street_before_it_open(tmp_path):
    ways = [way((0, 0), (50, 0)), way((50, 0), (400, 0), access="private")]
    segments = network_of(tmp_path, ways, {(50, 0): {"barrier": "gate", "access": "private"}}).segments
    assert segments.sort("length_m")["kind"].to_list() == ["street", "barred"]


@pytest.mark.parametrize(
    ("of_road", "of_path", "facility"),
    [
        ({}, {}, "protected"),
        ({"bridge": "yes"}, {"bridge": "yes"}, "protected"),
        ({"bridge": "viaduct", "layer": "2"}, {}, "none"),
        ({}, {"tunnel": "yes"}, "none"),
        ({}, {"is_sidepath": "no"}, "none"),
        ({"cycleway__both": "no"}, {}, "none"),
        ({"cycleway__both": "no"}, {"is_sidepath": "yes"}, "protected"),
    ],
)
def test_a_path_protects_a_road_only_on_its_level_and_unless_a_tag_denies_it(tmp_path, of_road, of_path, facility):
    ways = [way((0, 0), (300, 0), highway="primary", **of_road), way((0, 9), (300, 9), highway="cycleway", **of_path)]
    segments = network_of(tmp_path, ways).segments
    assert segments.filter(kind="street")["facility"].to_list() == [facility]
    assert segments.filter(kind="path").height == (facility == "none")


def test_a_ferry_is_cheaper_than_a_far_bridge_and_one_that_goes_to_sea_is_left_out(tmp_path):
    ways = [
        way((0, 0), (0, 2000), (900, 2000), (900, 0)),
        (((0, 0), (900, 0)), {"route": "ferry", "name": "Town Ferry"}),
        (((0, 0), (0, -30_000)), {"route": "ferry", "name": "Sea Ferry"}),
    ]
    network = network_of(tmp_path, ways)
    links = network.links.join(network.segments.select("segment_id", "name", "kind"), on="segment_id").sort("length_m")
    assert links.select("name", "kind").rows() == [("Town Ferry", "barred"), (None, "street")]
    assert (links["length_m"] * links["forward_cost"]).is_sorted()


def test_an_unpaved_path_counts_once_the_city_lists_it(tmp_path):
    ways = [way((0, 0), (300, 0)), way((0, 0), (0, 300), highway="path", surface="dirt")]
    lanes = write_layer(tmp_path / "lanes.gpkg", [([(0, 0), (0, 300)], {"facility": "Greenway"})])
    segments = network_of(tmp_path, ways, lanes=lanes).segments.filter(road_class="path")
    assert segments.select("kind", "facility").rows() == [("path", "protected")]
