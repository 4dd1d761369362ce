"""The cheapest routes from a customised `hierarchy`.

A location's *label* has the cost between it and each of its ancestors, over edges that lead only one way. A route is
the best sum of two labels, unpacked into arcs. So the work follows the locations and the routes' lengths, not the
city's size.
"""

from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.network.graph.graph import Graph, Locations
from laneplan.tasks.network.graph.legs import LEGS_A_ROUTE, NO_ROOM, Legs, share_before
from laneplan.tasks.network.routing.hierarchy import NO_EDGE, Edges, Hierarchy, Metric


class _Labels(NamedTuple):
    """By location and depth."""

    cost: np.ndarray
    edge: np.ndarray  # The edge whose higher end the ancestor is, or `NO_EDGE` for the location's own arcs.
    ancestor: np.ndarray

    @classmethod
    def room_for(cls, locations: int, levels: int) -> "_Labels":
        return cls(np.empty((locations, levels)), *np.empty((2, locations, levels), np.int32))


def unpacked_legs(
    graph: Graph, hierarchy: Hierarchy, metric: Metric, arc_cost: np.ndarray, start: Locations, end: Locations
) -> Legs:
    """The route of each pair that is connected, numbered by its row. Pairs of one origin should stand together."""
    length = graph.arcs.length
    levels = int(hierarchy.depth.max()) + 1
    _, rows, label_of = np.unique(end.arc + end.position / (length[end.arc] + 1), True, True)
    backward = _Labels.room_for(len(rows), levels)
    _label_ends(hierarchy, metric.down.cost, length, arc_cost, end.take(rows), backward)

    forward = _Labels.room_for(1, levels)
    stack = np.empty(2 * levels + 2, np.int64)
    room = LEGS_A_ROUTE * len(start.arc)
    while True:
        legs = Legs.room_for(room)
        count = _route_all(hierarchy, metric, length, arc_cost, start, end, label_of, forward, backward, stack, legs)
        if count != NO_ROOM:
            return legs.take(slice(count))
        room *= 4


@compiled
def _label_ends(
    hierarchy: Hierarchy,
    edge_cost: np.ndarray,
    length: np.ndarray,
    arc_cost: np.ndarray,
    end: Locations,
    labels: _Labels,
) -> None:
    for row in range(len(end.arc)):
        _label(
            hierarchy, hierarchy.down, edge_cost, length, arc_cost, end.arc[row], end.position[row], 1.0, labels, row
        )


@inlined
def _label(
    hierarchy: Hierarchy,
    edges: Edges,
    edge_cost: np.ndarray,
    length: np.ndarray,
    arc_cost: np.ndarray,
    arc: int,
    position: float,
    sign: float,
    labels: _Labels,
    row: int,
) -> None:
    """Costs are counted between the starts of arcs.

    The part before the location is added at an end (`sign` 1), and taken off at a start (-1).
    """
    cost = labels.cost[row]
    via = labels.edge[row]
    vertex = hierarchy.vertex[arc]
    deepest = hierarchy.depth[vertex]
    for depth in range(deepest + 1):
        cost[depth] = np.inf
    for twin in range(2):
        cost[deepest - twin] = sign * share_before(length, arc + twin, position) * arc_cost[arc + twin]
        via[deepest - twin] = NO_EDGE
    for depth in range(deepest, -1, -1):
        labels.ancestor[row, depth] = vertex
        so_far = cost[depth]
        if so_far < np.inf:
            for edge in range(edges.first[vertex], edges.first[vertex + 1]):
                total = so_far + edge_cost[edge]
                if total < cost[edges.depth[edge]]:
                    cost[edges.depth[edge]] = total
                    via[edges.depth[edge]] = edge
        vertex = hierarchy.parent[vertex]


@compiled
def _route_all(
    hierarchy: Hierarchy,
    metric: Metric,
    length: np.ndarray,
    arc_cost: np.ndarray,
    start: Locations,
    end: Locations,
    label_of: np.ndarray,
    forward: _Labels,
    backward: _Labels,
    stack: np.ndarray,
    legs: Legs,
) -> int:
    """Fill `legs` and return their number, or `NO_ROOM`."""
    count = 0
    for pair in range(len(start.arc)):
        source = start.arc[pair]
        target = end.arc[pair]
        begin = start.position[pair]
        finish = end.position[pair]
        if pair == 0 or source != start.arc[pair - 1] or begin != start.position[pair - 1]:
            _label(hierarchy, hierarchy.up, metric.up.cost, length, arc_cost, source, begin, -1.0, forward, 0)
        if count == len(legs.arc):
            return NO_ROOM

        first = count
        if source == target:
            legs.arc[count] = source + (finish < begin)
            count += 1
        else:
            deepest = min(hierarchy.depth[hierarchy.vertex[source]], hierarchy.depth[hierarchy.vertex[target]])
            meeting = _meeting_depth(forward, backward, label_of[pair], deepest)
            if meeting < 0:
                continue
            count = _unpack(hierarchy, metric, forward.edge[0], backward, label_of[pair], meeting, stack, legs, count)
            if count == NO_ROOM:
                return NO_ROOM
        for leg in range(first, count):
            legs.route[leg] = pair
            legs.start[leg] = 0.0
            legs.end[leg] = length[legs.arc[leg]]
        legs.start[first] = share_before(length, legs.arc[first], begin) * length[legs.arc[first]]
        legs.end[count - 1] *= share_before(length, legs.arc[count - 1], finish)
    return count


@inlined
def _meeting_depth(forward: _Labels, backward: _Labels, row: int, deepest: int) -> int:
    """That of the highest vertex on the cheapest route, or -1 if there is no route."""
    least = np.inf
    meeting = -1
    for depth in range(deepest + 1):
        if forward.ancestor[0, depth] != backward.ancestor[row, depth]:
            break
        total = forward.cost[0, depth] + backward.cost[row, depth]
        if total < least:
            least = total
            meeting = depth
    return meeting


@inlined
def _unpack(
    hierarchy: Hierarchy,
    metric: Metric,
    up_via: np.ndarray,
    backward: _Labels,
    row: int,
    meeting: int,
    stack: np.ndarray,
    legs: Legs,
    count: int,
) -> int:
    """Append the arcs of the route. On the stack, an upward edge e stands as 2e and a downward one as 2e + 1."""
    size = 0
    vertex = np.int64(backward.ancestor[row, meeting])
    while up_via[hierarchy.depth[vertex]] != NO_EDGE:
        edge = up_via[hierarchy.depth[vertex]]
        stack[size] = 2 * edge
        size += 1
        vertex = np.int64(hierarchy.up.lower[edge])
    legs.arc[count] = hierarchy.arc[vertex]
    count += 1

    while True:
        if size == 0:
            edge = backward.edge[row, hierarchy.depth[vertex]]
            if edge == NO_EDGE:
                return count
            stack[0] = 2 * edge + 1
            size = 1
        size -= 1
        edge = stack[size] >> 1
        is_down = stack[size] & 1
        down_part = metric.down.down_part[edge] if is_down else metric.up.down_part[edge]
        while down_part != NO_EDGE:
            stack[size] = 2 * (metric.down.up_part[edge] if is_down else metric.up.up_part[edge])
            size += 1
            edge = down_part
            is_down = 1
            down_part = metric.down.down_part[edge]
        if count == len(legs.arc):
            return NO_ROOM
        vertex = np.int64(hierarchy.down.lower[edge] if is_down else hierarchy.up.higher[edge])
        legs.arc[count] = hierarchy.arc[vertex]
        count += 1
