"""The hidden Markov model's compiled search.

A state is a position on an arc, or off the map. The cost of a transition is
proportional to the route's length, so one search from all states of one point finds all states of the next.
Every hypothesis is a chain of records, and the best chain is read backwards at the end of the ride.
"""

import numpy as np

from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.demand.matching.lattice import CELL_M, CELL_ROW, ENTERED, OFF_MAP, SKIPPED, Scratch, Streets
from laneplan.tasks.demand.matching.parameters import HmmParameters
from laneplan.tasks.network.graph.graph import Arcs
from laneplan.tasks.network.graph.legs import Legs
from laneplan.tasks.network.routing.heap import pop, push


@compiled
def match_traces(
    streets: Streets,
    model: HmmParameters,
    fixes: np.ndarray,
    first: np.ndarray,
    work: Scratch,
    legs: Legs,
    error: np.ndarray,
) -> int:
    """Match the traces `fixes[first[i]:first[i + 1]]`, whose rows are x, y, weight and whether a gap precedes.

    Fills `legs`, whose routes are numbered by their first fix, and each matched fix's `error` in metres.
    Returns the number of legs, or -1 if there is too little room.
    """
    count, step = np.int64(0), work.step[0]
    for trace in range(len(first) - 1):
        step.records, step.beam = 0, model.wide_beam / 2
        step.sparse = _mean_step_m(fixes, first[trace], first[trace + 1]) > model.sparse_m
        live = np.int64(0)
        off = best = _record(work, OFF_MAP, 0, 0.0, 0.0, -1, SKIPPED)
        for point in range(first[trace], first[trace + 1]):
            live, off, best = _advance(streets, model, work, fixes, point, point == first[trace], live, off, best)
            if step.full:
                return -1
        count = _read_back(streets.arcs, work.records, best, legs, count, error)
        if count < 0:
            return -1
    return int(count)


@inlined
def _mean_step_m(fixes: np.ndarray, first: int, end: int) -> float:
    """The mean distance between the fixes of one trace, without its gaps."""
    length_m, steps = 0.0, 0
    for point in range(first + 1, end):
        if not fixes[point, 3]:
            east, north = fixes[point, 0] - fixes[point - 1, 0], fixes[point, 1] - fixes[point - 1, 1]
            length_m += np.sqrt(east**2 + north**2)
            steps += 1
    return length_m / max(steps, 1)


@inlined
def _advance(
    streets: Streets,
    model: HmmParameters,
    work: Scratch,
    fixes: np.ndarray,
    point: int,
    opens: bool,
    live: int,
    off: int,
    best: int,
) -> tuple[int, int, int]:
    """One step of the search. Returns the number of live states, the record off the map, and the best record."""
    step, before = work.step[0], point if opens else point - 1
    step.mark, step.point, step.heap, step.states = step.mark + 1, point, 0, 0
    step.x, step.y, step.weight = fixes[point, 0], fixes[point, 1], fixes[point, 2]
    step.east, step.north = step.x - fixes[before, 0], step.y - fixes[before, 1]
    step.beam = min(max(step.beam + 3 * (1 - live / model.crowd), model.beam), model.wide_beam)
    straight, door = np.sqrt(step.east**2 + step.north**2), model.leave
    step.reach_m = model.detour * straight + 4 * model.noise_m
    if opens or fixes[point, 3]:  # After a gap, the ride begins anew.
        live, straight, door = 0, 0.0, 0.0
    if work.records[best].cost + door < work.records[off].cost:
        off = _record(work, OFF_MAP, 0, 0.0, work.records[best].cost + door, best, SKIPPED)
    away = work.records[off].cost + straight * model.per_metre * model.off_metre
    stays_off = _record(work, OFF_MAP, 0, 0.0, away + model.off_point * step.weight, off, SKIPPED)
    step.best = work.records[stays_off].cost + model.leave

    _follow(streets, model, work, live, work.records[best].cost, straight)
    returns = away + door < step.best + model.beam
    if returns or (step.beam > model.rescue and _astray(work.records[best], model)):
        _enter(streets, model, work, away + door if returns else step.best + model.rescue, off)

    live, best = 0, stays_off
    for slot in range(step.states):
        state = work.labels[work.states[slot]].state
        if work.records[state].cost < step.best + step.beam:
            work.live[live], live = state, live + 1
            _learn_drift(streets.pieces, model, work, state)
            if work.records[state].cost < work.records[best].cost:
                best = state
                work.live[live - 1] = work.live[0]  # Following the best first lets the beam cut the others short.
                work.live[0] = state
    return live, stays_off, best


