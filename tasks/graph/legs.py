"""Routes as the stretches of arcs that they cover, and from those their segments and their lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from laneplan.tasks.graph.geometry import spread, starts_of, wkb_lines
from laneplan.tasks.graph.graph import Graph

# A route counts for a segment if it covers half of it, or this much. Crossing a street is not riding it.
COUNTS_FROM_M = 50.0
_COUNTS_AT_ENDS_FROM_M = 200.0  # Leaving out a route's first or last segment opens no hole, so more is asked.


class Legs(NamedTuple):
    """A row a stretch of an arc, in riding order. Route numbers ascend."""

    route: np.ndarray
    arc: np.ndarray
    start: np.ndarray
    end: np.ndarray

    @classmethod
    def room_for(cls, count: int) -> "Legs":
        return cls(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count), np.empty(count))

    @classmethod
    def joined(cls, parts: Sequence["Legs"]) -> "Legs":
        return cls(*map(np.concatenate, zip(cls.room_for(0), *parts, strict=True)))

    def take(self, rows: np.ndarray | slice) -> "Legs":
        return Legs(*(column[rows] for column in self))


def segment_routes(graph: Graph, legs: Legs, *, geometry: bool = False) -> pl.DataFrame:
    """A row for each route that has legs: `route`, `segment_ids`, the ridden `length_m` and, if asked, `geometry`."""
    visits = _changes(legs.route, graph.segment[legs.arc])
    route, segment = legs.route[visits], graph.segment[legs.arc[visits]]
    ridden = np.add.reduceat(legs.end - legs.start, visits)
    firsts = _changes(route)
    half = graph.segments["length_m"].to_numpy()[segment] / 2
    share, sizes = ridden / half.clip(1e-9, _COUNTS_AT_ENDS_FROM_M), np.diff(firsts, append=len(route))
    sure = share >= np.minimum(np.maximum.reduceat(share, firsts), 1).repeat(sizes)
    rows = np.arange(len(route))
    after_first = rows >= np.minimum.reduceat(np.where(sure, rows, len(rows)), firsts).repeat(sizes)
    before_last = rows <= np.maximum.reduceat(np.where(sure, rows, -1), firsts).repeat(sizes)
    kept = np.flatnonzero(sure | (after_first & before_last & (ridden >= COUNTS_FROM_M)))
    kept = kept[_changes(route[kept], segment[kept])]
    offsets = np.append(_changes(route[kept]), len(kept))
    ids = pa.LargeListArray.from_arrays(offsets, graph.segments["segment_id"].to_numpy()[segment[kept]])
    routes = pl.DataFrame({"route": route[firsts], "segment_ids": ids, "length_m": np.add.reduceat(ridden, firsts)})
    return routes.with_columns(_lines(graph, legs)) if geometry else routes


def _lines(graph: Graph, legs: Legs) -> pl.Series:
    """For each route that has legs, the line that was ridden, as WKB in WGS 84."""
    first, last = graph.vertex_before(legs.arc, legs.start), graph.vertex_before(legs.arc, legs.end)
    leg, rank = spread(last - first + 2)
    xy = graph.arcs.vertices[first[leg] + rank, :2]
    bounds = starts_of(leg, len(first))
    xy[bounds[:-1]], xy[bounds[1:] - 1] = graph.xy_at(legs.arc, legs.start), graph.xy_at(legs.arc, legs.end)
    opens = np.zeros(len(first), bool)
    opens[_changes(legs.route)] = True
    kept = (rank > 0) | opens[leg]
    return wkb_lines(graph.plane.to_degrees(xy[kept]), (np.cumsum(opens) - 1)[leg[kept]])


def _changes(*columns: np.ndarray) -> np.ndarray:
    """The first row, and those that differ from the row before."""
    differs = np.ones(len(columns[0]), bool)
    differs[1:] = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    return np.flatnonzero(differs)
