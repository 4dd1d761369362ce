"""An incremental plan on the exact logit objective.

A fixed-route plan tells what flipping a segment does to the utility of each route. From that, this
module works out what it does to the value of each pair, and sums those changes by segment.
"""

import math
from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask
from laneplan.tasks.planning.solver.logit.objective import ChoiceObjective
from laneplan.tasks.planning.solver.model.incremental import FixedRoutePlan


class _Pairs(NamedTuple):
    """A slot is a pair and a segment on one of its routes. Each `_start` array gives ranges of the arrays after it."""

    route_start: Ints  # By pair.
    route: Ints
    slot_start: Ints  # By pair.
    segment: Ints
    entry_start: Ints  # By slot.
    position: Ints
    position_route: Ints
    demand: Floats
    logsum: bool


class _State(NamedTuple):
    utility: Floats  # By route.
    odds: Floats  # By route: exp(utility), relative to the pair's highest.
    shift: Floats  # By route: what the flip that is being valued does to its utility.
    slot_gain: Floats  # Each slot's part of its segment's gain.


class LogitPlan:
    """An incremental plan under route choice."""

    def __init__(self, objective: ChoiceObjective, built: Mask):
        pieces = objective.routes.pieces
        sets = objective.sets
        count = max(len(built), 1)
        self._routes = FixedRoutePlan(objective.routes.with_weights(np.ones(len(pieces.weight))), built)
        self.built = self._routes.built
        self.value = objective.value(built)
        self.gain = objective.routes.linear.copy()

        route = np.repeat(objective.route, np.diff(pieces.start))
        key = sets.pair[route] * count + pieces.segment
        position = np.argsort(key, kind="stable")
        entry_start = np.append(np.flatnonzero(np.diff(key[position], prepend=-1)), len(key))
        self._slot_pair, segment = np.divmod(key[position[entry_start[:-1]]], count)
        slot_start = np.searchsorted(self._slot_pair, np.arange(len(sets.demand) + 1))
        self._pairs = _Pairs(
            route_start=sets.start,
            route=sets.members,
            slot_start=slot_start,
            segment=segment,
            entry_start=entry_start,
            position=position,
            position_route=route[position],
            demand=sets.demand,
            logsum=objective.logsum,
        )
        self._by_segment = np.argsort(segment, kind="stable")
        self._segment_start = np.searchsorted(segment[self._by_segment], np.arange(count + 1))
        utility = objective.utilities(built)
        self._state = _State(utility, np.zeros(len(utility)), np.zeros(len(utility)), np.zeros(len(segment)))
        _revalue(self._pairs, np.arange(len(sets.demand)), self._state, self._routes.part, self.built, self.gain)

    def flip(self, segment: int) -> int:
        sign = -1.0 if self.built[segment] else 1.0
        self.value += sign * self.gain[segment]
        slots = self._by_segment[self._segment_start[segment] : self._segment_start[segment + 1]]
        _move_utilities(self._pairs, slots, self._state.utility, self._routes.part, sign)
        work = self._routes.flip(segment)
        changed = self._slot_pair[slots]
        return work + _revalue(self._pairs, changed, self._state, self._routes.part, self.built, self.gain)


@compiled
def _move_utilities(pairs: _Pairs, slots: Ints, utility: Floats, part: Floats, sign: float) -> None:
    for slot in slots:
        for entry in range(pairs.entry_start[slot], pairs.entry_start[slot + 1]):
            utility[pairs.position_route[entry]] += sign * part[pairs.position[entry]]


@compiled
def _sums(pairs: _Pairs, pair: int, state: _State) -> tuple[float, float, float]:
    """The highest of the shifted utilities, and relative to it the sum of the odds and of odds times utility."""
    top = -np.inf
    total = 0.0
    weighted = 0.0
    for member in range(pairs.route_start[pair], pairs.route_start[pair + 1]):
        top = max(top, state.utility[pairs.route[member]] + state.shift[pairs.route[member]])
    for member in range(pairs.route_start[pair], pairs.route_start[pair + 1]):
        below = state.utility[pairs.route[member]] + state.shift[pairs.route[member]] - top
        if below > -40.0:
            odds = math.exp(below)
            total += odds
            weighted += odds * below
    return top, total, weighted


@compiled
def _revalue(pairs: _Pairs, changed: Ints, state: _State, part: Floats, built: Mask, gain: Floats) -> int:
    """Work out anew what flipping each of their segments does to these pairs."""
    utility, odds, shift, slot_gain = state
    work = 0
    for pair in changed:
        top, total, weighted = _sums(pairs, pair, state)
        value = math.log(total) if pairs.logsum else weighted / total
        for member in range(pairs.route_start[pair], pairs.route_start[pair + 1]):
            odds[pairs.route[member]] = math.exp(utility[pairs.route[member]] - top)
        for slot in range(pairs.slot_start[pair], pairs.slot_start[pair + 1]):
            first = pairs.entry_start[slot]
            end = pairs.entry_start[slot + 1]
            sign = -1.0 if built[pairs.segment[slot]] else 1.0
            for entry in range(first, end):
                shift[pairs.position_route[entry]] += sign * part[pairs.position[entry]]
            new_top = top
            new_total = total
            new_weighted = weighted
            for entry in range(first, end):
                route = pairs.position_route[entry]
                if entry == first or route != pairs.position_route[entry - 1]:
                    below = utility[route] - top
                    new_odds = math.exp(min(below + shift[route], 300.0))
                    new_total += new_odds - odds[route]
                    new_weighted += new_odds * (below + shift[route]) - odds[route] * below
            if not 1e-4 < new_total < 1e100:  # The update lost its digits, or overflowed.
                new_top, new_total, new_weighted = _sums(pairs, pair, state)
            for entry in range(first, end):
                shift[pairs.position_route[entry]] = 0.0
            new_value = math.log(new_total) if pairs.logsum else new_weighted / new_total
            new_gain = sign * pairs.demand[pair] * (new_top - top + new_value - value)
            gain[pairs.segment[slot]] += new_gain - slot_gain[slot]
            slot_gain[slot] = new_gain
            work += end - first
    return work
