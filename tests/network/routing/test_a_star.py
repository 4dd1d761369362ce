import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.a_star import Router
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.simulation.town import write_town
from support.streets import degrees, grid, names, network_of, way


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    path = write_town(tmp_path_factory.mktemp("town") / "town.osm.pbf", size_km=1.2, sidewalks=True)
    return Graph(build_network(StreetSettings(file=path)))


def route(network, start, end):
    graph = Graph(network)
    return Router(graph).routes(graph.snap(degrees([start])), graph.snap(degrees([end])))


@pytest.mark.parametrize("origins", [3, 300])
def test_routes_are_connected_and_cost_what_scipy_finds(graph, origins):
    arcs, rng = graph.arcs, np.random.default_rng(origins)
    start, end = np.sort(rng.choice(rng.permutation(len(graph.node_ids))[:origins], 300)), rng.permutation(300)
    costs = np.full((len(graph.node_ids),) * 2, np.inf)
    np.minimum.at(costs, (arcs.head[np.arange(len(arcs.head)) ^ 1], arcs.head), arcs.length * graph.cost)
    legs = Router(graph).legs(graph.at_nodes(graph.node_ids[start]), graph.at_nodes(graph.node_ids[end]))
    found = np.bincount(legs.route, (legs.end - legs.start) * graph.cost[legs.arc])
    assert found == pytest.approx(dijkstra(costs)[start, end], rel=1e-5, abs=1e-6)
    assert (arcs.head[legs.arc[:-1]] == arcs.head[legs.arc[1:] ^ 1])[np.diff(legs.route) == 0].all()


def test_a_route_is_the_same_alone_and_among_others_from_its_origin(tmp_path):
    graph = Graph(network_of(tmp_path, grid()))
    start, end = graph.at_nodes(graph.node_ids[:1].repeat(35)), graph.at_nodes(graph.node_ids[1:])
    alone = [Router(graph).routes(start.take([row]), end.take([row]))["segment_ids"].to_list()[0] for row in range(35)]
    assert Router(graph).routes(start, end)["segment_ids"].to_list() == alone


@pytest.mark.parametrize(("start", "end"), [(20, 170), (170, 20)])
def test_a_trip_within_one_block_goes_straight(tmp_path, start, end):
    assert route(network_of(tmp_path, grid()), (start, 3), (end, 3))["length_m"][0] == pytest.approx(150, abs=10)


@pytest.mark.parametrize(
    ("tags", "chosen"), [({}, "Direct"), ({"highway": "primary"}, "Path"), ({"oneway": "-1"}, "Path")]
)
def test_a_cyclist_goes_a_little_further_to_avoid_traffic_or_the_wrong_way(tmp_path, tags, chosen):
    ways = [
        way((0, 0), (600, 0), name="Direct", **tags),
        way((0, 0), (300, 200), (600, 0), name="Path", highway="cycleway"),
    ]
    network = network_of(tmp_path, ways)
    assert names(network, route(network, (0, 0), (600, 0))["segment_ids"][0]) == [chosen]


def test_a_trip_does_not_start_on_an_island_or_a_motorway(tmp_path):
    ways = [*grid(), way((90, 60), (110, 60), highway="path"), way((0, 0), (100, 70), (0, 200), highway="motorway")]
    network = network_of(tmp_path, ways)
    assert set(names(network, route(network, (100, 60), (600, 0))["segment_ids"][0])) == {"y0"}
