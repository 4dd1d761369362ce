import heapq
import json
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.simulation.town import write_town
from support.networks import assert_sound
from support.streets import degrees, metres, names, network_of, node_id, way

pytestmark = pytest.mark.slow

SIGNAL = {"highway": "traffic_signals"}
ELSEWHERE = {(-400, 0): SIGNAL}  # So that the file is known to show signals.
MAIN = {"highway": "primary", "name": "Main Street", "maxspeed": "60", "lanes": "4"}
CARRIAGEWAY = MAIN | {"lanes": "2", "oneway": "yes"}


def main(*xs, **tags):
    return way(*((x, 0) for x in sorted({-400, *xs, 400})), **MAIN | tags)


def divided(*xs):
    stops = sorted({-400, *xs, 400})
    return [way(*((x, 0) for x in stops), **CARRIAGEWAY), way(*((x, 16) for x in stops[::-1]), **CARRIAGEWAY)]


def alder(*ys):
    return way(*((0, y) for y in sorted({-200, 0, *ys, 200})), name="Alder Street")


def jog(offset_m, **tags):
    south = way((0, -200), (0, 0), name="Alder Street")
    return [main(0, offset_m, **tags), south, way((offset_m, 0), (offset_m, 200), name="Birch Street")]


def with_sidewalks():
    crosswalks = [way((x, -10), (x, 0), (x, 10), highway="footway", footway="crossing") for x in (-9, 9)]
    sidewalks = [
        way(*((x, y) for x in (-300, -9, 0, 9, 300)), highway="footway", footway="sidewalk") for y in (-10, 10)
    ]
    return [main(-9, 0, 9), alder(-10, 10), *crosswalks, *sidewalks]


def least_paid(network, start, end):
    """The least sum of shares on any way between two points without a U-turn, by a plain search over turns."""
    shares = defaultdict(float)
    for turn in network.crossings["turns"].explode().drop_nulls():
        shares[turn["node"], frozenset((turn["from_link"], turn["to_link"]))] += turn["share"]
    onward = defaultdict(list)
    for link, (one, other) in enumerate(network.links.select("from_node", "to_node").rows()):
        onward[one].append((link, other))
        onward[other].append((link, one))
    queue = [(0.0, node_id(start), -1)]
    seen = set()
    while True:
        paid, node, link = heapq.heappop(queue)
        if node == node_id(end):
            return paid
        if (node, link) not in seen:
            seen.add((node, link))
            for following, far in onward[node]:
                if following != link:
                    heapq.heappush(queue, (paid + shares[node, frozenset((link, following))], far, following))


def only_crossing(network):
    assert_sound(network)
    [crossing] = network.crossings.to_dicts()
    return crossing


def test_a_side_street_across_a_main_road_is_one_crossing(tmp_path):
    network = network_of(tmp_path, [main(0), alder()], ELSEWHERE)
    crossing = only_crossing(network)
    found = [crossing[key] for key in ("name", "road_class", "stress", "control", "traffic_lanes", "jog_m")]
    assert found == ["Main Street at Alder Street", "primary", 3, "none", 4, 0]
    assert names(network, crossing["one_side"] + crossing["other_side"]) == ["Alder Street"] * 2
    assert names(network, crossing["inner"]) == ["Main Street"] * 2
    assert [turn["share"] for turn in crossing["turns"]] == [1]
    assert np.abs(metres(crossing["geometry"]).coords) == pytest.approx(np.array([[0, 15], [0, 15]]), abs=0.1)


@pytest.mark.parametrize(
    ("ways", "north", "jog_m"),
    [
        ([*divided(0), alder(16)], (0, 200), 0),
        (with_sidewalks(), (0, 200), 0),
        (jog(12), (12, 200), 12),
        (jog(70), (70, 200), 70),
        ([*divided(0, 60), way((0, -200), (0, 0), (0, 16)), way((60, 16), (60, 200))], (60, 200), 60),
        ([*divided(0, 60), way((0, -200), (0, 0), (0, 16)), way((60, 0), (60, 16), (60, 200))], (60, 200), 60),
        ([main(0, cycleway="track"), alder()], (0, 200), 0),
        ([main(0), way((0, -200), (0, 0), (0, 200), highway="cycleway")], (0, 200), 0),
    ],
    ids=["divided", "crosswalks", "short jog", "long jog", "divided jog", "two openings", "cycle track", "trail"],
)
def test_every_way_across_pays_once_and_the_road_itself_nothing(tmp_path, ways, north, jog_m):
    network = network_of(tmp_path, ways, ELSEWHERE)
    assert only_crossing(network)["jog_m"] == pytest.approx(jog_m, abs=0.2)
    assert least_paid(network, (0, -200), north) == least_paid(network, north, (0, -200)) == 1
    assert least_paid(network, (-400, 0), (400, 0)) == least_paid(network, (0, -200), (-400, 0)) == 0