@inlined
def _astray(state: np.void, model: HmmParameters) -> bool:
    """Whether the trace has long run beside this hypothesis, as it would if the true one had been given up."""
    return state["drift_x"] ** 2 + state["drift_y"] ** 2 > (0.4 * model.noise_m) ** 2


@inlined
def _junction_limit(step: np.void, model: HmmParameters) -> float:
    """The cost up to which a hypothesis goes on past a junction. Following one along its arc is cheap; this is not.

    In a sparse trace nearly every step passes a junction, so a lower limit would narrow the whole beam.
    """
    margin = 0.0 if step["sparse"] else model.beam - model.branching
    return step["best"] + step["beam"] - margin


@inlined
def _follow(streets: Streets, model: HmmParameters, work: Scratch, live: int, least: float, straight: float) -> None:
    """Carry the live states along the streets to the present point."""
    arcs, step = streets.arcs, work.step[0]
    for slot in range(live):
        state, parent = work.records[work.live[slot]], work.live[slot]
        _ride(streets, model, work, state.arc, state.vertex, state.at, state.cost, 0.0, parent, 1.0)
        if state.cost > least + model.branching:
            continue
        if state.point != SKIPPED:
            skipped = state.cost + model.outlier * step.weight + straight * model.per_metre
            _offer(work, state.arc, state.vertex, state.at, skipped, parent, SKIPPED)
        back, at = state.arc ^ 1, arcs.length[state.arc] - state.at
        vertex = arcs.first_vertex[back] + arcs.first_vertex[state.arc + 1] - 2 - state.vertex
        east = arcs.vertices[vertex + 1, 0] - arcs.vertices[vertex, 0]
        north = arcs.vertices[vertex + 1, 1] - arcs.vertices[vertex, 1]
        if east * step.east + north * step.north > 0:  # Only a trace that heads back can be a U-turn.
            _ride(streets, model, work, back, vertex, at, state.cost + model.u_turn, 0.0, parent, 1.0)
    while step.heap and work.keys[0] < _junction_limit(step, model):
        arc, bound = work.items[0], work.keys[0]
        step.heap = pop(work.keys, work.items, step.heap)
        came = work.labels[arc]
        if came.settled_mark == step.mark:
            continue
        came.settled_mark = step.mark
        for slot in range(streets.ways[arc].first_turn, streets.ways[arc].end_turn):
            onward = streets.turns[np.uint64(slot)].onto
            turn = streets.turns[np.uint64(slot)].cost
            if bound + turn >= _junction_limit(step, model):
                break
            if onward == arc ^ 1 and step.east * arcs.heading[onward, 0] + step.north * arcs.heading[onward, 1] < 0:
                continue
            label, cost = work.labels[onward], came.exit_cost + turn
            if label.entry_mark != step.mark or cost < label.entry_cost:
                label.entry_mark, label.entry_cost, vertex = step.mark, cost, streets.ways[onward].first_piece
                entered = _record(work, onward, vertex, 0.0, cost, came.exit_record, ENTERED)
                _ride(streets, model, work, onward, vertex, 0.0, cost, came.exit_m, entered, 1.0)


