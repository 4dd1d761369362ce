"""Simulated annealing for `Bundles`. A single segment seldom gains anything, so a move builds or drops a stretch.

The budget is priced, and not enforced: the price rises while the plan costs too much, and falls while it does not.
The best plan that is within all limits on the way is kept.
"""

from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask, starts_of
from laneplan.tasks.planning.solver.model.bundles import Bundles
from laneplan.tasks.planning.solver.model.limits import Limits

_PRICE_PACE = 0.002  # The change in the logarithm of a price in one move, where its limit is far from met.
_FAR = 0.02  # Of the budget.


class _Problem(NamedTuple):
    weight: Floats  # By demand.
    demand: Ints  # By bundle.
    first_entry: Ints  # By bundle, into the next.
    segment: Ints
    first_use: Ints  # By segment, into the next.
    bundle: Ints
    rows: Floats
    room: Floats


class _State(NamedTuple):
    built: Mask
    missing: Ints  # By bundle: its segments that are not built.
    complete: Ints  # By demand: its bundles that are.
    used: Floats  # By limit.
    price: Floats  # By limit.
    flipped: Ints
    best: Mask
    values: Floats  # Those of the plan and of the best one.


class Annealer:
    """Holds the present plan, and the best one so far."""

    def __init__(self, bundles: Bundles, limits: Limits, price: Floats, start: Mask):
        """`price` is a first guess at each limit's multiplier."""
        sizes = np.bincount(bundles.alternative, minlength=len(bundles.rider))
        self._problem = _Problem(
            weight=bundles.weight,
            demand=bundles.rider,
            first_entry=starts_of(sizes),
            segment=bundles.segment,
            first_use=starts_of(np.bincount(bundles.segment, minlength=bundles.segments)),
            bundle=bundles.alternative[np.argsort(bundles.segment, kind="stable")],
            rows=limits.rows,
            room=limits.room,
        )
        missing = sizes - np.bincount(bundles.alternative[start[bundles.segment]], minlength=len(sizes))
        value = bundles.value(start)
        self._state = _State(
            built=start.copy(),
            missing=missing,
            complete=np.bincount(bundles.rider[missing == 0], minlength=len(bundles.weight)),
            used=limits.rows[:, start].sum(axis=1),
            price=price.copy(),
            flipped=np.empty(bundles.segments, np.int64),
            best=start.copy(),
            values=np.array([value, value if limits.allow(start) else -np.inf]),
        )

    @property
    def best(self) -> Mask | None:
        """None until a plan has been within the limits."""
        return self._state.best.copy() if self._state.values[1] > -np.inf else None

    def run(self, moves: int, temperature: float, random: np.random.Generator) -> None:
        """Try so many moves. The `temperature` is in the unit of the budget, and so follows the budget's price."""
        _anneal(self._problem, self._state, temperature, random.random((moves, 5)))

    def tidied(self) -> Mask:
        """The present plan without what adds nothing, and with whatever bundles the rest of the budget still buys."""
        _tidy(self._problem, self._state)
        return self._state.built.copy()


@compiled
def _anneal(problem: _Problem, state: _State, temperature: float, chances: Floats) -> None:
    for move in range(len(chances)):
        # A segment is drawn first, so that one with few homes behind it is tried as often as a busy one.
        segment = int(chances[move, 0] * len(state.built))
        uses = problem.first_use[segment + 1] - problem.first_use[segment]
        count = 1
        state.flipped[0] = segment
        if uses:
            bundle = problem.bundle[problem.first_use[segment] + int(chances[move, 1] * uses)]
            count = _stretch(problem, state, bundle, segment, chances[move, 2], chances[move, 3])

        change = 0.0
        for flip in range(count):
            sign = -1.0 if state.built[state.flipped[flip]] else 1.0
            for row in range(len(state.price)):
                change -= sign * state.price[row] * problem.rows[row, state.flipped[flip]]
            change += _flip(problem, state, state.flipped[flip])
        if change < temperature * state.price[0] * np.log(chances[move, 4]):
            for flip in range(count):
                _flip(problem, state, state.flipped[flip])
        elif state.values[0] > state.values[1] + 1e-9 and _is_allowed(problem, state):
            state.values[1] = state.values[0]
            for other in range(len(state.built)):
                state.best[other] = state.built[other]

        for row in range(len(state.price)):
            excess = (state.used[row] - problem.room[row]) / (
                _FAR * (abs(problem.room[row]) or problem.room[0]) + 1e-12
            )
            moved = state.price[row] * (1 + _PRICE_PACE * min(max(excess, -1.0), 1.0))
            state.price[row] = min(max(moved, 1e-12), 1e12)


