"""A street's inbound traffic: how many would pass it between all streets alike and the places where the rides are.

Shared bikes show where a city's cyclists are bound, though most of those come from homes far from any station.
"""

import numpy as np
import polars as pl

from laneplan.models.routing import DRAWS
from laneplan.tasks.network.graph.graph import Locations
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.locations import location_numbers
from laneplan.tasks.network.routing.pair_routes import drawn_flows

CENTRES_A_DRAW = 30
TRIPS_A_CENTRE = 150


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

    def places(odds: np.ndarray, count: int) -> np.ndarray:
        arcs = 2 * rng.choice(links, count, p=odds / odds.sum())
        return location_numbers(graph, Locations(arcs, graph.arcs.length[arcs] * rng.random(count), np.zeros(count)))

    for draw in range(0, DRAWS, 2):
        centres = places(ridden_m, CENTRES_A_DRAW).repeat(TRIPS_A_CENTRE)
        pairs = pl.DataFrame({"origin": centres, "destination": places(length_m, len(centres)), "weight": 1.0})
        traffic += drawn_flows(model, pairs.filter(pl.col("origin") != pl.col("destination")), [draw])
    return traffic