@inlined
def _enter(streets: Streets, model: HmmParameters, work: Scratch, cost: float, off: int) -> None:
    """Come from off the map to any arc near the present point."""
    step, radius = work.step[0], model.radius * model.noise_m
    south = int((step.y - radius) // CELL_M)
    north = int((step.y + radius) // CELL_M)
    for column in range(int((step.x - radius) // CELL_M), int((step.x + radius) // CELL_M) + 1):
        low, high = 0, len(streets.cells)
        while low < high:
            middle = (low + high) >> 1
            below = streets.cells[middle] < column * CELL_ROW + south
            low, high = (middle + 1, high) if below else (low, middle)
        while low < len(streets.cells) and streets.cells[low] <= column * CELL_ROW + north:
            for arc in range(2 * streets.cell_links[low], 2 * streets.cell_links[low] + 2):
                _ride(streets, model, work, arc, streets.arcs.first_vertex[arc], 0.0, cost, 0.0, off, 0.0)
            low += 1


@inlined
def _ride(
    streets: Streets,
    model: HmmParameters,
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
    step, way = work.step[0], streets.ways[np.uint64(arc)]
    unit = way.unit * paid
    fix_x, fix_y = step.x - work.records[parent].drift_x, step.y - work.records[parent].drift_y
    least, least_at, least_vertex = step.best + step.beam, at, vertex
    precision = 1 / model.noise_m**2
    pieces = streets.pieces
    for piece in range(vertex, way.end_piece):
        here = pieces[np.uint64(piece)]
        x, y, start, length, east, north = here.x, here.y, here.start, here.length, here.east, here.north
        if (metres + start - at) * paid > step.reach_m or cost + (start - at) * unit >= least:
            break
        ahead = min(max((fix_x - x) * east + (fix_y - y) * north, at - start, 0.0), length)
        square = ((x + ahead * east - fix_x) ** 2 + (y + ahead * north - fix_y) ** 2) * precision
        if square < model.radius * model.radius:
            miss = square / 2 if square < model.core**2 else model.core * (np.sqrt(square) - model.core / 2)
            total = cost + (start + ahead - at) * unit + miss * step.weight
            if total < least:
                least, least_at, least_vertex = total, start + ahead, piece
    # In a dense trace, the state on the arc before is near enough to stand for the junction itself.
    if step.sparse or least_at > 0.0 or work.records[parent].point != ENTERED:
        _offer(work, arc, least_vertex, least_at, least, parent, step.point)
    rest, label = way.length - at, work.labels[np.uint64(arc)]
    cost, metres = cost + rest * unit, metres + rest
    if paid and metres < step.reach_m and (label.exit_mark != step.mark or cost < label.exit_cost):
        left = np.sqrt((way.end_x - step.x) ** 2 + (way.end_y - step.y) ** 2)
        bound = cost + left * model.per_metre
        if metres + left < step.reach_m + model.noise_m and bound < _junction_limit(step, model):
            label.exit_mark, label.exit_cost, label.exit_m, label.exit_record = step.mark, cost, metres, parent
            step.heap = push(work.keys, work.items, min(step.heap, len(work.keys) - 1), bound, arc)


@inlined
def _offer(work: Scratch, arc: int, vertex: int, at: float, cost: float, parent: int, point: int) -> None:
    """Make this the arc's state, if it is the cheapest so far."""
    step, label = work.step[0], work.labels[arc]
    if cost >= step.best + step.beam:
        return
    if label.state_mark != step.mark:
        label.state_mark, work.states[step.states] = step.mark, arc
        step.states += 1
    elif work.records[label.state].cost <= cost:
        return
    label.state, step.best = _record(work, arc, vertex, at, cost, parent, point), min(step.best, cost)


@inlined
def _record(work: Scratch, arc: int, vertex: int, at: float, cost: float, parent: int, point: int) -> int:
    step = work.step[0]
    if step.records == len(work.records):
        step.full, step.records = 1, step.records - 1
    new = work.records[step.records]
    new.arc, new.vertex, new.at, new.cost, new.parent, new.point = arc, vertex, at, cost, parent, point
    new.drift_x = 0.0 if arc == OFF_MAP else work.records[parent].drift_x
    new.drift_y = 0.0 if arc == OFF_MAP else work.records[parent].drift_y
    step.records += 1
    return step.records - 1


@inlined
def _learn_drift(pieces: np.ndarray, model: HmmParameters, work: Scratch, index: int) -> None:
    """An offset that holds from point to point is one error, and must not be counted anew at each."""
    step, state = work.step[0], work.records[index]
    if state.point >= 0:
        piece = pieces[state.vertex]
        east = step.x - piece.x - (state.at - piece.start) * piece.east
        north = step.y - piece.y - (state.at - piece.start) * piece.north
        state.error = np.sqrt(east**2 + north**2)
        state.drift_x = model.memory * (state.drift_x + model.learning * (east - state.drift_x))
        state.drift_y = model.memory * (state.drift_y + model.learning * (north - state.drift_y))


@inlined
def _read_back(arcs: Arcs, records: np.ndarray, index: int, legs: Legs, count: int, error: np.ndarray) -> int:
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
            error[here.point] = here.error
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
