"""The dual bound: a dual value for each segment, such that for every plan X

    F(X) ≤ F(nothing) + Σ over j in X of dual(j)

Build a piece's segments in any order, and give each what it adds. With a convex utility the
inequality holds, and it still holds for an average over orders. So a knapsack on the duals bounds
the optimum. Moving dual value from segments that have more than their price to those that have less
lowers that bound, down to the Lagrangian one. A sweep does so a piece at a time, by minimising

    Σ (dual − price)² / scale

This is block-coordinate Frank-Wolfe on the base polytope of F.
"""

import copy
from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled, in_threads
from laneplan.tasks.planning.solver.arrays import THREADED_POSITIONS, Floats, Ints, in_parts
from laneplan.tasks.planning.solver.model.objective import Objective
from laneplan.tasks.planning.solver.model.pieces import Pieces
from laneplan.tasks.planning.solver.model.utility import run_utility

OVERSHOOT = 1.6  # Steps longer than the line search's even out long corridors sooner.
SWEEP_SHARE = 0.2  # About this share of the pieces is visited in a sweep.
BLOCK = 256  # Threads take turns at blocks of so many pieces.

_GAIN, _RANK, _EDGE, _LEFT_UTILITY = range(4)  # The rows of the scratch array.


class _Ledger(NamedTuple):
    part: Floats  # Each position's part of its segment's dual value.
    progress: Floats  # Of each piece, at its last visits.
    surplus: Floats  # (dual − price) / scale.
    ease: Floats  # 1 / scale.
    moved: Floats  # Scratch, by segment.


