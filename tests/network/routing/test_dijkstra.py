"""The cyclist's costs, and the search under them."""

import numpy as np
import polars as pl
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from laneplan.models.routing import DRAWS, CostFunction, RouteCosts
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.graph import Graph, Locations
from laneplan.tasks.network.graph.legs import segment_routes
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.dijkstra import cheapest_legs
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.simulation.town import write_town
from support.streets import degrees, grid, names, network_of, node_id, way


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    path = write_town(tmp_path_factory.mktemp("town") / "town.osm.pbf", size_km=1.2, sidewalks=True)
    return Graph(build_network(StreetSettings(file=path)))


def streets_taken(network, start, end, cost_function=None, draw=None):
    graph = Graph(network)
    model = CostModel(graph, cost_function or CostFunction())
    legs = cheapest_legs(graph, model.turns, model.costs(draw), *(graph.snap(degrees([at])) for at in (start, end)))
    return list(dict.fromkeys(names(network, segment_routes(graph, legs)["segment_ids"][0])))


@pytest.mark.parametrize("draw", [None, 0, 7, DRAWS + 3])
def test_routes_cost_what_scipy_finds_on_the_graph_of_turns(graph, draw):
    model = CostModel(graph, CostFunction())
    costs, turns, rng = model.costs(draw), model.turns, np.random.default_rng(1)
    source, target = 2 * np.sort(rng.integers(40, size=200)) * 7, 2 * rng.integers(len(costs.arc) // 2, size=200)
    source, target = source[source != target], target[source != target]
    half = graph.arcs.length / 2
    legs = cheapest_legs(
        graph,
        turns,
        costs,
        Locations(source, half[source], 0 * half[source]),
        Locations(target, half[target], 0 * half[target]),
    )

    arc = np.arange(len(costs.arc)).repeat(np.diff(turns.first))
    between_middles = csr_array(((costs.arc[arc] + costs.arc[turns.onto]) / 2 + costs.turn, (arc, turns.onto)))
    least = dijkstra(between_middles, indices=np.arange(source.max() + 2))
    expected = np.min([least[source + i, target + j] for i in (0, 1) for j in (0, 1)], axis=0)
    within = np.flatnonzero(np.diff(legs.route) == 0)
    moves = between_middles[legs.arc[within], legs.arc[within + 1]]
    assert (moves > 0).all()
    found = np.bincount(legs.route[within], moves, len(source))
    assert found == pytest.approx(np.where(np.isfinite(expected), expected, 0))


def test_a_cyclist_crosses_a_grid_with_one_turn(tmp_path):
    network = network_of(tmp_path, grid(size=8))
    assert len(streets_taken(network, (200, 200), (1200, 1200))) == 2
    assert len(streets_taken(network, (200, 200), (1200, 1200), CostFunction(RouteCosts(turn_m=0)))) > 2


def test_the_draws_spread_a_pair_over_many_routes_and_are_the_same_each_time(tmp_path):
    network = network_of(tmp_path, grid(size=8))
    routes = [tuple(streets_taken(network, (200, 200), (1200, 1200), draw=draw)) for draw in range(DRAWS)]
    assert len(set(routes)) >= 6
    assert routes[3] == tuple(streets_taken(network, (200, 200), (1200, 1200), draw=3))


@pytest.mark.parametrize(("hill_m", "chosen"), [(0, "Over"), (2, "Over"), (20, "Around")])
def test_a_cyclist_rides_around_a_hill_but_not_a_slight_rise(tmp_path, hill_m, chosen):
    ways = [way((0, 0), (300, 0), (600, 0), name="Over"), way((0, 0), (300, 250), (600, 0), name="Around")]
    network = network_of(tmp_path, [*ways, way((300, 0), (300, -90)), way((0, 0), (-90, 0)), way((600, 0), (690, 0))])
    nodes = Graph(network).node_ids
    heights = pl.DataFrame({"node": nodes, "height_m": 1.0 * hill_m * (nodes == node_id((300, 0)))})
    assert streets_taken(network, (0, 0), (600, 0), CostFunction(heights=heights)) == [chosen]


@pytest.mark.parametrize(("crossing_m", "chosen"), [(0, "Across"), (300, "Bridge")])
def test_a_cyclist_takes_a_bridge_rather_than_cross_a_busy_street(tmp_path, crossing_m, chosen):
    ways = [way((0, 0), (300, 0), (600, 0), name="Across"), way((0, 0), (300, 200), (600, 0), name="Bridge")]
    ways += [way((300, -200), (300, 0), (300, 400), highway="primary"), way((0, 0), (-90, 0)), way((600, 0), (690, 0))]
    cost_function = CostFunction(RouteCosts(crossing_m=crossing_m))
    assert streets_taken(network_of(tmp_path, ways), (0, 0), (600, 0), cost_function) == [chosen]
