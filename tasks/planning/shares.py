"""Upper bounds and a ranking of segments, from sharing out each piece's worth among its segments.

Build a piece's segments in any order, and credit each with what it adds. With a convex utility, no plan is worth more
than the credit of its segments, and that stays true for an average over orders. So a knapsack on the credits bounds
the optimum. Moving credit from segments that have more than their price to those that have less lowers that bound,
down to the Lagrangian one. This is block-coordinate Frank-Wolfe on the objective's base polytope.
"""

import numpy as np

from laneplan.tasks.planning.arrays import Floats, Ints, compiled
from laneplan.tasks.planning.pieces import Objective, Pieces
from laneplan.tasks.planning.worth import worth


class Shares:
    """Any plan's value is at most `base` plus the `credit` of its segments."""

    def __init__(self, objective: Objective, rank: Floats):
        """Start from building in the order of falling `rank`."""
        self.objective = objective
        self.base = objective.value(np.zeros(len(objective), np.bool_))
        self.share = np.empty(len(objective.pieces.segment))
        self._floats = np.empty((4, objective.longest + 2))
        self._stack = np.empty(objective.longest + 2, np.int64)
        _share_in_order(objective.pieces, rank, self.share, self._floats, self._stack)
        self.recount()

    def recount(self) -> None:
        """Sum the credits afresh, which clears the rounding errors of balancing."""
        self.credit = self.objective.linear + np.bincount(
            self.objective.pieces.segment, self.share, len(self.objective)
        )

    def balance(self, price: Floats, scale: Floats, passes: int = 1) -> None:
        """Even out (credit − price) / scale among the segments of each piece in turn."""
        surplus, moved = (self.credit - price) / scale, np.zeros(len(price))
        for _ in range(passes):
            _balance(self.objective.pieces, self.share, surplus, 1 / scale, moved, self._floats, self._stack)
        self.recount()


def gains_in_order(objective: Objective, order: Ints) -> Floats:
    """What each segment of `order`, a permutation of all, adds to those before it."""
    rank = np.empty(len(order))
    rank[order] = -np.arange(len(order))
    return Shares(objective, rank).credit[order]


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
        right_worth = worth(pieces.shape, gap)
        while depth and floats[_RANK, depth] >= own_rank:
            joined = worth(pieces.shape, distance - floats[_EDGE, depth - 1])
            floats[_GAIN, stack[depth]] = (joined - floats[_LEFT_WORTH, depth] - right_worth) * pieces.weight[piece]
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
def _balance(
    pieces: Pieces, share: Floats, surplus: Floats, ease: Floats, moved: Floats, floats: Floats, stack: Ints
) -> None:
    for piece in range(len(pieces.weight)):
        first, end = pieces.start[piece], pieces.start[piece + 1]
        if end - first < 2:
            continue
        _gains(pieces, piece, surplus, floats, stack)
        slope = curvature = 0.0
        for position in range(first, end):
            floats[_GAIN, position - first] -= share[position]
            moved[pieces.segment[position]] += floats[_GAIN, position - first]
        for position in range(first, end):
            segment = pieces.segment[position]
            slope += moved[segment] * surplus[segment]
            curvature += moved[segment] ** 2 * ease[segment]
            moved[segment] = 0.0
        if slope < 0.0 < curvature:
            step = min(1.0, -slope / curvature)
            for position in range(first, end):
                change = step * floats[_GAIN, position - first]
                share[position] += change
                surplus[pieces.segment[position]] += change * ease[pieces.segment[position]]
