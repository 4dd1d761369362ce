"""Routing many pairs of places under one draw of the costs, on all cores."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from laneplan.tasks.compiled import in_threads
from laneplan.tasks.graph.costs import CostModel
from laneplan.tasks.graph.flat_routes import FlatRoutes
from laneplan.tasks.graph.legs import flat_routes
from laneplan.tasks.graph.trees import cheapest_legs
from laneplan.tasks.routing.places import places_of

_PAIRS_AT_ONCE = 10_000
_ORIGINS_AT_ONCE = 48


def draw_routes(model: CostModel, pairs: pl.DataFrame, draw: int | None) -> pl.DataFrame:
    """The rows of `pairs` (`origin`, `destination`) that are connected, with their `segments` and `route_id`."""
    costs = model.costs(draw)
    pairs = pairs.sort("origin", "destination", maintain_order=True)
    origin_number = pairs["origin"].rle_id().to_numpy()
    first_of_origin = np.searchsorted(origin_number, origin_number)
    batch = origin_number // _ORIGINS_AT_ONCE + first_of_origin // _PAIRS_AT_ONCE

    def route(some: pl.DataFrame) -> pl.DataFrame:
        start = places_of(model.graph, some["origin"].to_numpy())
        end = places_of(model.graph, some["destination"].to_numpy())
        rows, routes, _ = flat_routes(model.graph, cheapest_legs(model.graph, model.turns, costs, start, end))
        return some[rows].with_columns(segments=routes.column(), route_id=routes.digests())

    batches = pairs.with_columns(batch=batch).partition_by("batch", include_key=False) or [pairs]
    return pl.concat(in_threads(route, batches))


def drawn_flows(model: CostModel, pairs: pl.DataFrame, draws: Sequence[int]) -> np.ndarray:
    """By segment: the `weight` of the pairs whose routes pass, as a mean over the draws."""
    flows = np.zeros(model.graph.segments.height)
    for draw in draws:
        routes = draw_routes(model, pairs, draw)
        flows += FlatRoutes.of(routes["segments"]).flows(routes["weight"].to_numpy(), len(flows))
    return flows / len(draws)
