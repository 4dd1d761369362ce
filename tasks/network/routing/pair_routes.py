"""Routing many origin-destination pairs under the draws of the costs."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from laneplan.tasks.compiled import in_threads
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.legs import flat_routes
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.locations import locations_of

# These two bound the memory of a query.
_PAIRS_AT_ONCE = 30_000
_DESTINATIONS_AT_ONCE = 5000


def draw_routes(model: CostModel, pairs: pl.DataFrame, draw: int | None) -> pl.DataFrame:
    """The rows of `pairs` that are connected, with their `segments` and `route_id`.

    Parameters
    ----------
    model
        The costs, on the graph that the pairs lie on.
    pairs
        `origin` and `destination`, as the numbers of locations. Other columns are kept.
    draw
        The number of the kind of rider (see `costs`), or None for the mean rider.
    """
    query = model.search.under(model.costs(draw), pairs["origin"].n_unique())

    def route(some: pl.DataFrame) -> pl.DataFrame:
        start = locations_of(model.graph, some["origin"].to_numpy())
        end = locations_of(model.graph, some["destination"].to_numpy())
        rows, routes, _ = flat_routes(model.graph, query(start, end))
        return some[rows].with_columns(segments=routes.column(), route_id=routes.digests())

    pairs = pairs.sort("origin", "destination", maintain_order=True)
    has_few_ends = pairs["destination"].n_unique() <= _DESTINATIONS_AT_ONCE
    batches = list(pairs.iter_slices(_PAIRS_AT_ONCE if has_few_ends else _DESTINATIONS_AT_ONCE))
    return pl.concat(map(route, batches or [pairs]))


def routes_by_draw(model: CostModel, pairs: pl.DataFrame, draws: Sequence[int]) -> list[pl.DataFrame]:
    """The `draw_routes` of all pairs under each of the draws, on all cores."""
    return in_threads(lambda draw: draw_routes(model, pairs, draw), draws)


def drawn_flows(model: CostModel, pairs: pl.DataFrame, draws: Sequence[int]) -> np.ndarray:
    """By segment: the `weight` of the pairs whose routes pass, as a mean over the draws."""
    flows = np.zeros(model.graph.segments.height)
    for routes in routes_by_draw(model, pairs, draws):
        flows += FlatRoutes.of(routes["segments"]).flows(routes["weight"].to_numpy(), len(flows))
    return flows / len(draws)
