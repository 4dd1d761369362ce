"""The cheapest routes under costs on arcs and turns, by Dijkstra's method.

Labels stand on arcs, not on nodes, so that a turn can have a cost. One search grows a tree from each origin, and
stops when it has reached that origin's last destination. The work therefore follows the origins, not the trips.

The queue is a row of buckets by cost (Dial's method). Within a bucket the order is arbitrary, so an arc may be queued
again at a lower cost; the labels are exact once their bucket is empty.
"""

from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.network.graph.graph import Graph, Locations
from laneplan.tasks.network.graph.legs import LEGS_A_ROUTE, NO_ROOM, Legs, share_before
from laneplan.tasks.network.routing.turns import Costs, Turns

_LABEL = np.dtype([("entry", np.float64), ("via", np.int32), ("search", np.int32)], align=True)
"""By arc: the least cost up to its start, the arc before it or -1, and the number of the search that wrote these."""

_BUCKETS = 2**16  # The last takes all that costs more.
_BUCKET_M = 10.0


class _Tree(NamedTuple):
    labels: np.ndarray
    newest: np.ndarray  # By bucket: its newest entry, or 0.
    older: np.ndarray  # By entry: the one before it in its bucket, or 0.
    arc: np.ndarray  # By entry.
    cost: np.ndarray  # By entry: up to the arc's end.
    state: np.ndarray  # The four numbers below.


_SEARCH, _ENTRIES, _BUCKET, _LAST_BUCKET = range(4)


def cheapest_legs(graph: Graph, turns: Turns, costs: Costs, start: Locations, end: Locations) -> Legs:
    """The route of each pair that is connected, numbered by its row. Pairs of one origin should stand together."""
    is_new_origin = (np.diff(start.arc, prepend=-1) != 0) | (np.diff(start.position, prepend=-1) != 0)
    is_connected = graph.component[start.arc] == graph.component[end.arc]
    entries = len(turns.onto) + 1000
    room = LEGS_A_ROUTE * len(start.arc)
    while True:
        queue = (
            np.zeros(_BUCKETS, np.int32),
            np.empty(entries, np.int32),
            np.empty(entries, np.int32),
            np.empty(entries),
        )
        tree = _Tree(np.zeros(len(costs.arc), _LABEL), *queue, np.zeros(4, np.int64))
        legs = Legs.room_for(room)
        count = _route_all(graph.arcs.length, turns, costs, start, end, is_new_origin, is_connected, tree, legs)
        if count != NO_ROOM:
            return legs.take(slice(count))
        entries *= 2
        room *= 4


@compiled
def _route_all(
    length: np.ndarray,
    turns: Turns,
    costs: Costs,
    start: Locations,
    end: Locations,
    is_new_origin: np.ndarray,
    is_connected: np.ndarray,
    tree: _Tree,
    legs: Legs,
) -> int:
    """Fill `legs` and return their number, or `NO_ROOM` if they or the queue need more room."""
    count = 0
    state = tree.state
    for pair in range(len(is_connected)):
        source = start.arc[pair]
        target = end.arc[pair]
        if is_new_origin[pair]:
            for bucket in range(state[_LAST_BUCKET] + 1):
                tree.newest[bucket] = 0
            state[_SEARCH] += 1
            state[_ENTRIES] = state[_BUCKET] = state[_LAST_BUCKET] = 0
            for arc in (source, source + 1):
                _reach(costs, tree, arc, -share_before(length, arc, start.position[pair]) * costs.arc[arc], -1)
        if not is_connected[pair]:
            continue
        last = source + (end.position[pair] < start.position[pair])
        while source != target:
            least = np.inf
            for arc in (target, target + 1):
                label = tree.labels[arc]
                total = label.entry + share_before(length, arc, end.position[pair]) * costs.arc[arc]
                if label.search == state[_SEARCH] and total < least:
                    least = total
                    last = arc
            if state[_BUCKET] > state[_LAST_BUCKET] or state[_BUCKET] * _BUCKET_M >= least:
                break
            if not _empty_bucket(turns, costs, tree):
                return NO_ROOM
        count = _trace(length, tree.labels, last, start.position[pair], end.position[pair], pair, legs, count)
        if count == NO_ROOM:
            return NO_ROOM
    return count


@inlined
def _reach(costs: Costs, tree: _Tree, arc: int, entry: float, via: int) -> None:
    label = tree.labels[arc]
    state = tree.state
    if label.search == state[_SEARCH] and label.entry <= entry:
        return
    label.entry = entry
    label.via = via
    label.search = state[_SEARCH]
    cost = entry + costs.arc[arc]
    bucket = int(min(cost * (1 / _BUCKET_M), _BUCKETS - 1))
    state[_LAST_BUCKET] = max(state[_LAST_BUCKET], bucket)
    state[_ENTRIES] += 1
    slot = state[_ENTRIES]
    tree.older[slot] = tree.newest[bucket]
    tree.arc[slot] = arc
    tree.cost[slot] = cost
    tree.newest[bucket] = slot


@inlined
def _empty_bucket(turns: Turns, costs: Costs, tree: _Tree) -> bool:
    """Go on from each arc of the cheapest bucket. False if the queue is full."""
    bucket = tree.state[_BUCKET]
    while tree.newest[bucket]:
        slot = tree.newest[bucket]
        tree.newest[bucket] = tree.older[slot]
        arc = tree.arc[slot]
        cost = tree.cost[slot]
        if cost > tree.labels[arc].entry + costs.arc[arc]:
            continue  # It was reached more cheaply after this was queued.
        if tree.state[_ENTRIES] + turns.first[arc + 1] - turns.first[arc] >= len(tree.arc):
            return False
        for turn in range(turns.first[arc], turns.first[arc + 1]):
            _reach(costs, tree, turns.onto[turn], cost + costs.turn[turn], arc)
    tree.state[_BUCKET] += 1
    return True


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
        return NO_ROOM
    arc = last
    for leg in range(count + steps - 1, count - 1, -1):
        legs.route[leg] = route
        legs.arc[leg] = arc
        legs.start[leg] = 0.0
        legs.end[leg] = length[arc]
        arc = labels[arc].via
    first = legs.arc[count]
    legs.start[count] = share_before(length, first, begin) * length[first]
    legs.end[count + steps - 1] = share_before(length, last, finish) * length[last]
    return count + steps