@inlined
def _stretch(problem: _Problem, state: _State, bundle: int, segment: int, before: float, after: float) -> int:
    """Fill `flipped` with all that the bundle lacks or, if the segment is built, with a stretch around that."""
    first = problem.first_entry[bundle]
    last = problem.first_entry[bundle + 1] - 1
    if state.built[segment]:
        own = first
        while problem.segment[own] != segment:
            own += 1
        first = own - int(before * (own - first + 1))
        last = own + int(after * (last - own + 1))
    count = 0
    for entry in range(first, last + 1):
        if state.built[problem.segment[entry]] == state.built[segment]:
            state.flipped[count] = problem.segment[entry]
            count += 1
    return count


@inlined
def _flip(problem: _Problem, state: _State, segment: int) -> float:
    """Build or drop a segment, and return the change in the objective."""
    step = -1 if state.built[segment] else 1
    state.built[segment] = step > 0
    for row in range(len(state.used)):
        state.used[row] += step * problem.rows[row, segment]
    turning = 1 if step > 0 else 0  # The bundles that lack so many segments now are completed, or broken.
    change = 0.0
    for use in range(problem.first_use[segment], problem.first_use[segment + 1]):
        bundle = problem.bundle[use]
        if state.missing[bundle] == turning:
            demand = problem.demand[bundle]
            if state.complete[demand] == 1 - turning:
                change += step * problem.weight[demand]
            state.complete[demand] += step
        state.missing[bundle] -= step
    state.values[0] += change
    return change


@inlined
def _is_allowed(problem: _Problem, state: _State) -> bool:
    for row in range(len(state.used)):  # noqa: SIM110 - compiled code has no generators.
        if state.used[row] > problem.room[row]:
            return False
    return True


@compiled
def _tidy(problem: _Problem, state: _State) -> None:
    while True:
        for segment in range(len(state.built)):
            if state.built[segment] and (_flip(problem, state, segment) < 0 or not _is_allowed(problem, state)):
                _flip(problem, state, segment)
        best = -1
        best_rate = 0.0
        for bundle in range(len(problem.demand)):
            if state.complete[problem.demand[bundle]] == 0:
                rate = _rate_of(problem, state, bundle)
                if rate > best_rate:
                    best = bundle
                    best_rate = rate
        if best < 0:
            return
        for entry in range(problem.first_entry[best], problem.first_entry[best + 1]):
            if not state.built[problem.segment[entry]]:
                _flip(problem, state, problem.segment[entry])


@inlined
def _rate_of(problem: _Problem, state: _State, bundle: int) -> float:
    """What completing the bundle gains for a unit of cost. It is 0 if that breaks a limit."""
    count = 0
    cost = 0.0
    for entry in range(problem.first_entry[bundle], problem.first_entry[bundle + 1]):
        if not state.built[problem.segment[entry]]:
            state.flipped[count] = problem.segment[entry]
            cost += problem.rows[0, problem.segment[entry]]
            count += 1
    if state.used[0] + cost > problem.room[0]:
        return 0.0
    gain = 0.0
    for flip in range(count):
        gain += _flip(problem, state, state.flipped[flip])
    is_allowed = _is_allowed(problem, state)
    for flip in range(count):
        _flip(problem, state, state.flipped[flip])
    return gain / (cost + 1e-12) if is_allowed else 0.0
