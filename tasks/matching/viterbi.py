"""The hidden Markov model's compiled search.

A state is a position on an arc, or off the map. Costs are negative log probabilities. The cost of a transition is
proportional to the route's length, so one search from all states of one point finds all states of the next.
Every hypothesis is a chain of records, and the best chain is read backwards at the end of the ride.
"""

from typing import NamedTuple

import numpy as np

from laneplan.tasks.graph.graph import Arcs
from laneplan.tasks.graph.kernels import kernel, pop, push
from laneplan.tasks.graph.legs import Legs

CELL_M = 64.0
CELL_ROW = 2**24
OFF_MAP, ENTERED, SKIPPED = -1, -1, -2

# `point` is the observation that the record explains, or ENTERED at the start of an arc, or SKIPPED for an outlier.
RECORD = np.dtype(
    [(n, "i4") for n in ("arc", "vertex", "parent", "point")] + [("at", "f8"), ("cost", "f8")], align=True
)
# By arc, each valid while its mark is the current one: its best state, its cheapest entry, and its cheapest exit.
LABEL = np.dtype(
    [(name, "i4") for name in ("state_mark", "state", "entry_mark", "exit_mark", "exit_record", "settled_mark")]
    + [(name, "f8") for name in ("entry_cost", "exit_cost", "exit_m")],
    align=True,
)
# The running values of the search for one point.
STEP = np.dtype(
    [(name, "i8") for name in ("mark", "point", "records", "heap", "states", "full")]
    + [(name, "f8") for name in ("x", "y", "weight", "best", "reach_m")]
)


class Model(NamedTuple):
    noise_m: float
    per_metre: float  # Of a route along the most pleasant kind of way.
    turn: float = 1.0  # For a right angle.
    u_turn: float = 5.0
    core: float = 2.0  # Beyond this many standard deviations, an error's cost grows in proportion, not in square.
    radius: float = 6.0  # In standard deviations.
    outlier: float = 8.0
    leave: float = 9.0  # For leaving the map, and again for coming back.
    off_point: float = 4.0
    off_metre: float = 2.0  # In units of `per_metre`.
    beam: float = 10.0  # States that cost this much more than the best are given up.
    detour: float = 2.0  # The longest route between two points, over the straight line.


class Streets(NamedTuple):
    arcs: Arcs
    unit: np.ndarray  # By arc: the cost of a metre.
    cells: np.ndarray  # Ascending keys of grid cells, one for each link that passes through.
    cell_links: np.ndarray


class Scratch(NamedTuple):
    step: np.ndarray
    records: np.ndarray
    labels: np.ndarray
    states: np.ndarray  # The arcs that have a state for this point.
    live: np.ndarray  # The records of the states of the point before.
    keys: np.ndarray
    items: np.ndarray

    @classmethod
    def of_size(cls, arcs: int, records: int) -> "Scratch":
        lists = np.empty(arcs, np.int64), np.empty(arcs, np.int64), np.empty(8 * arcs), np.empty(8 * arcs, np.int64)
        return cls(np.zeros(1, STEP), np.empty(records, RECORD), np.zeros(arcs, LABEL), *lists)


@kernel
def match_traces(
    streets: Streets, model: Model, fixes: np.ndarray, first: np.ndarray, work: Scratch, legs: Legs, error: np.ndarray
) -> int:
    """Match the traces `fixes[first[i]:first[i + 1]]`, whose rows are x, y, weight and whether a gap precedes.

    Fills `legs`, whose routes are numbered by their first fix, and each matched fix's `error` in metres.
    Returns the number of legs, or -1 if there is too little room.
    """
    count, step = np.int64(0), work.step[0]
    for trace in range(len(first) - 1):
        step.records = 0
        live = np.int64(0)
        off = best = _record(work, OFF_MAP, 0, 0.0, 0.0, -1, SKIPPED)
        for point in range(first[trace], first[trace + 1]):
            before = max(point - 1, first[trace])
            straight = np.hypot(fixes[point, 0] - fixes[before, 0], fixes[point, 1] - fixes[before, 1])
            step.mark, step.point, step.heap, step.states = step.mark + 1, point, 0, 0
            step.x, step.y, step.weight = fixes[point, 0], fixes[point, 1], fixes[point, 2]
            step.reach_m = model.detour * straight + 4 * model.noise_m
            free = fixes[point, 3] > 0 or point == before
            if free:
                live, straight = np.int64(0), 0.0
            door = 0.0 if free else model.leave
            if work.records[best].cost + door < work.records[off].cost:
                off = _record(work, OFF_MAP, 0, 0.0, work.records[best].cost + door, best, SKIPPED)
            away = work.records[off].cost + straight * model.per_metre * model.off_metre
            step.best = away + model.off_point * step.weight
            stays_off = _record(work, OFF_MAP, 0, 0.0, step.best, off, SKIPPED)
            _follow(streets, model, work, live, straight)
            if away + door < step.best + model.beam:
                _enter(streets, model, work, away + door, off)
            off = best = stays_off
            live = np.int64(0)
            for slot in range(step.states):
                state = work.labels[work.states[slot]].state
                if work.records[state].cost < step.best + model.beam:
                    work.live[live], live = state, live + 1
                    if work.records[state].cost < work.records[best].cost:
                        best = state
            if step.full:
                return -1
        count = _read_back(streets.arcs, work.records, best, fixes, legs, count, error)
        if count < 0:
            return -1
    return int(count)


