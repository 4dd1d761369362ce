"""The riders who are routed again. A *rider* is one draw of the costs on one origin-destination pair."""

import numpy as np
import polars as pl

from laneplan.models.plan_inputs import AMOUNTS
from laneplan.models.routing import DRAWS
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.hashing import mixed
from laneplan.tasks.network.routing.locations import location_numbers, locations_of
from laneplan.tasks.network.routing.segment_graph import route_ends

MATCHED_DRAWS = 4
"""A ride with a trace is spread over this many draws between its ends."""


def all_riders(graph: Graph, routes: pl.DataFrame, uses: pl.DataFrame) -> pl.DataFrame:
    """From a plan's inputs: `origin`, `destination`, `draw`, `route`, `length_m`, `demand_kind` and the `AMOUNTS`.

    `is_matched` marks the riders whose own route is a trace's, and need not be the router's.
    """
    columns = ["origin", "destination", "draw", "route", "demand_kind", *AMOUNTS]
    inferred = uses.drop_nulls("pair").select(columns).with_columns(is_matched=False)
    matched = _of_traces(graph, routes, uses.filter(pl.col("pair").is_null()))
    riders = inferred if matched is None else pl.concat([inferred, matched.select(inferred.columns)])
    length_m = FlatRoutes.of(routes["segments"]).sums(graph.segments["length_m"].to_numpy())
    return riders.with_columns(length_m=length_m[riders["route"].to_numpy()])


def sampled(riders: pl.DataFrame, most_riders: int) -> pl.DataFrame:
    """Riders who stand for all, sorted by draw and origin. Each is kept with a chance that follows its riding."""
    shares = ((pl.col(amount) / pl.col(amount).sum()).fill_nan(0.0) for amount in AMOUNTS)
    size = (pl.sum_horizontal(shares) * pl.col("length_m")).round(9)
    # The rows come in an order that follows from the data alone, which a stable sort keeps among equals.
    search = pl.col("draw").cast(pl.Int64) * 2**56 + pl.col("origin")
    order = riders.select(pl.arg_sort_by(search, maintain_order=True)).to_series().to_numpy()
    factor = _systematic(riders.select(size).to_series().to_numpy()[order], most_riders)
    kept = np.flatnonzero(factor)
    return riders[order[kept]].with_columns(pl.col(AMOUNTS) * pl.Series(factor[kept]))


def _of_traces(graph: Graph, routes: pl.DataFrame, uses: pl.DataFrame) -> pl.DataFrame | None:
    if uses.is_empty():
        return None
    ridden = (
        uses.group_by("route", "demand_kind")
        .agg(pl.col(AMOUNTS).sum().round(12) / MATCHED_DRAWS)
        .sort("route", "demand_kind")
    )
    ends = route_ends(graph, FlatRoutes.of(routes["segments"].gather(ridden["route"])))
    origin, destination = (location_numbers(graph, graph.at_nodes(nodes)) for nodes in ends)
    start, end = (graph.component[locations_of(graph, numbers).arc] for numbers in (origin, destination))
    first_draw = (mixed(origin) % DRAWS).astype(np.int8)
    ridden = ridden.with_columns(origin=origin, destination=destination, first_draw=first_draw, is_matched=True)
    journeys = ridden.filter((origin != destination) & (start == end))
    steps = range(0, DRAWS, DRAWS // MATCHED_DRAWS)
    return pl.concat(journeys.with_columns(draw=(pl.col("first_draw") + step) % DRAWS) for step in steps)


def _systematic(sizes: np.ndarray, count: int) -> np.ndarray:
    """What each unit stands for in a systematic sample with chances in proportion to size. 0 if it is left out."""
    if np.count_nonzero(sizes) <= count:
        return np.ones(len(sizes))
    descending = np.sort(sizes)[::-1]
    rest = descending[::-1].cumsum()[::-1]
    # The largest are certain to be kept, and the others share the slots that are left.
    spacings = rest[:count] / (count - np.arange(count))
    chance = np.minimum(sizes / spacings[np.argmax(descending[:count] <= spacings)], 1.0)
    is_kept = np.diff(np.floor(chance.cumsum() + 0.5), prepend=0.0) > 0
    return np.where(is_kept, 1 / chance.clip(1e-300), 0.0)
