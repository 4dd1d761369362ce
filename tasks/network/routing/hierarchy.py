"""A customisable contraction hierarchy (Dibbelt, Strasser and Wagner 2016) over a graph's arcs and turns.

Its vertices are the arcs, and its edges the turns and the *shortcuts*, so that a turn can have a cost. Which shortcuts
there are follows from the streets alone, and is worked out once. `customised` then gives them the costs of one kind of
rider, under one plan, in the time of a few dozen plain searches.

Vertices are ranked by nested dissection. All higher neighbours of a vertex are its ancestors in the *elimination
tree*, so their *depth* in that tree names them, and a search needs neither a queue nor an array for all vertices.
"""

from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.network.graph.geometry import spread, starts_of
from laneplan.tasks.network.routing.turns import Turns

NO_EDGE = -1


class Edges(NamedTuple):
    """Those that lead upward, or those that lead downward. Each is filed under its lower end, and sorted."""

    first: np.ndarray  # By vertex, into the next three.
    lower: np.ndarray
    higher: np.ndarray
    depth: np.ndarray  # Of the higher end.
    first_below: np.ndarray  # By vertex, into the next two.
    below: np.ndarray  # The edges whose higher end it is.
    onward: np.ndarray  # For each of those: the first edge of the other direction from its lower end to further up.
    turn: np.ndarray  # By edge: its index in `Turns`, or `NO_EDGE` for a shortcut.


class Weights(NamedTuple):
    """Of one direction's `Edges`. A shortcut stands for a downward edge and then an upward one."""

    cost: np.ndarray  # From the start of one arc to the start of the other.
    down_part: np.ndarray  # `NO_EDGE` where the edge is a plain turn.
    up_part: np.ndarray


class Hierarchy(NamedTuple):
    vertex: np.ndarray  # By arc.
    arc: np.ndarray  # By vertex. The two arcs of a link follow each other, and the second is the parent of the first.
    parent: np.ndarray  # By vertex, or -1.
    depth: np.ndarray  # By vertex.
    up: Edges
    down: Edges


class Metric(NamedTuple):
    """A hierarchy's costs."""

    up: Weights
    down: Weights