def test_both_carriageways_add_their_lanes_and_their_median_is_a_refuge(tmp_path):
    network = network_of(tmp_path, [*divided(0), alder(16)], ELSEWHERE)
    crossing = only_crossing(network)
    assert (crossing["traffic_lanes"], crossing["has_refuge"]) == (4, True)
    assert [turn["share"] for turn in crossing["turns"]] == [0.5, 0.5]
    assert "Alder Street" in names(network, crossing["inner"])


def test_a_trail_that_crosses_by_a_crosswalk_is_on_the_sides(tmp_path):
    _, _, *footways = with_sidewalks()
    trails = [way((9, y), (9, 20 * y), highway="cycleway", name="Mill Trail") for y in (-10, 10)]
    network = network_of(tmp_path, [main(-9, 9), *footways, *trails], ELSEWHERE)
    crossing = only_crossing(network)
    assert names(network, crossing["one_side"] + crossing["other_side"]) == ["Mill Trail"] * 2
    assert least_paid(network, (9, -200), (9, 200)) == 1


RING = [(20, 0), (14, 14), (0, 20), (-14, 14), (-20, 0), (-14, -14), (0, -20), (14, -14), (20, 0)]


@pytest.mark.parametrize(
    "ways",
    [
        jog(130),
        [main(0), way((0, -200), (0, 0))],
        [main(0), way((0, -90), (0, 0), (0, 90), highway="service", service="driveway")],
        [main(0, highway="residential", maxspeed="30", lanes="2"), alder()],
        [*divided(0), way((0, -200), (0, 0)), way((0, 16), (0, 200))],
        [main(0), way((-60, -90), (0, 0), (60, 90), highway="primary_link", oneway="yes")],
        [way(*RING, **MAIN, junction="roundabout"), *(way(p, (p[0] * 9, p[1] * 9)) for p in RING[:8:2])],
    ],
    ids=["far apart", "one side", "driveway", "quiet street", "closed median", "slip road", "roundabout"],
)
def test_what_is_no_crossing(tmp_path, ways):
    assert network_of(tmp_path, ways).crossings.is_empty()


def test_a_track_along_the_main_road_does_not_cross_its_side_roads(tmp_path):
    side_road = way((0, -200), (0, -10), (0, 0), (0, 200), highway="secondary", name="Alder Street")
    track = way((-300, -10), (0, -10), (300, -10), highway="cycleway")
    network = network_of(tmp_path, [main(0), side_road, track], ELSEWHERE)
    assert only_crossing(network)["street"] == "Main Street"
    assert least_paid(network, (-300, -10), (300, -10)) == 0


# Mekuria, Furth and Nixon: the levels for 2, 4 and 6 lanes, without and with a refuge.
@pytest.mark.parametrize(
    ("limit", "without", "with_refuge"),
    [("25 mph", "124", "112"), ("30 mph", "124", "123"), ("35 mph", "234", "234"), ("40 mph", "344", "344")],
)
def test_levels_follow_the_published_table(tmp_path, limit, without, with_refuge):
    ways = []
    islands = {(-200, 0): SIGNAL}
    for row, lanes in enumerate("246246"):
        y = 1000 * row
        ways.append(way((-200, y), (0, y), (200, y), **MAIN | {"maxspeed": limit, "lanes": lanes, "aadt": "20000"}))
        ways.append(way((0, y - 200), (0, y), (0, y + 200)))
        islands[0, y] = {"highway": "crossing", "crossing:island": "yes" if row >= 3 else "no"}
    levels = network_of(tmp_path, ways, islands).crossings.sort("lat")["stress"]
    assert "".join(map(str, levels)) == without + with_refuge


@pytest.mark.parametrize(
    ("place", "tags", "control", "stress"),
    [
        ((-15, 0), SIGNAL, "signal", 1),
        ((-40, 0), SIGNAL, "none", 3),
        ((-15, 0), {"highway": "crossing", "crossing": "toucan"}, "signal", 1),
        ((0, 0), {"highway": "stop", "stop": "all"}, "all_way_stop", 1),
        ((0, 10), {"highway": "stop"}, "none", 3),
        ((-15, 0), {"highway": "crossing", "flashing_lights": "button"}, "beacon", 2),
        ((0, 10), {"highway": "crossing", "flashing_lights": "button"}, "none", 3),
        ((0, 0), SIGNAL | {"traffic_signals": "blinker"}, "none", 3),
    ],
)
def test_what_stops_the_traffic(tmp_path, place, tags, control, stress):
    crossing = only_crossing(network_of(tmp_path, [main(-40, -15, 0), alder(10)], ELSEWHERE | {place: tags}))
    assert (crossing["control"], crossing["stress"]) == (control, stress)


def test_a_long_jog_is_as_stressful_as_riding_it(tmp_path):
    cases = [jog(20, lanes="2", maxspeed="50"), jog(70, lanes="2", maxspeed="50")]
    cases.append(jog(70, lanes="2", maxspeed="50", cycleway="track"))
    assert [only_crossing(network_of(tmp_path, ways, ELSEWHERE))["stress"] for ways in cases] == [1, 3, 1]


