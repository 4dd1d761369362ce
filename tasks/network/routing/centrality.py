"""Two measures of a street's position in the network, from made-up trips, for the estimate of all cyclists.

*Through traffic* is how many would pass it if people cycled between all streets alike. *Inbound traffic* is how many
would pass it between all streets alike and those where the rides are: shared bikes show where a city's cyclists are
bound, though most of those come from homes far from any station.
"""

import numpy as np
import polars as pl
from scipy.sparse import csc_array, csr_array

from laneplan.models.routing import DRAWS
from laneplan.tasks.compiled import in_threads
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.graph import Locations
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.locations import location_numbers
from laneplan.tasks.network.routing.pair_routes import draw_routes, drawn_flows

ORIGINS_A_DRAW = 40
TRIPS_AN_ORIGIN = 100
DECAY_M = 1500.0
"""A destination this much further away is e times less likely."""

_CANDIDATES = 5000

CENTRES_A_DRAW = 30
TRIPS_A_CENTRE = 150


def through_routes(model: CostModel) -> csr_array:
    """A row for each segment and a column for each trip, with 1 where it passes. A row's sum is the through traffic."""
    graph = model.graph
    rng = np.random.default_rng(0)
    links = np.flatnonzero(graph.is_door)
    length_m = graph.arcs.length[2 * links] + 1e-9
    pairs_by_draw = []
    for _ in range(DRAWS):
        arcs = 2 * rng.choice(links, _CANDIDATES, p=length_m / length_m.sum())
        positions = graph.arcs.length[arcs] * rng.random(_CANDIDATES)
        xy = graph.xy_at(arcs, positions)
        locations = location_numbers(graph, Locations(arcs, positions, np.zeros(_CANDIDATES)))
        apart_m = np.linalg.norm(xy[:ORIGINS_A_DRAW, None] - xy, axis=2)
        appeal = rng.gumbel(size=apart_m.shape) - apart_m / DECAY_M
        destinations = np.argsort(-appeal, axis=1)[:, :TRIPS_AN_ORIGIN].ravel()
        pairs = pl.DataFrame(
            {"origin": locations[:ORIGINS_A_DRAW].repeat(TRIPS_AN_ORIGIN), "destination": locations[destinations]}
        )
        pairs_by_draw.append(pairs.filter(pl.col("origin") != pl.col("destination")))
    drawn = in_threads(lambda draw: draw_routes(model, pairs_by_draw[draw], draw)["segments"], range(DRAWS))
    routes = FlatRoutes.of(pl.concat(drawn).list.unique(maintain_order=True))
    shape = (graph.segments.height, len(routes.first) - 1)
    return csc_array((np.ones(len(routes.segment)), routes.segment, routes.first), shape).tocsr()


def inbound_traffic(model: CostModel, flow: np.ndarray) -> np.ndarray:
    """By segment, like `flow`, and up to a factor. The trips are routed outward, since few origins are quicker."""
    graph = model.graph
    links = np.flatnonzero(graph.is_door)
    length_m = graph.arcs.length[2 * links] + 1e-9
    ridden_m = length_m * flow[graph.segment[2 * links]]
    traffic = np.zeros(len(flow))
    if not ridden_m.any():
        return traffic
    rng = np.random.default_rng(0)

    def locations(odds: np.ndarray, count: int) -> np.ndarray:
        arcs = 2 * rng.choice(links, count, p=odds / odds.sum())
        return location_numbers(graph, Locations(arcs, graph.arcs.length[arcs] * rng.random(count), np.zeros(count)))

    for draw in range(0, DRAWS, 2):
        centres = locations(ridden_m, CENTRES_A_DRAW).repeat(TRIPS_A_CENTRE)
        pairs = pl.DataFrame({"origin": centres, "destination": locations(length_m, len(centres)), "weight": 1.0})
        traffic += drawn_flows(model, pairs.filter(pl.col("origin") != pl.col("destination")), [draw])
    return traffic
