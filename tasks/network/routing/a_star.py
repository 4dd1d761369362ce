"""The cheapest routes by A* search, without costs for turns, and further ones that avoid the streets of the first.

The paper's choice sets and the simulated riders use this, since it can change the costs after each route. Inferred
routes need costs for turns, and use `search`.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.tasks.compiled import compiled, in_threads, inlined
from laneplan.tasks.network.graph.graph import Arcs, Graph, Locations
from laneplan.tasks.network.graph.legs import Legs, segment_routes
from laneplan.tasks.network.routing.heap import pop, push

_BATCH = 2000
_SHARED_FROM = 8  # With this many pairs from one origin, one undirected search beats a directed search each.
_PENALTY = 1.3  # On the arcs of a route, for each later round.


class _Search(NamedTuple):
    cost: np.ndarray  # By node: the least cost so far.
    via: np.ndarray  # By node: the arc by which it was reached, or -1 - arc for the route's first.
    seen: np.ndarray  # By node: 2 * search once reached, and one more once settled.
    keys: np.ndarray
    items: np.ndarray
    factor: np.ndarray  # By arc: the penalties of earlier rounds.


class Router:
    """Routes by `cost` (by arc, for a metre), which is the links' own unless given.

    A `haste` above 1 searches less and may miss the cheapest route by that factor.
    """

    def __init__(self, graph: Graph, cost: np.ndarray | None = None, *, haste: float = 1.0):
        self.graph = graph
        # Without ties, a pair's route is the same whichever search finds it.
        tie_break = 1 + 1e-6 * np.random.default_rng(0).random(len(graph.cost))
        self._cost = (graph.cost if cost is None else cost) * tie_break
        self._pull = float(self._cost.min()) * haste

    def routes(
        self, start: Locations, end: Locations, *, rounds: int = 1, geometry: bool = False, threads: int | None = None
    ) -> pl.DataFrame:
        """The `segment_routes` of the pairs that are connected, numbered as in `legs`."""
        order = np.lexsort((start.position, start.arc))

        def batch(first: int) -> pl.DataFrame:
            rows = order[first : first + _BATCH]
            legs = self.legs(start.take(rows), end.take(rows), rounds=rounds)
            found = segment_routes(self.graph, legs, geometry=geometry)
            pair, turn = np.divmod(found["route"].to_numpy(), rounds)
            return found.with_columns(route=rows[pair] * rounds + turn)

        return pl.concat(in_threads(batch, range(0, max(len(order), 1), _BATCH), threads)).sort("route")

    def legs(self, start: Locations, end: Locations, *, rounds: int = 1) -> Legs:
        """Route `pair * rounds + round` joins that pair. Each round shuns the arcs of the rounds before it."""
        arcs = self.graph.arcs
        moved = np.diff(start.arc, prepend=-1).astype(bool) | np.diff(start.position, prepend=-1).astype(bool)
        origin = np.cumsum(moved)
        shared = (np.bincount(origin)[origin] >= _SHARED_FROM) & (rounds == 1)
        pull = np.where(shared, 0.0, self._pull)  # Without a pull toward one goal, a search serves any.
        resume = shared & ~moved
        reachable = self.graph.component[start.arc] == self.graph.component[end.arc]
        goal = self.graph.xy_at(end.arc, end.position)
        nodes = len(arcs.node_xy)
        room = 100 * len(start.arc) * rounds  # A guess, since compiled code cannot grow an array.
        while True:
            heap = np.empty(len(arcs.head) + 2), np.empty(len(arcs.head) + 2, np.int64)
            labels = np.empty(nodes), np.empty(nodes, np.int64), np.zeros(nodes, np.int64)
            search = _Search(*labels, *heap, np.ones(len(arcs.head)))
            legs = Legs.room_for(room)
            count = _route_all(arcs, self._cost, start, end, goal, pull, resume, reachable, rounds, search, legs)
            if count >= 0:
                return legs.take(slice(count))
            room *= 4


@compiled
def _route_all(
    arcs: Arcs,
    cost: np.ndarray,
    start: Locations,
    end: Locations,
    goal: np.ndarray,
    pull: np.ndarray,
    resume: np.ndarray,
    reachable: np.ndarray,
    rounds: int,
    search: _Search,
    legs: Legs,
) -> int:
    """Fill `legs` and return their number, or -1 if they do not fit."""
    count = np.int64(0)
    mark = np.int64(0)
    size = np.int64(0)
    for pair in range(len(pull)):
        first_leg = count
        source = start.arc[pair]
        begin = start.position[pair]
        target = end.arc[pair]
        finish = end.position[pair]
        aim = (goal[pair, 0], goal[pair, 1], pull[pair])
        for turn in range(rounds):
            if not resume[pair]:
                mark += 2  # A new mark voids all labels, so none has to be cleared.
                size = np.int64(0)
                for arc, metres in ((source, arcs.length[source] - begin), (source + 1, begin)):
                    size = _reach(arcs, search, mark, size, arcs.head[arc], metres * cost[arc], -1 - arc, aim)
            if not reachable[pair]:
                break
            best = np.inf
            last = -1 - (source + (finish < begin))
            if source == target:
                best = abs(finish - begin) * cost[-1 - last]
            while True:
                for arc, metres in ((target, finish), (target + 1, arcs.length[target] - finish)):
                    node = arcs.head[arc ^ 1]
                    if search.seen[node] > mark and search.cost[node] + metres * cost[arc] < best:
                        best = search.cost[node] + metres * cost[arc]
                        last = arc
                if size == 0 or search.keys[0] >= best:
                    break
                size = _settle(arcs, cost, search, mark, size, aim)
            before = count
            count = _trace(arcs, search.via, last, begin, finish, pair * rounds + turn, legs, count)
            if count < 0:
                return -1
            if rounds > 1:
                for leg in range(before, count):
                    search.factor[legs.arc[leg]] *= _PENALTY
        for leg in range(first_leg, count):
            search.factor[legs.arc[leg]] = 1.0
    return int(count)


@inlined
def _reach(arcs: Arcs, search: _Search, mark: int, size: int, node: int, cost: float, via: int, aim: tuple) -> int:
    if search.seen[node] > mark or (search.seen[node] == mark and search.cost[node] <= cost):
        return size
    search.seen[node] = mark
    search.cost[node] = cost
    search.via[node] = via
    ahead = np.sqrt((arcs.node_xy[node, 0] - aim[0]) ** 2 + (arcs.node_xy[node, 1] - aim[1]) ** 2)
    return push(search.keys, search.items, size, cost + aim[2] * ahead, node)


@inlined
def _settle(arcs: Arcs, cost: np.ndarray, search: _Search, mark: int, size: int, aim: tuple) -> int:
    node = search.items[0]
    size = pop(search.keys, search.items, size)
    if search.seen[node] == mark:
        search.seen[node] += 1
        for slot in range(arcs.first_out[node], arcs.first_out[node + 1]):
            arc = arcs.out[slot]
            total = search.cost[node] + arcs.length[arc] * cost[arc] * search.factor[arc]
            size = _reach(arcs, search, mark, size, arcs.head[arc], total, arc, aim)
    return size


@inlined
def _trace(
    arcs: Arcs, via: np.ndarray, last: int, begin: float, finish: float, route: int, legs: Legs, count: int
) -> int:
    """Append the route that ends on arc `last`. `begin` and `finish` are positions on forward arcs."""
    steps, step = 1, last
    while step >= 0:
        steps += 1
        step = via[arcs.head[step ^ 1]]
    if count + steps > len(legs.arc):
        return -1
    step = last
    for leg in range(count + steps - 1, count - 1, -1):
        arc = step if step >= 0 else -1 - step
        legs.route[leg] = route
        legs.arc[leg] = arc
        legs.start[leg] = 0.0
        legs.end[leg] = arcs.length[arc]
        if leg == count:
            legs.start[leg] = arcs.length[arc] - begin if arc & 1 else begin
        if leg == count + steps - 1:
            legs.end[leg] = arcs.length[arc] - finish if arc & 1 else finish
        step = via[arcs.head[arc ^ 1]]
    return count + steps