def hierarchy_of(turns: Turns) -> Hierarchy:
    """The ranks and the shortcuts, which hold for any costs."""
    from_arc = turns.from_arc
    link_rank = _dissection_ranks(from_arc >> 1, turns.onto >> 1, (len(turns.first) - 1) // 2)
    vertex = (2 * link_rank[:, None] + (0, 1)).ravel().astype(np.int32)
    count = len(vertex)
    tails = vertex[from_arc]
    heads = vertex[turns.onto]

    twins = np.arange(0, count, 2, dtype=np.int32)
    lower = np.concatenate([np.minimum(tails, heads), twins])
    higher = np.concatenate([np.maximum(tails, heads), twins + 1])
    parent, depth = _elimination_tree(lower, higher, count)

    up, down = _with_shortcuts(tails, heads, parent)
    keys = tails.astype(np.int64) * count + heads
    reversed_keys = heads.astype(np.int64) * count + tails
    up_edges = _edges(up, down, depth, keys, tails < heads)
    down_edges = _edges(down, up, depth, reversed_keys, heads < tails)
    return Hierarchy(vertex, np.argsort(vertex).astype(np.int32), parent, depth, up_edges, down_edges)


def customised(hierarchy: Hierarchy, turn_cost: np.ndarray) -> Metric:
    """`turn_cost` is in the order of `Turns`, and includes the arc that the turn leaves."""
    with_no_turn = np.append(turn_cost, np.inf)
    weights = []
    for edges in (hierarchy.up, hierarchy.down):
        parts = np.full((2, len(edges.turn)), NO_EDGE, np.int32)
        weights.append(Weights(with_no_turn[edges.turn], *parts))
    up, down = weights
    levels = int(hierarchy.depth.max()) + 1
    _customise(hierarchy.up, hierarchy.down, up, down, np.empty(levels), np.empty((2, levels), np.int32))
    return Metric(up, down)


def _dissection_ranks(link: np.ndarray, onto: np.ndarray, links: int) -> np.ndarray:
    """By link. Those that separate the network into halves come last, and so on within each half."""
    import pymetis
    from scipy.sparse import csr_array

    is_other = link != onto
    if not is_other.any():
        return np.arange(links)
    meeting = csr_array((np.ones(is_other.sum()), (link[is_other], onto[is_other])), shape=(links, links))
    meeting = meeting + meeting.T
    adjacency = pymetis.CSRAdjacency(meeting.indptr.astype(np.int64), meeting.indices.astype(np.int64))
    _, ranks = pymetis.nested_dissection(adjacency, options=pymetis.Options(seed=0))
    return np.asarray(ranks)


def _elimination_tree(lower: np.ndarray, higher: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(higher, kind="stable")
    parent = np.full(count, -1, np.int32)
    depth = np.zeros(count, np.int32)
    _grow_tree(lower[order], higher[order], np.full(count, -1, np.int32), parent, depth)
    return parent, depth


@compiled
def _grow_tree(lower: np.ndarray, higher: np.ndarray, root: np.ndarray, parent: np.ndarray, depth: np.ndarray) -> None:
    """Liu's method, with path compression in `root`."""
    for pair in range(len(lower)):
        vertex = lower[pair]
        while vertex != -1 and vertex != higher[pair]:
            following = root[vertex]
            root[vertex] = higher[pair]
            if following == -1:
                parent[vertex] = higher[pair]
            vertex = following
    for vertex in range(len(parent) - 1, -1, -1):
        if parent[vertex] >= 0:
            depth[vertex] = depth[parent[vertex]] + 1


class _Rows(NamedTuple):
    """One direction's higher ends, ascending for each lower end."""

    first: np.ndarray
    higher: np.ndarray


def _with_shortcuts(tails: np.ndarray, heads: np.ndarray, parent: np.ndarray) -> tuple[_Rows, _Rows]:
    """The upward and the downward edges: one joins two vertices wherever a way over lower vertices does."""
    count = len(parent)
    given = []
    for lower, higher in ((tails, heads), (heads, tails)):
        rows = np.flatnonzero(lower < higher)
        rows = rows[np.argsort(lower[rows], kind="stable")]
        given.append(_Rows(starts_of(lower[rows], count), higher[rows]))
    room = 8 * len(tails) + 8
    while True:
        up, down = (_Rows(np.zeros(count + 1, np.int64), np.empty(room, np.int32)) for _ in range(2))
        waiting_up, waiting_down = (_Waiting(*np.full((3, count), -1, np.int64)) for _ in range(2))
        if _fill_in(given[0], given[1], up, down, waiting_up, waiting_down, parent, np.full(count, -1, np.int64)):
            return _Rows(up.first, up.higher[: up.first[-1]]), _Rows(down.first, down.higher[: down.first[-1]])
        room *= 4


class _Waiting(NamedTuple):
    """Linked lists of the lower vertices whose next edge of one direction ends at a vertex."""

    newest: np.ndarray  # By higher end.
    older: np.ndarray  # By lower end.
    edge: np.ndarray  # By lower end: that next edge.


@compiled
def _fill_in(
    given_up: _Rows,
    given_down: _Rows,
    up: _Rows,
    down: _Rows,
    waiting_up: _Waiting,
    waiting_down: _Waiting,
    parent: np.ndarray,
    seen: np.ndarray,
) -> bool:
    """False if there is too little room."""
    for vertex in range(len(parent)):
        if not _fill_row(vertex, given_up, up, waiting_down, parent, seen, 2 * vertex):
            return False
        if not _fill_row(vertex, given_down, down, waiting_up, parent, seen, 2 * vertex + 1):
            return False
        _move_on(vertex, up, waiting_up)
        _move_on(vertex, down, waiting_down)
    return True


@inlined
def _fill_row(
    vertex: int, given: _Rows, rows: _Rows, opposite: _Waiting, parent: np.ndarray, seen: np.ndarray, mark: int
) -> bool:
    highest = vertex
    for edge in range(given.first[vertex], given.first[vertex + 1]):
        seen[given.higher[edge]] = mark
        highest = max(highest, given.higher[edge])
    lower = opposite.newest[vertex]
    while lower >= 0:
        edge = rows.first[lower + 1] - 1
        while edge >= rows.first[lower] and rows.higher[edge] > vertex:
            seen[rows.higher[edge]] = mark
            highest = max(highest, rows.higher[edge])
            edge -= 1
        lower = opposite.older[lower]

    end = rows.first[vertex]
    ancestor = vertex
    while ancestor != highest:
        ancestor = parent[ancestor]
        if seen[ancestor] == mark:
            if end == len(rows.higher):
                return False
            rows.higher[end] = ancestor
            end += 1
    rows.first[vertex + 1] = end
    return True


@inlined
def _move_on(vertex: int, rows: _Rows, waiting: _Waiting) -> None:
    """Let the vertex, and all that waited for it, wait for the ends of their next edges."""
    waiting.edge[vertex] = rows.first[vertex] - 1
    waiting.older[vertex] = waiting.newest[vertex]
    lower = vertex
    while lower >= 0:
        following = waiting.older[lower]
        waiting.edge[lower] += 1
        if waiting.edge[lower] < rows.first[lower + 1]:
            higher = rows.higher[waiting.edge[lower]]
            waiting.older[lower] = waiting.newest[higher]
            waiting.newest[higher] = lower
        lower = following


def _edges(rows: _Rows, opposite: _Rows, depth: np.ndarray, turn_keys: np.ndarray, is_own: np.ndarray) -> Edges:
    """`turn_keys` have each turn's lower end and then its higher one, where the turn `is_own` to this direction."""
    from scipy.sparse import csr_array

    count = len(depth)
    lower = spread(np.diff(rows.first))[0]
    keys = lower * count + rows.higher
    opposite_keys = spread(np.diff(opposite.first))[0] * count + opposite.higher
    by_higher = csr_array((np.arange(len(keys)), rows.higher, rows.first), shape=(count, count)).tocsc()
    onward = np.searchsorted(opposite_keys, keys, side="right")[by_higher.data]
    turn = np.full(len(keys), NO_EDGE, np.int32)
    turn[np.searchsorted(keys, turn_keys[is_own])] = np.flatnonzero(is_own)
    # Unsigned numbers spare the compiled loops a check for negative indices.
    columns = (rows.first, lower, rows.higher, depth[rows.higher], by_higher.indptr, by_higher.data, onward)
    first, lower, higher, depth, first_below, below, onward = (column.astype(np.uint32) for column in columns)
    return Edges(first, lower, higher, depth, first_below, below, onward, turn)


@compiled
def _customise(up: Edges, down: Edges, ups: Weights, downs: Weights, least: np.ndarray, parts: np.ndarray) -> None:
    for vertex in range(len(up.first) - 1):
        _cheapest_below(vertex, up, down, ups.cost, downs.cost, ups.down_part, ups.up_part, least, parts)
        _cheapest_below(vertex, down, up, downs.cost, ups.cost, downs.up_part, downs.down_part, least, parts)


@inlined
def _cheapest_below(
    vertex: int,
    edges: Edges,
    opposite: Edges,
    cost: np.ndarray,
    opposite_cost: np.ndarray,
    opposite_part: np.ndarray,
    own_part: np.ndarray,
    least: np.ndarray,
    parts: np.ndarray,
) -> None:
    """Give a vertex's edges of one direction the cost of the cheapest way over a lower vertex."""
    for edge in range(edges.first[vertex], edges.first[vertex + 1]):
        least[edges.depth[edge]] = cost[edge]
        parts[0, edges.depth[edge]] = NO_EDGE
        parts[1, edges.depth[edge]] = NO_EDGE
    for slot in range(opposite.first_below[vertex], opposite.first_below[vertex + 1]):
        first_part = opposite.below[slot]
        so_far = opposite_cost[first_part]
        for second_part in range(np.uint64(opposite.onward[slot]), edges.first[opposite.lower[first_part] + 1]):
            total = so_far + cost[second_part]
            depth = edges.depth[second_part]
            if total < least[depth]:
                least[depth] = total
                parts[0, depth] = first_part
                parts[1, depth] = second_part
    for edge in range(edges.first[vertex], edges.first[vertex + 1]):
        cost[edge] = least[edges.depth[edge]]
        opposite_part[edge] = parts[0, edges.depth[edge]]
        own_part[edge] = parts[1, edges.depth[edge]]