@kernel
def _follow(streets: Streets, model: Model, work: Scratch, live: int, straight: float) -> None:
    """Carry the live states along the streets to the present point."""
    arcs, step = streets.arcs, work.step[0]
    for slot in range(live):
        state = work.records[work.live[slot]]
        _ride(streets, model, work, state.arc, state.vertex, state.at, state.cost, 0.0, work.live[slot], 1.0)
    for slot in range(live):
        state, parent = work.records[work.live[slot]], work.live[slot]
        skipped = state.cost + model.outlier * step.weight + straight * model.per_metre
        _offer(model, work, state.arc, state.vertex, state.at, skipped, parent, SKIPPED)
        if state.cost + model.u_turn < step.best + model.beam:
            back, at = state.arc ^ 1, arcs.length[state.arc] - state.at
            vertex = arcs.first_vertex[back] + arcs.first_vertex[state.arc + 1] - 2 - state.vertex
            _ride(streets, model, work, back, vertex, at, state.cost + model.u_turn, 0.0, parent, 1.0)
    while step.heap and work.keys[0] < step.best + model.beam:
        arc, bound = work.items[0], work.keys[0]
        step.heap = pop(work.keys, work.items, step.heap)
        came = work.labels[arc]
        if came.settled_mark == step.mark:
            continue
        came.settled_mark = step.mark
        for slot in range(arcs.first_out[arcs.head[arc]], arcs.first_out[arcs.head[arc] + 1]):
            onward = arcs.out[slot]
            bend = (
                1
                + arcs.heading[arc ^ 1, 0] * arcs.heading[onward, 0]
                + arcs.heading[arc ^ 1, 1] * arcs.heading[onward, 1]
            )
            turn = model.u_turn if onward == arc ^ 1 else model.turn * bend
            label, cost = work.labels[onward], came.exit_cost + turn
            if bound + turn < step.best + model.beam and (label.entry_mark != step.mark or cost < label.entry_cost):
                label.entry_mark, label.entry_cost, vertex = step.mark, cost, arcs.first_vertex[onward]
                entered = _record(work, onward, vertex, 0.0, cost, came.exit_record, ENTERED)
                _ride(streets, model, work, onward, vertex, 0.0, cost, came.exit_m, entered, 1.0)


