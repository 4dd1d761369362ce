"""The network as access sees it: spans, the moves from one to the next, and the barriers that may stand in the way.

A *barrier* is a segment or a crossing: the segments in the order of their ids, and then the network's crossings.
Span `s` is ridden as `2 * s` (forward) or `2 * s + 1` (backward). A one-way street serves both directions, as a bike
can be wheeled along it. No move turns back, so nobody gets round a crossing by a few metres of the road's cycle track.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.models.network import Network
from laneplan.tasks.network.graph.geometry import spread, starts_of
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.spans import Spans
from laneplan.tasks.network.routing.turns import turns_of

NONE = -1
_JOG_MARGIN_M = 3.0


class Moves(NamedTuple):
    first: np.ndarray  # By ridden span, into the next two.
    onto: np.ndarray
    crossing: np.ndarray  # The barrier that the move crosses, or `NONE`.
    half_m: np.ndarray  # By span, like the next two.
    segment: np.ndarray  # Its own barrier.
    jog: np.ndarray  # The staggered crossing whose jog it is part of, or `NONE`.


class AccessNetwork:
    """Steps, motorways and closed ways are no part of it."""

    def __init__(self, network: Network, barriers: pl.DataFrame | None = None):
        """Two columns of the `barriers` tell where no move has to pay for a crossing.

        A segment `needs_lane` if it is low-stress only with a new lane, which includes its junctions. A crossing
        `is_only_a_jog` if all its stress is that of following the road, which a lane there mends as well.
        """
        self.graph = Graph(network)
        self.spans = Spans(network.links)
        self.is_usable = self.graph.is_door[self.spans.link]
        inner = _inner_segments(self.graph)
        start, onto, crossing = self._moves(inner, barriers)
        self.moves = Moves(
            first=starts_of(start, 2 * len(self.spans)),
            onto=onto.astype(np.int32),
            crossing=crossing.astype(np.int32),
            half_m=self.spans.length_m / 2,
            segment=self.graph.segment[2 * self.spans.link].astype(np.int32),
            jog=_jogs(self.graph, inner)[self.spans.link].astype(np.int32),
        )
        self.homes = network.homes.with_columns(span=self._span_of(network.homes))
        self.entrances = network.entrances.with_columns(span=self._span_of(network.entrances))

    def lonlat(self, span: np.ndarray) -> np.ndarray:
        """The middles of these spans, in degrees."""
        xy = self.graph.xy_at(2 * self.spans.link[span], self.spans.middle_m[span])
        return self.graph.plane.to_degrees(xy)

    def _span_of(self, positions: pl.DataFrame) -> np.ndarray:
        return self.spans.at(positions["link"].to_numpy(), positions["position_m"].to_numpy())

    def _moves(self, inner: pl.DataFrame, barriers: pl.DataFrame | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where each move starts and ends, and what it crosses. They are sorted by their start."""
        graph = self.graph
        spans = self.spans
        turns = turns_of(graph)
        arc, _ = spread(np.diff(turns.first))
        crossing = np.where(turns.crossing_row < 0, NONE, graph.segments.height + turns.crossing_row)
        if barriers is not None:
            needs_lane = barriers["needs_lane"].to_numpy()
            crossing[barriers["is_only_a_jog"].to_numpy()[crossing]] = NONE
            inner_keys = inner["barrier"].to_numpy() * graph.segments.height + inner["segment"].to_numpy()
            for side in (graph.segment[arc], graph.segment[turns.onto]):
                is_side_street = ~np.isin(crossing.astype(np.int64) * graph.segments.height + side, inner_keys)
                crossing[needs_lane[side] & is_side_street] = NONE

        last = spans.first + spans.count - 1
        entry = np.column_stack([2 * spans.first, 2 * last + 1]).ravel()  # By arc.
        leaving = entry[arc ^ 1] ^ 1
        followed = np.flatnonzero(spans.link[:-1] == spans.link[1:])
        start = np.concatenate([leaving, 2 * followed, 2 * followed + 3])
        onto = np.concatenate([entry[turns.onto], 2 * followed + 2, 2 * followed + 1])
        crossing = np.concatenate([crossing, np.full(2 * len(followed), NONE)])
        kept = np.flatnonzero(self.is_usable[start >> 1] & self.is_usable[onto >> 1])
        kept = kept[np.argsort(start[kept], kind="stable")]
        return start[kept], onto[kept], crossing[kept]


def _inner_segments(graph: Graph) -> pl.DataFrame:
    """Each crossing's `barrier`, with each `segment` of the road that it crosses."""
    crossings = graph.crossings.with_columns(barrier=graph.segments.height + pl.int_range(pl.len()))
    inner = crossings.select("barrier", "lon", "lat", "jog_m", "inner").explode("inner").drop_nulls("inner")
    return inner.with_columns(segment=np.searchsorted(graph.segments["segment_id"], inner["inner"]))


def _jogs(graph: Graph, inner: pl.DataFrame) -> np.ndarray:
    """By link: the staggered crossing that follows it. Those are the road's links between the two side streets."""
    links = pl.DataFrame({"segment": graph.segment[::2]}).with_row_index("link")
    near = inner.filter(pl.col("jog_m") > 0).join(links, on="segment").sort("barrier", "link")
    link = near["link"].to_numpy().astype(np.int64)
    middle = graph.plane.to_metres(near.select("lon", "lat").to_numpy())
    ends = (graph.arcs.node_xy[graph.arcs.head[arc]] for arc in (2 * link, 2 * link + 1))
    farther_m = np.maximum(*(np.hypot(*(end - middle).T) for end in ends))
    # A divided road's jog runs beside the middle of the crossing, and not through it.
    is_between = farther_m <= near["jog_m"].to_numpy() * 0.75 + _JOG_MARGIN_M
    jog = np.full(links.height, NONE)
    jog[link[is_between]] = near["barrier"].to_numpy()[is_between]
    return jog