def test_signals_are_unknown_in_a_file_without_any(tmp_path):
    network = network_of(tmp_path, [main(0), alder()])
    assert network.crossings.select("control", "stress").rows() == [("unknown", None)]
    assert any("no traffic signals" in note for note in network.notes)
    assert only_crossing(network_of(tmp_path, [main(0, lanes="2", maxspeed="50"), alder()]))["stress"] == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_crossing_keeps_its_id_however_the_ways_are_drawn(tmp_path, seed):
    random = np.random.default_rng(seed)
    ways = [with_sidewalks(), jog(70)][seed % 2]
    redrawn = [(line[:: random.choice([1, -1])], tags) for line, tags in ways]
    random.shuffle(redrawn)
    one, other = (only_crossing(network_of(tmp_path, drawn)) for drawn in (ways, redrawn))
    assert (one["crossing_id"], one["name"], one["inner"]) == (other["crossing_id"], other["name"], other["inner"])


def test_a_short_cut_between_two_bends_of_the_road_is_no_crossing(tmp_path):
    bend = way((-300, 0), (-20, 0), (0, 0), (-20, 14), (-300, 200), **MAIN)
    assert network_of(tmp_path, [bend, way((-20, 0), (-20, 14), highway="tertiary")]).crossings.is_empty()


def test_the_simulated_town_has_crossings_with_and_without_signals(tmp_path):
    crossings = build_network(StreetSettings(file=write_town(tmp_path / "town.osm", size_km=1.5))).crossings
    assert {("signal", 1), ("none", 3)} <= set(crossings.select("control", "stress").rows())


def test_signals_are_read_from_graphml_and_overpass(tmp_path):
    ways = [main(0), alder()]
    places = {node_id(point): degrees(point).tolist() for line, _ in ways for point in line}
    tags = {node: SIGNAL if node == node_id((0, 0)) else {} for node in places}
    elements = [{"type": "node", "id": n, "lon": lon, "lat": lat, "tags": tags[n]} for n, (lon, lat) in places.items()]
    elements += [{"type": "way", "id": 1, "nodes": list(map(node_id, line)), "tags": own} for line, own in ways]
    (tmp_path / "streets.json").write_text(json.dumps({"elements": elements}), encoding="utf-8")

    def data(values):
        return "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())

    keys = "".join(f'<key id="{key}" attr.name="{key}"/>' for key in ("x", "y", "crs", *MAIN))
    nodes = "".join(f'<node id="{n}">{data({"x": x, "y": y} | tags[n])}</node>' for n, (x, y) in places.items())
    edges = "".join(
        f'<edge source="{node_id(a)}" target="{node_id(b)}">{data(own)}</edge>'
        for line, own in ways
        for a, b in pairwise(line)
    )
    graph = f"<graphml>{keys}<graph>{data({'crs': 'epsg:4326'})}{nodes}{edges}</graph></graphml>"
    (tmp_path / "streets.graphml").write_text(graph, encoding="utf-8")
    for name in ("streets.json", "streets.graphml"):
        assert build_network(StreetSettings(file=tmp_path / name)).crossings["control"].to_list() == ["signal"]


def test_a_jog_through_an_opening_in_the_median_crosses_both_carriageways(tmp_path):
    sides = [way((0, -200), (0, 0)), way((80, 16), (80, 200))]
    opening = way((40, 0), (40, 16), highway="primary_link")
    network = network_of(tmp_path, [*divided(0, 40, 80), opening, *sides], ELSEWHERE)
    assert (only_crossing(network)["traffic_lanes"], least_paid(network, (0, -200), (80, 200))) == (4, 1)


def test_changing_over_between_the_carriageways_of_a_side_street_is_no_free_way_across(tmp_path):
    side = {"name": "Alder Street", "oneway": "yes"}
    ways = [main(0, 14), way((0, 200), (0, 0), (0, -200), **side), way((14, -200), (14, 0), (14, 200), **side)]
    network = network_of(tmp_path, ways, ELSEWHERE)
    assert only_crossing(network)["jog_m"] == 0
    assert least_paid(network, (0, -200), (14, 200)) == least_paid(network, (0, -200), (0, 200)) == 1


def test_both_carriageways_are_the_road_where_it_divides_under_another_name(tmp_path):
    avenue = CARRIAGEWAY | {"highway": "secondary", "name": "Park Avenue"}
    halves = [way((0, 0), (20, -8), (400, -8), **avenue), way((400, 8), (20, 8), (0, 0), **avenue)]
    network = network_of(tmp_path, [way((-400, 0), (0, 0), **MAIN), *halves, alder()], ELSEWHERE)
    crossing = only_crossing(network)
    assert names(network, crossing["one_side"] + crossing["other_side"]) == ["Alder Street"] * 2
    assert least_paid(network, (400, 8), (0, -200)) == least_paid(network, (400, -8), (0, 200)) == 0
