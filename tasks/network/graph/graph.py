"""A network's links as arrays that compiled code can search.

Link `l` is ridden as arc `2 * l` (forward) or `2 * l + 1` (backward). A position is metres from an arc's start.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from laneplan.models.network import Network
from laneplan.tasks.network.graph.geometry import Plane, shapes_of, spread, starts_of

_SAMPLE_M = 10.0
_ISLAND_SHARE = 0.05  # Of the largest connected part. Trips do not start or end on a smaller one.
_UNRIDEABLE_COST = 5.0  # Nor on steps and motorways.


class Arcs(NamedTuple):
    head: np.ndarray  # By arc: the node at its end. The node at its start is `head[arc ^ 1]`.
    length: np.ndarray  # By arc.
    heading: np.ndarray  # By arc: the unit vector in which it sets out.
    first_vertex: np.ndarray  # By arc, into `vertices`.
    vertices: np.ndarray  # Rows of x, y and position, arc after arc.
    first_out: np.ndarray  # By node, into `out`.
    out: np.ndarray  # The arcs that leave each node.
    node_xy: np.ndarray


class Locations(NamedTuple):
    """Points on the network, each on a forward arc, and how far the positions that they stand for lie from them."""

    arc: np.ndarray
    position: np.ndarray
    distance_m: np.ndarray

    def take(self, rows: np.ndarray) -> "Locations":
        return Locations(*(column[rows] for column in self))


class Graph:
    """The routable form of a network."""

    def __init__(self, network: Network):
        links = network.links
        lonlat, link = shapely.get_coordinates(shapes_of(links), return_index=True)
        self.plane = Plane.around(lonlat)
        self.node_ids, head = np.unique(links.select("to_node", "from_node").to_numpy().ravel(), return_inverse=True)
        self.arcs = _arcs(self.plane.to_metres(lonlat), starts_of(link, links.height), head)
        self.cost = links.select("forward_cost", "backward_cost").to_numpy().flatten()  # By arc, for a metre.
        self.is_side_path = links["is_side_path"].fill_null(False).to_numpy().repeat(2)  # By arc.
        self.segments = network.segments.sort("segment_id")
        self.crossings = network.crossings
        self.segment = np.searchsorted(self.segments["segment_id"], links["segment_id"]).repeat(2)  # By arc: its row.
        self._offset = np.concatenate([[0], np.cumsum(self.arcs.length + 1)])
        self._along = self.arcs.vertices[:, 2] + self._offset[:-1].repeat(np.diff(self.arcs.first_vertex))

    def xy_at(self, arc: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The points at these positions, in the metres of `plane`."""
        vertex = self.vertex_before(arc, position)
        before = self.arcs.vertices[vertex]
        after = self.arcs.vertices[vertex + 1]
        share = (position - before[:, 2]) / np.maximum(after[:, 2] - before[:, 2], 1e-9)
        return before[:, :2] + share[:, None] * (after[:, :2] - before[:, :2])

    def vertex_before(self, arc: np.ndarray, position: np.ndarray) -> np.ndarray:
        vertex = np.searchsorted(self._along, self._offset[arc] + position, side="right") - 1
        return np.clip(vertex, self.arcs.first_vertex[arc], self.arcs.first_vertex[arc + 1] - 2)

    def snap(self, lonlat: np.ndarray) -> Locations:
        """For rows of longitude and latitude in degrees: the nearest points, to 5 m, where a trip can start or end."""
        tree, arc, position = self._doors
        distance, nearest = tree.query(self.plane.to_metres(lonlat), workers=-1)
        return Locations(arc[nearest], position[nearest], distance)

    def at_nodes(self, node_ids: np.ndarray) -> Locations:
        arc = self.arcs.out[self.arcs.first_out[np.searchsorted(self.node_ids, node_ids)]]
        return Locations(arc & ~1, (arc & 1) * self.arcs.length[arc], np.zeros(len(arc)))

    def sample(self, arcs: np.ndarray, spacing_m: float) -> tuple[np.ndarray, np.ndarray]:
        """Arcs and positions at most `spacing_m` apart along `arcs`, their ends included."""
        steps = np.ceil(self.arcs.length[arcs] / spacing_m).astype(np.int64).clip(1)
        item, rank = spread(steps + 1)
        return arcs[item], self.arcs.length[arcs][item] * (rank / steps[item])

    @cached_property
    def component(self) -> np.ndarray:
        """By arc: the number of its connected part of the network."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        head, nodes = self.arcs.head, len(self.node_ids)
        joins = coo_array((np.ones(len(head) // 2), (head[::2], head[1::2])), shape=(nodes, nodes))
        return connected_components(joins, directed=False)[1][head]

    @cached_property
    def is_door(self) -> np.ndarray:
        """By link: whether a trip can start or end on it."""
        size = np.bincount(self.component, self.arcs.length)
        usable = (size[self.component] >= _ISLAND_SHARE * size.max())[::2]
        rideable = usable & (np.minimum(self.cost[::2], self.cost[1::2]) < _UNRIDEABLE_COST)
        return rideable if rideable.any() else usable

    @cached_property
    def _doors(self) -> tuple:
        from scipy.spatial import KDTree

        arc, position = self.sample(2 * np.flatnonzero(self.is_door), _SAMPLE_M)
        return KDTree(self.xy_at(arc, position), balanced_tree=False), arc, position


def _arcs(xy: np.ndarray, first: np.ndarray, head: np.ndarray) -> Arcs:
    counts = np.diff(first).repeat(2)
    arc, rank = spread(counts)
    xy = xy[first[arc >> 1] + np.where(arc & 1, counts[arc] - 1 - rank, rank)]
    first_vertex = starts_of(arc, len(head))
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(xy, axis=0).T) * (rank[1:] > 0))])
    position = along - along[first_vertex[arc]]
    length = position[first_vertex[1::2] - 1].repeat(2)
    ahead = along[first_vertex[:-1]] + np.minimum(length, _SAMPLE_M) * 0.99
    toward = np.clip(np.searchsorted(along, ahead), first_vertex[:-1] + 1, first_vertex[1:] - 1)
    heading = xy[toward] - xy[first_vertex[:-1]]
    heading /= np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    tail = head[np.arange(len(head)) ^ 1]
    node_xy = np.empty((head.max() + 1, 2))
    node_xy[tail] = xy[first_vertex[:-1]]
    out = np.argsort(tail, kind="stable")
    vertices = np.column_stack([xy, position])
    return Arcs(head, length, heading, first_vertex, vertices, starts_of(tail, len(node_xy)), out, node_xy)