class DualBound:
    """Any plan's value is at most `base` plus the `duals` of its segments."""

    def __init__(self, objective: Objective, rank: Floats):
        """Start from building in the order of falling `rank`."""
        pieces = objective.pieces
        self.objective = objective
        self.base = objective.bare
        self.duals: Floats = np.empty(len(objective))
        self._part = np.empty(objective.positions)
        self._progress = np.zeros(len(pieces.weight))
        self._due = 1 + np.random.default_rng(0).random(len(pieces.weight))

        def start_part(first: int, end: int) -> None:
            _duals_in_order(pieces, first, end, rank, self._part, *self._scratch())

        in_parts(pieces.start, start_part)
        self.recount()

    def copy(self) -> "DualBound":
        twin = copy.copy(self)
        twin.duals = self.duals.copy()
        twin._part = self._part.copy()
        twin._progress = self._progress.copy()
        twin._due = self._due.copy()
        return twin

    def recount(self) -> None:
        """Sum the duals afresh, which clears the rounding errors of the sweeps."""
        self.duals = self.objective.linear.copy()
        _add_up(self.objective.pieces.segment, self._part, self.duals)

    def wake(self, segment: int) -> None:
        """Have the next sweep visit every piece that passes the segment."""
        pieces = self.objective.pieces
        positions = np.flatnonzero(pieces.segment == segment)
        self._due[np.searchsorted(pieces.start, positions, side="right") - 1] = 1.0

    def sweep(self, price: Floats, scale: Floats, at_least: int) -> int:
        """Even out (dual − price) / scale within pieces, and return the work done.

        Pieces where this helped before are favoured. Besides, `at_least` so many positions are
        visited evenly.
        """
        urgency = np.sqrt(self._progress)
        if urgency.any():
            urgency /= urgency.mean()
        evenly = at_least / max(len(self._part), 1)
        self._due += np.minimum(SWEEP_SHARE * (urgency + 0.1) + evenly, 1.0)
        chosen = np.flatnonzero(self._due >= 1.0)
        self._due[chosen] -= np.floor(self._due[chosen])
        surplus = (self.duals - price) / scale
        # On a large objective two threads each take half of the pieces, and assume that the other
        # moves as much dual value as they do. Their results are averaged.
        threads = 2 if len(self._part) >= THREADED_POSITIONS else 1

        def balance(thread: int) -> tuple[int, Floats]:
            ledger = _Ledger(self._part, self._progress, surplus.copy(), threads / scale, np.zeros(len(price)))
            own = chosen[chosen // BLOCK % threads == thread] if threads > 1 else chosen
            return _balance(self.objective.pieces, own, ledger, *self._scratch()), ledger.surplus

        results = in_threads(balance, range(threads)) if threads > 1 else [balance(0)]
        work, surpluses = zip(*results, strict=True)
        self.duals = price + sum(surpluses) / threads * scale
        return sum(work) + len(urgency) // 3

    def _scratch(self) -> tuple[Floats, Ints]:
        room = self.objective.longest + 2
        return np.empty((4, room)), np.empty(room, np.int64)


def gains_in_order(objective: Objective, order: Ints) -> Floats:
    """What each segment of `order` adds to those before it."""
    rank = np.full(len(objective), -float(len(order)))
    rank[order] = -np.arange(len(order))
    return DualBound(objective, rank).duals[order]


@compiled
def _gains(pieces: Pieces, piece: int, rank: Floats, scratch: Floats, stack: Ints) -> None:
    """Fill `scratch[_GAIN]` with what each position adds when built in the order of falling rank.

    A position joins the runs on its two sides, which reach to the nearest positions of lower rank.
    The stack holds the positions whose right side is still open.
    """
    first = pieces.start[piece]
    count = pieces.start[piece + 1] - first
    depth = 0
    distance = 0.0
    scratch[_EDGE, 0] = 0.0
    scratch[_RANK, 0] = -np.inf
    for index in range(count + 1):
        if index < count:
            built_before = pieces.before[first + index]
            own_rank = rank[pieces.segment[first + index]]
        else:
            built_before = pieces.after[piece]
            own_rank = -np.inf
        distance += built_before
        right_utility = run_utility(pieces.shape, built_before)
        while depth and scratch[_RANK, depth] >= own_rank:
            joined = run_utility(pieces.shape, distance - scratch[_EDGE, depth - 1])
            gain = joined - scratch[_LEFT_UTILITY, depth] - right_utility
            if -1e-10 * joined < gain < 0.0:  # Rounding.
                gain = 0.0
            scratch[_GAIN, stack[depth]] = gain * pieces.weight[piece]
            right_utility = joined
            depth -= 1
        if index < count:
            distance += pieces.size[pieces.segment[first + index]]
            depth += 1
            stack[depth] = index
            scratch[_RANK, depth] = own_rank
            scratch[_EDGE, depth] = distance
            scratch[_LEFT_UTILITY, depth] = right_utility


@compiled
def _duals_in_order(
    pieces: Pieces,
    first: int,
    end: int,
    rank: Floats,
    part: Floats,
    scratch: Floats,
    stack: Ints,
) -> None:
    for piece in range(first, end):
        _gains(pieces, piece, rank, scratch, stack)
        for position in range(pieces.start[piece], pieces.start[piece + 1]):
            part[position] = scratch[_GAIN, position - pieces.start[piece]]


@compiled
def _add_up(segment: Ints, part: Floats, duals: Floats) -> None:
    for position in range(len(part)):
        duals[segment[position]] += part[position]


@compiled
def _balance(pieces: Pieces, chosen: Ints, ledger: _Ledger, scratch: Floats, stack: Ints) -> int:
    """For each chosen piece, step towards the duals of building in the order of falling surplus."""
    part, progress, surplus, ease, moved = ledger
    work = 0
    for piece in chosen:
        first = pieces.start[piece]
        end = pieces.start[piece + 1]
        work += end - first + 2
        _gains(pieces, piece, surplus, scratch, stack)
        for position in range(first, end):
            moved[pieces.segment[position]] += scratch[_GAIN, position - first] - part[position]
        slope = 0.0
        curvature = 0.0
        for position in range(first, end):
            segment = pieces.segment[position]
            slope += moved[segment] * surplus[segment]
            curvature += moved[segment] ** 2 * ease[segment]
            moved[segment] = 0.0
        progress[piece] /= 2
        if slope < 0.0 < curvature:
            step = min(1.0, -OVERSHOOT * slope / curvature)
            progress[piece] -= slope * step / (end - first)
            for position in range(first, end):
                segment = pieces.segment[position]
                new = (1 - step) * part[position] + step * scratch[_GAIN, position - first]
                surplus[segment] += (new - part[position]) * ease[segment]
                part[position] = new
    return work
