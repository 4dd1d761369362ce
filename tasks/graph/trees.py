"""The cheapest routes under costs on arcs and turns, by Dijkstra's method.

Labels stand on arcs, not on nodes, so that a turn can have a cost. One search grows a tree from each origin, and
stops when it has reached that origin's last destination. The work therefore follows the origins, not the trips.
"""

from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.graph.costs import Costs, Turns
from laneplan.tasks.graph.graph import Graph, Places
from laneplan.tasks.graph.heap import pop, push
from laneplan.tasks.graph.legs import Legs

_LABEL = np.dtype([("entry", np.float64), ("via", np.int32), ("search", np.int32)], align=True)
"""By arc: the least cost up to its start, the arc before it or -1, and the number of the search that wrote these."""

_LEGS_A_PAIR = 100


class _Tree(NamedTuple):
    labels: np.ndarray
    keys: np.ndarray
    items: np.ndarray


def cheapest_legs(graph: Graph, turns: Turns, costs: Costs, start: Places, end: Places) -> Legs:
    """The route of each pair that is connected, numbered by its row. Pairs of one origin should stand together."""
    is_new_origin = (np.diff(start.arc, prepend=-1) != 0) | (np.diff(start.position, prepend=-1) != 0)
    is_connected = graph.component[start.arc] == graph.component[end.arc]
    most_pushes = len(turns.onto) + 2
    room = _LEGS_A_PAIR * len(start.arc)
    while True:
        tree = _Tree(np.zeros(len(costs.arc), _LABEL), np.empty(most_pushes), np.empty(most_pushes, np.int32))
        legs = Legs.room_for(room)
        count = _route_all(graph.arcs.length, turns, costs, start, end, is_new_origin, is_connected, tree, legs)
        if count >= 0:
            return legs.take(slice(count))
        room *= 4


@compiled
def _route_all(
    length: np.ndarray,
    turns: Turns,
    costs: Costs,
    start: Places,
    end: Places,
    is_new_origin: np.ndarray,
    is_connected: np.ndarray,
    tree: _Tree,
    legs: Legs,
) -> int:
    """Fill `legs` and return their number, or -1 if they do not fit."""
    count = 0
    search = 0
    size = 0
    for pair in range(len(is_connected)):
        source = start.arc[pair]
        target = end.arc[pair]
        if is_new_origin[pair]:
            search += 1
            size = 0
            for arc in (source, source + 1):
                behind = _share_before(length, arc, start.position[pair])
                size = _reach(costs, tree, search, size, arc, -behind * costs.arc[arc], -1)
        if not is_connected[pair]:
            continue
        last = source + (end.position[pair] < start.position[pair])
        while source != target:
            least = np.inf
            for arc in (target, target + 1):
                label = tree.labels[arc]
                total = label.entry + _share_before(length, arc, end.position[pair]) * costs.arc[arc]
                if label.search == search and total < least:
                    least = total
                    last = arc
            if size == 0 or tree.keys[0] >= least:
                break
            size = _grow(turns, costs, tree, search, size, least, target)
        count = _trace(length, tree.labels, last, start.position[pair], end.position[pair], pair, legs, count)
        if count < 0:
            return -1
    return count


@inlined
def _share_before(length: np.ndarray, arc: int, position: float) -> float:
    """The share of an arc that lies before a position, which is measured along the forward arc of its link."""
    share = position / max(length[arc], 1e-9)
    return 1 - share if arc & 1 else share


@inlined
def _reach(costs: Costs, tree: _Tree, search: int, size: int, arc: int, entry: float, via: int) -> int:
    label = tree.labels[arc]
    if label.search == search and label.entry <= entry:
        return size
    label.entry = entry
    label.via = via
    label.search = search
    return push(tree.keys, tree.items, size, entry + costs.arc[arc], arc)


@inlined
def _grow(turns: Turns, costs: Costs, tree: _Tree, search: int, size: int, limit: float, target: int) -> int:
    """Settle arcs until one leads onto the link of the arc `target`, or none that costs under `limit` is left."""
    touched = False
    while size > 0 and tree.keys[0] < limit and not touched:
        cost = tree.keys[0]
        arc = tree.items[0]
        size = pop(tree.keys, tree.items, size)
        if cost > tree.labels[arc].entry + costs.arc[arc]:
            continue  # It was reached more cheaply after this was queued.
        for turn in range(turns.first[arc], turns.first[arc + 1]):
            onto = turns.onto[turn]
            size = _reach(costs, tree, search, size, onto, cost + costs.turn[turn], arc)
            touched |= onto >> 1 == target >> 1
    return size


@inlined
def _trace(
    length: np.ndarray, labels: np.ndarray, last: int, begin: float, finish: float, route: int, legs: Legs, count: int
) -> int:
    """Append the route that ends on the arc `last`. `begin` and `finish` are positions on forward arcs."""
    steps = 0
    arc = last
    while arc >= 0:
        steps += 1
        arc = labels[arc].via
    if count + steps > len(legs.arc):
        return -1
    arc = last
    for leg in range(count + steps - 1, count - 1, -1):
        legs.route[leg] = route
        legs.arc[leg] = arc
        legs.start[leg] = 0.0
        legs.end[leg] = length[arc]
        arc = labels[arc].via
    first = legs.arc[count]
    legs.start[count] = _share_before(length, first, begin) * length[first]
    legs.end[count + steps - 1] = _share_before(length, last, finish) * length[last]
    return count + steps