@kernel
def _enter(streets: Streets, model: Model, work: Scratch, cost: float, off: int) -> None:
    """Come from off the map to any arc near the present point."""
    step, radius = work.step[0], model.radius * model.noise_m
    for column in range(int((step.x - radius) // CELL_M), int((step.x + radius) // CELL_M) + 1):
        low, high = 0, len(streets.cells)
        while low < high:
            middle = (low + high) >> 1
            below = streets.cells[middle] < column * CELL_ROW + (step.y - radius) // CELL_M
            low, high = (middle + 1, high) if below else (low, middle)
        while low < len(streets.cells) and streets.cells[low] <= column * CELL_ROW + (step.y + radius) // CELL_M:
            for arc in range(2 * streets.cell_links[low], 2 * streets.cell_links[low] + 2):
                _ride(streets, model, work, arc, streets.arcs.first_vertex[arc], 0.0, cost, 0.0, off, 0.0)
            low += 1


@kernel
def _ride(
    streets: Streets,
    model: Model,
    work: Scratch,
    arc: int,
    vertex: int,
    at: float,
    cost: float,
    metres: float,
    parent: int,
    paid: float,
) -> None:
    """Go along an arc from `at`: offer the place that best explains the point, and queue the arc's end.

    `metres` were ridden since the point before. With `paid` 0 the rider comes from off the map, anywhere along it.
    """
    step, vertices, unit = work.step[0], streets.arcs.vertices, streets.unit[arc] * paid
    least, least_at, least_vertex, end = np.inf, at, vertex, streets.arcs.first_vertex[arc + 1] - 1
    for piece in range(vertex, end):
        x, y, start = vertices[piece, 0], vertices[piece, 1], vertices[piece, 2]
        if (metres + start - at) * paid > step.reach_m:
            break
        length = max(vertices[piece + 1, 2] - start, 1e-9)
        east, north = (vertices[piece + 1, 0] - x) / length, (vertices[piece + 1, 1] - y) / length
        ahead = min(max((step.x - x) * east + (step.y - y) * north, at - start, 0.0), length)
        square = ((x + ahead * east - step.x) ** 2 + (y + ahead * north - step.y) ** 2) / model.noise_m**2
        if square < model.radius**2:
            miss = square / 2 if square < model.core**2 else model.core * (np.sqrt(square) - model.core / 2)
            total = cost + (start + ahead - at) * unit + miss * step.weight
            if total < least:
                least, least_at, least_vertex = total, start + ahead, piece
    _offer(model, work, arc, least_vertex, least_at, least, parent, step.point)
    rest, label = streets.arcs.length[arc] - at, work.labels[arc]
    cost, metres = cost + rest * unit, metres + rest
    if paid and metres < step.reach_m and (label.exit_mark != step.mark or cost < label.exit_cost):
        left = np.sqrt((vertices[end, 0] - step.x) ** 2 + (vertices[end, 1] - step.y) ** 2)
        bound = cost + max(left - model.noise_m, 0.0) * model.per_metre
        if metres + left < step.reach_m + model.noise_m and bound < step.best + model.beam:
            label.exit_mark, label.exit_cost, label.exit_m, label.exit_record = step.mark, cost, metres, parent
            step.heap = push(work.keys, work.items, min(step.heap, len(work.keys) - 1), bound, arc)


@kernel
def _offer(model: Model, work: Scratch, arc: int, vertex: int, at: float, cost: float, parent: int, point: int) -> None:
    """Make this the arc's state, if it is the cheapest so far."""
    step, label = work.step[0], work.labels[arc]
    if cost >= step.best + model.beam:
        return
    if label.state_mark != step.mark:
        label.state_mark, work.states[step.states] = step.mark, arc
        step.states += 1
    elif work.records[label.state].cost <= cost:
        return
    label.state, step.best = _record(work, arc, vertex, at, cost, parent, point), min(step.best, cost)


@kernel
def _record(work: Scratch, arc: int, vertex: int, at: float, cost: float, parent: int, point: int) -> int:
    step = work.step[0]
    if step.records == len(work.records):
        step.full, step.records = 1, step.records - 1
    new = work.records[step.records]
    new.arc, new.vertex, new.at, new.cost, new.parent, new.point = arc, vertex, at, cost, parent, point
    step.records += 1
    return step.records - 1


@kernel
def _read_back(
    arcs: Arcs, records: np.ndarray, index: int, fixes: np.ndarray, legs: Legs, count: int, error: np.ndarray
) -> int:
    """Append the legs of the chain that ends at `index`, the last leg first."""
    part_from, fresh, end = count, True, -1.0
    while records[index].parent >= 0:
        here = records[index]
        index, parent = here.parent, records[here.parent]
        if here.arc == OFF_MAP:
            continue
        if fresh:
            if count == len(legs.arc):
                return -1
            legs.arc[count], legs.end[count] = here.arc, here.at if end < 0 else end
            count += 1
        if here.point >= 0:
            a, b = here.vertex, here.vertex + 1
            share = (here.at - arcs.vertices[a, 2]) / max(arcs.vertices[b, 2] - arcs.vertices[a, 2], 1e-9)
            east = arcs.vertices[a, 0] + share * (arcs.vertices[b, 0] - arcs.vertices[a, 0]) - fixes[here.point, 0]
            north = arcs.vertices[a, 1] + share * (arcs.vertices[b, 1] - arcs.vertices[a, 1]) - fixes[here.point, 1]
            error[here.point] = np.hypot(east, north)
        legs.start[count - 1], fresh, end = here.at, here.point == ENTERED or parent.arc != here.arc, -1.0
        if parent.arc == OFF_MAP:
            for leg in range(part_from, count):
                legs.route[leg] = here.point
            part_from = count
        elif here.point == ENTERED:
            end = arcs.length[parent.arc]
        elif fresh:  # A U-turn within the link.
            legs.start[count - 1] = arcs.length[here.arc] - parent.at
    return count
