"""The segments as a graph of their own, on which a matched route is a walk from junction to junction.

Matched routes are stored as segments, and not as the finer links. A path may join a street between two junctions, or by
way of a sidewalk, so that the two segments share no end. Such an end is moved to the nearer end of the street.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely

from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.graph.graph import Graph

_RANKS = {"street": 0, "path": 1, "barred": 2}
_HEADING_M = 20.0


@dataclass(frozen=True)
class JunctionGraph:
    """Segment `s` is ridden as way `2 * s` (forward) or `2 * s + 1` (backward). Junctions are nodes of the `Graph`."""

    head: np.ndarray  # By way: the junction at its end. The one at its start is `head[way ^ 1]`.
    heading: np.ndarray  # By way: the unit vector in which it sets out.

    @classmethod
    def of(cls, graph: Graph) -> "JunctionGraph":
        ends = np.searchsorted(graph.node_ids, graph.segments.select("to_node", "from_node").to_numpy())
        moved = _moved_nodes(graph, ends)
        return cls(moved[moved[ends]].ravel(), _headings(graph))

    def walks(self, routes: FlatRoutes, usable: np.ndarray) -> pl.DataFrame:
        """A row a step: `route`, `walk` and `way`. A new walk begins where a route's segments do not meet.

        `usable` marks the segments that a walk may take. A route that enters a segment and turns back is left out.
        """
        segment = routes.segment.astype(np.int64)
        is_kept = usable[segment] & (self.head[2 * segment] != self.head[2 * segment + 1])
        segment = segment[is_kept]
        route = routes.route[is_kept]
        start = self.head[2 * segment + 1]
        end = self.head[2 * segment]
        has_next = np.append(route[1:] == route[:-1], False)
        has_last = np.roll(has_next, 1)

        def meets(junction: np.ndarray, shift: int) -> np.ndarray:
            return (junction == np.roll(start, shift)) | (junction == np.roll(end, shift))

        for_forward = (has_next & meets(end, -1)).astype(int) + (has_last & meets(start, 1))
        for_backward = (has_next & meets(start, -1)).astype(int) + (has_last & meets(end, 1))
        way = 2 * segment + (for_backward > for_forward)
        follows = has_last & (self.head[way ^ 1] == np.roll(self.head[way], 1))
        is_spur = has_last & has_next & ((meets(start, 1) & meets(start, -1)) != (meets(end, 1) & meets(end, -1)))
        steps = pl.DataFrame({"route": route, "walk": np.cumsum(~follows), "way": way, "is_spur": is_spur})
        return steps.filter(~pl.col("is_spur").any().over("route")).drop("is_spur")


def route_ends(graph: Graph, routes: FlatRoutes) -> tuple[np.ndarray, np.ndarray]:
    """The node ids at which each route begins and ends: the outer ends of its first and last segments."""
    nodes = graph.segments.select("from_node", "to_node").to_numpy()
    xy = graph.arcs.node_xy[np.searchsorted(graph.node_ids, nodes)]

    def outer_end(outermost: np.ndarray, neighbour: np.ndarray, default: int) -> np.ndarray:
        own = routes.segment[outermost]
        offsets = xy[own][:, :, None] - xy[routes.segment[neighbour]][:, None]
        apart = np.linalg.norm(offsets, axis=3).min(axis=2)
        return nodes[own, np.where(apart[:, 0] == apart[:, 1], default, apart.argmax(axis=1))]

    first = routes.first[:-1]
    last = routes.first[1:] - 1
    return outer_end(first, np.minimum(first + 1, last), 0), outer_end(last, np.maximum(last - 1, first), 1)


def _moved_nodes(graph: Graph, ends: np.ndarray) -> np.ndarray:
    """By node: itself or, if it lies along a segment that is no lesser than those ending there, that one's end."""
    rank = graph.segments["kind"].replace_strict(_RANKS).to_numpy()
    node = graph.arcs.head
    segment = graph.segment
    best_rank_ending = np.full(len(graph.node_ids), len(_RANKS))
    np.minimum.at(best_rank_ending, ends.ravel(), rank.repeat(2))
    apart = np.linalg.norm(graph.arcs.node_xy[ends[segment]] - graph.arcs.node_xy[node, None], axis=2)
    along = pl.DataFrame({"node": node, "end": ends[segment, apart.argmin(axis=1)], "apart": apart.min(axis=1)})
    along = along.filter(rank[segment] <= best_rank_ending[node], pl.col("node") != pl.col("end"))
    nearest = along.sort("apart", "end").unique("node", keep="first")
    moved = np.arange(len(graph.node_ids))
    target = moved.copy()
    target[nearest["node"]] = nearest["end"]
    is_mutual = (target[target] == moved) & (moved < target)  # Of two that would change places, the first stays.
    return np.where(is_mutual, moved, target)


def _headings(graph: Graph) -> np.ndarray:
    lines = shapely.transform(shapes_of(graph.segments), graph.plane.to_metres)
    length = shapely.length(lines)
    reach = np.minimum(length, _HEADING_M)

    def at(metres: np.ndarray) -> np.ndarray:
        return shapely.get_coordinates(shapely.line_interpolate_point(lines, metres))

    both = np.stack([at(reach) - at(0 * length), at(length - reach) - at(length)], axis=1).reshape(-1, 2)
    return both / np.linalg.norm(both, axis=1, keepdims=True).clip(1e-9)
