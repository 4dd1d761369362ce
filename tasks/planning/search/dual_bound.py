"""Upper bounds and a ranking of segments, from sharing out each piece's worth among its segments.

Build a piece's segments in any order, and credit each with what it adds. With a convex utility, no plan is worth more
than the credit of its segments, and that stays true for an average over orders. So a knapsack on the credits bounds
the optimum. Moving credit from segments that have more than their price to those that have less lowers that bound,
down to the Lagrangian one. This is block-coordinate Frank-Wolfe on the objective's base polytope.
"""

import copy
from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.arrays import Floats, Ints
from laneplan.tasks.planning.model.objective import Objective, Pieces
from laneplan.tasks.planning.model.utility import run_utility

OVERSHOOT = 1.6  # Over-relaxation: steps longer than the line search's even out long corridors sooner.
SWEEP_SHARE = 0.2  # About this share of the pieces is visited in a sweep.


class DualBound:
    """Any plan's value is at most `base` plus the `credit` of its segments."""

    def __init__(self, objective: Objective, rank: Floats):
        """Start from building in the order of falling `rank`."""
        pieces = objective.pieces
        self.objective = objective
        self.base = objective.value(np.zeros(len(objective), np.bool_))
        self.credit: Floats = np.empty(len(objective))
        self._share = np.empty(len(pieces.segment))
        self._progress = np.zeros(len(pieces.weight))
        self._due = 1 + np.random.default_rng(0).random(len(pieces.weight))
        self._floats = np.empty((4, objective.longest + 2))
        self._stack = np.empty(objective.longest + 2, np.int64)
        _share_in_order(pieces, rank, self._share, self._floats, self._stack)
        self.recount()

    def copy(self) -> "DualBound":
        twin = copy.copy(self)
        for name in ("credit", "_share", "_progress", "_due"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def recount(self) -> None:
        """Sum the credits afresh, which clears the rounding errors of the sweeps."""
        self.credit = self.objective.linear.copy()
        _add_up(self.objective.pieces.segment, self._share, self.credit)

    def wake(self, segment: int) -> None:
        """Have the next sweep visit every piece that passes the segment."""
        pieces = self.objective.pieces
        self._due[np.searchsorted(pieces.start, np.flatnonzero(pieces.segment == segment), side="right") - 1] = 1.0

    def sweep(self, price: Floats, scale: Floats, at_least: int) -> int:
        """Even out (credit − price) / scale within pieces, and return the work done.

        Pieces where this helped before are favoured; `at_least` so many positions are visited evenly besides.
        """
        urgency = np.sqrt(self._progress)
        urgency /= urgency.mean() if urgency.any() else 1.0
        self._due += np.minimum(SWEEP_SHARE * (urgency + 0.1) + at_least / max(len(self._share), 1), 1.0)
        chosen = np.flatnonzero(self._due >= 1.0)
        self._due[chosen] %= 1.0
        surplus = (self.credit - price) / scale
        ledger = _Ledger(self._share, self._progress, surplus, 1 / scale, np.zeros(len(price)))
        work = _balance(self.objective.pieces, chosen, ledger, self._floats, self._stack)
        self.credit = price + surplus * scale
        return work + len(urgency) // 3


class _Ledger(NamedTuple):
    share: Floats  # Of each position.
    progress: Floats  # Of each piece, at its last visits.
    surplus: Floats  # Of each segment.
    ease: Floats
    moved: Floats


def gains_in_order(objective: Objective, order: Ints) -> Floats:
    """What each segment of `order` adds to those before it."""
    rank = np.full(len(objective), -float(len(order)))
    rank[order] = -np.arange(len(order))
    return DualBound(objective, rank).credit[order]


_GAIN, _RANK, _EDGE, _LEFT_WORTH = range(4)


@compiled
def _gains(pieces: Pieces, piece: int, rank: Floats, floats: Floats, stack: Ints) -> None:
    """Fill `floats[_GAIN]` with what each position adds when built in the order of falling rank.

    A position joins the runs on its two sides, which reach to the nearest positions of lower rank. The stack holds
    the positions whose right side is still open.
    """
    first, count = pieces.start[piece], pieces.start[piece + 1] - pieces.start[piece]
    depth, distance = 0, 0.0
    floats[_EDGE, 0], floats[_RANK, 0] = 0.0, -np.inf
    for index in range(count + 1):
        gap = pieces.before[first + index] if index < count else pieces.after[piece]
        own_rank = rank[pieces.segment[first + index]] if index < count else -np.inf
        distance += gap
        right_worth = run_utility(pieces.shape, gap)
        while depth and floats[_RANK, depth] >= own_rank:
            joined = run_utility(pieces.shape, distance - floats[_EDGE, depth - 1])
            gain = joined - floats[_LEFT_WORTH, depth] - right_worth
            floats[_GAIN, stack[depth]] = 0.0 if -1e-10 * joined < gain < 0.0 else gain * pieces.weight[piece]
            right_worth = joined
            depth -= 1
        if index < count:
            distance += pieces.size[pieces.segment[first + index]]
            depth += 1
            stack[depth] = index
            floats[_RANK, depth], floats[_EDGE, depth], floats[_LEFT_WORTH, depth] = own_rank, distance, right_worth


@compiled
def _share_in_order(pieces: Pieces, rank: Floats, share: Floats, floats: Floats, stack: Ints) -> None:
    for piece in range(len(pieces.weight)):
        _gains(pieces, piece, rank, floats, stack)
        for position in range(pieces.start[piece], pieces.start[piece + 1]):
            share[position] = floats[_GAIN, position - pieces.start[piece]]


@compiled
def _add_up(segment: Ints, share: Floats, credit: Floats) -> None:
    for position in range(len(share)):
        credit[segment[position]] += share[position]


@compiled
def _balance(pieces: Pieces, chosen: Ints, ledger: _Ledger, floats: Floats, stack: Ints) -> int:
    share, progress, surplus, ease, moved = ledger
    work = 0
    for piece in chosen:
        first, end = pieces.start[piece], pieces.start[piece + 1]
        work += end - first + 2
        _gains(pieces, piece, surplus, floats, stack)
        slope = curvature = 0.0
        for position in range(first, end):
            moved[pieces.segment[position]] += floats[_GAIN, position - first] - share[position]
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
                new = (1 - step) * share[position] + step * floats[_GAIN, position - first]
                surplus[pieces.segment[position]] += (new - share[position]) * ease[pieces.segment[position]]
                share[position] = new
    return work
