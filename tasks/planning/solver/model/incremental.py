"""A plan that changes one segment at a time, and always knows each segment's marginal gain.

    gain(j) = F(X with j) − F(X without j)

A flip changes the gains only along the pieces that pass the flipped segment, so only those are
valued again.
"""

from typing import NamedTuple, Protocol

import numpy as np

from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask
from laneplan.tasks.planning.solver.model.objective import Objective
from laneplan.tasks.planning.solver.model.pieces import Pieces, piece_value
from laneplan.tasks.planning.solver.model.utility import run_utility

ONCE, FIRST_VISIT, LATER_VISIT = range(3)


class IncrementalPlan(Protocol):
    built: Mask
    value: float
    gain: Floats

    def flip(self, segment: int) -> int:
        """Build the segment, or drop it if it is built. Returns the work done."""


class Visits(NamedTuple):
    """The pieces `piece[start[s]:start[s + 1]]` pass segment s."""

    start: Ints
    piece: Ints
    kind: Ints  # Of each position: whether its piece passes the segment once, or again.


class FixedRoutePlan:
    """An incremental plan on an objective with fixed routes."""

    def __init__(self, objective: Objective, built: Mask):
        self.built = built.copy()
        self.value = objective.value(built)
        self.gain = objective.linear.copy()
        self.part = np.zeros(objective.positions)  # Each position's part of its segment's gain.
        self._pieces = objective.pieces
        self._visits = visits_of(objective)
        self._scratch = np.empty(objective.longest)
        self._refresh(np.arange(len(objective.pieces.weight), dtype=np.int32))

    def flip(self, segment: int) -> int:
        sign = -1.0 if self.built[segment] else 1.0
        self.value += sign * self.gain[segment]
        self.built[segment] ^= True
        start = self._visits.start
        return self._refresh(self._visits.piece[start[segment] : start[segment + 1]])

    def _refresh(self, changed: Ints) -> int:
        kind = self._visits.kind
        return _refresh(self._pieces, changed, kind, self.built, self.part, self.gain, self._scratch)


def visits_of(objective: Objective) -> Visits:
    visits = Visits(
        start=np.zeros(len(objective) + 1, np.int64),
        piece=np.empty(objective.positions, np.int32),
        kind=np.zeros(objective.positions, np.int8),
    )
    _index(objective.pieces.start, objective.pieces.segment, visits, np.full(len(objective), -1))
    return visits


@compiled
def _index(start: Ints, segments: Ints, visits: Visits, scratch: Ints) -> None:
    """A counting sort of the visits by segment."""
    seen_at = scratch
    for piece in range(len(start) - 1):
        for position in range(start[piece], start[piece + 1]):
            segment = segments[position]
            if seen_at[segment] >= start[piece]:
                visits.kind[seen_at[segment]] = FIRST_VISIT
                visits.kind[position] = LATER_VISIT
            else:
                seen_at[segment] = position
                visits.start[segment + 1] += 1
    next_free = scratch
    for segment in range(len(next_free)):
        visits.start[segment + 1] += visits.start[segment]
        next_free[segment] = visits.start[segment]
    for piece in range(len(start) - 1):
        for position in range(start[piece], start[piece + 1]):
            if visits.kind[position] != LATER_VISIT:
                visits.piece[next_free[segments[position]]] = piece
                next_free[segments[position]] += 1


@compiled
def _refresh(
    pieces: Pieces,
    changed: Ints,
    kind: Ints,
    built: Mask,
    part: Floats,
    gain: Floats,
    left_runs: Floats,
) -> int:
    """Value the changed pieces again. A segment joins the runs on its left and on its right."""
    work = 0
    for piece in changed:
        first = pieces.start[piece]
        end = pieces.start[piece + 1]
        work += end - first
        left = 0.0
        for position in range(first, end):
            segment = pieces.segment[position]
            left += pieces.before[position]
            left_runs[position - first] = left
            left = left + pieces.size[segment] if built[segment] else 0.0

        right = pieces.after[piece]
        joined = -1.0  # The utility of the run through the position. Built neighbours share it.
        for position in range(end - 1, first - 1, -1):
            segment = pieces.segment[position]
            left = left_runs[position - first]
            if joined < 0.0 or not built[segment]:
                joined = run_utility(pieces.shape, left + pieces.size[segment] + right)
            if kind[position] == ONCE:
                added = joined - run_utility(pieces.shape, left) - run_utility(pieces.shape, right)
            elif kind[position] == FIRST_VISIT:
                added = _gain_of_all_visits(pieces, int(piece), segment, built)
            else:
                added = 0.0
            added *= pieces.weight[piece]
            gain[segment] += added - part[position]
            part[position] = added
            if built[segment]:
                right += pieces.size[segment] + pieces.before[position]
            else:
                right = pieces.before[position]
                joined = -1.0
    return work


@inlined
def _gain_of_all_visits(pieces: Pieces, piece: int, segment: int, built: Mask) -> float:
    was_built = built[segment]
    built[segment] = True
    with_it = piece_value(pieces, piece, built)
    built[segment] = False
    without_it = piece_value(pieces, piece, built)
    built[segment] = was_built
    return with_it - without_it
