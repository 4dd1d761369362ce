"""Routes as the stretches of arcs that they cover, and from those their segments and their lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.geometry import spread, starts_of, wkb_lines
from laneplan.tasks.network.graph.graph import Graph

# A route counts for a segment if it covers half of it, or this much. Crossing a street is not riding it.
COUNTS_FROM_M = 50.0
_COUNTS_AT_ENDS_FROM_M = 200.0  # Leaving out a route's first or last segment opens no hole, so more is asked.

LEGS_A_ROUTE = 100  # The room that a search makes at first.
NO_ROOM = -1  # What it returns if that is too little.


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


@inlined
def share_before(length: np.ndarray, arc: int, position: float) -> float:
    """The share of an arc that lies before a position, which is measured along the forward arc of its link."""
    share = position / max(length[arc], 1e-9)
    return 1 - share if arc & 1 else share


def segment_routes(graph: Graph, legs: Legs, *, geometry: bool = False) -> pl.DataFrame:
    """A row for each route that has legs: `route`, `segment_ids`, the ridden `length_m` and, if asked, `geometry`."""
    numbers, routes, length_m = flat_routes(graph, legs)
    ids = routes.column(graph.segments["segment_id"].to_numpy())
    frame = pl.DataFrame({"route": numbers, "segment_ids": ids, "length_m": length_m})
    return frame.with_columns(_lines(graph, legs)) if geometry else frame


def flat_routes(graph: Graph, legs: Legs) -> tuple[np.ndarray, FlatRoutes, np.ndarray]:
    """The numbers of the routes that have legs, the segments that each counts for, and its ridden metres."""
    first_leg = np.append(_changes(legs.route), len(legs.route))
    routes = FlatRoutes(np.zeros(len(first_leg), np.int64), np.empty(len(legs.route), np.int32))
    length_m = np.zeros(len(first_leg) - 1)
    ridden_m = np.empty(np.diff(first_leg).max(initial=0))
    half_m = graph.segments["length_m"].to_numpy() / 2
    _count_segments(legs, first_leg, graph.segment, half_m, ridden_m, routes, length_m)
    return legs.route[first_leg[:-1]], FlatRoutes(routes.first, routes.segment[: routes.first[-1]].copy()), length_m


@compiled
def _count_segments(
    legs: Legs,
    first_leg: np.ndarray,
    segment_of_arc: np.ndarray,
    half_m: np.ndarray,
    ridden_m: np.ndarray,
    routes: FlatRoutes,
    length_m: np.ndarray,
) -> None:
    for route in range(len(length_m)):
        # A visit is a spell on one segment. The visits are written where the route goes, and then thinned out.
        visited = routes.segment[routes.first[route] :]
        visits = 0
        for leg in range(first_leg[route], first_leg[route + 1]):
            segment = segment_of_arc[legs.arc[leg]]
            if visits == 0 or visited[visits - 1] != segment:
                visited[visits] = segment
                ridden_m[visits] = 0.0
                visits += 1
            ridden_m[visits - 1] += legs.end[leg] - legs.start[leg]

        best_share = 0.0
        for visit in range(visits):
            length_m[route] += ridden_m[visit]
            best_share = max(best_share, _share(ridden_m[visit], half_m[visited[visit]]))
        enough = min(best_share, 1.0)  # A route that covers too little of any segment counts for its best.
        while _share(ridden_m[visits - 1], half_m[visited[visits - 1]]) < enough:
            visits -= 1

        kept = 0
        for visit in range(visits):
            segment = visited[visit]
            is_sure = _share(ridden_m[visit], half_m[segment]) >= enough
            counts = is_sure or (kept > 0 and ridden_m[visit] >= COUNTS_FROM_M)
            if counts and (kept == 0 or visited[kept - 1] != segment):
                visited[kept] = segment
                kept += 1
        routes.first[route + 1] = routes.first[route] + kept


@inlined
def _share(ridden_m: float, half_m: float) -> float:
    """How much of what makes a segment count at a route's end has been ridden."""
    return ridden_m / min(max(half_m, 1e-9), _COUNTS_AT_ENDS_FROM_M)


def _lines(graph: Graph, legs: Legs) -> pl.Series:
    """For each route that has legs, the line that was ridden, as WKB in WGS 84."""
    first = graph.vertex_before(legs.arc, legs.start)
    last = graph.vertex_before(legs.arc, legs.end)
    leg, rank = spread(last - first + 2)
    xy = graph.arcs.vertices[first[leg] + rank, :2]
    bounds = starts_of(leg, len(first))
    xy[bounds[:-1]] = graph.xy_at(legs.arc, legs.start)
    xy[bounds[1:] - 1] = graph.xy_at(legs.arc, legs.end)
    opens = np.zeros(len(first), bool)
    opens[_changes(legs.route)] = True
    kept = (rank > 0) | opens[leg]
    return wkb_lines(graph.plane.to_degrees(xy[kept]), (np.cumsum(opens) - 1)[leg[kept]])


def _changes(column: np.ndarray) -> np.ndarray:
    """The first row, and those that differ from the row before."""
    return np.flatnonzero(np.diff(column, prepend=column[:1] - 1))
