"""A plan that changes one segment at a time, and always knows what each segment is worth to it."""

from typing import NamedTuple, Protocol

import numpy as np

from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.arrays import Floats, Ints, Mask
from laneplan.tasks.planning.model.objective import Objective, Pieces, piece_value
from laneplan.tasks.planning.model.utility import run_utility

ONCE, FIRST_VISIT, LATER_VISIT = range(3)


class IncrementalPlan(Protocol):
    built: Mask
    value: float
    gain: Floats  # The plan's value with each segment, less its value without.

    def flip(self, segment: int) -> int:
        """Build the segment, or drop it if it is built. Returns the work done."""


class Visits(NamedTuple):
    """The pieces `piece[start[s]:start[s + 1]]` pass segment s. `kind` tells of each position if it is a revisit."""

    start: Ints
    piece: Ints
    kind: Ints


class FixedRoutePlan:
    """A walk on an objective with fixed routes."""

    def __init__(self, objective: Objective, built: Mask):
        self.built = built.copy()
        self.value = objective.value(built)
        self.gain = objective.linear.copy()
        self._pieces = objective.pieces
        self._visits = visits_of(objective)
        self.part = np.zeros(objective.positions)  # Each position's part of its segment's gain.
        self._scratch = np.empty(objective.longest)
        self._refresh(np.arange(len(objective.pieces.weight), dtype=np.int32))

    def flip(self, segment: int) -> int:
        self.value += -self.gain[segment] if self.built[segment] else self.gain[segment]
        self.built[segment] ^= True
        return self._refresh(self._visits.piece[self._visits.start[segment] : self._visits.start[segment + 1]])

    def _refresh(self, changed: Ints) -> int:
        return _refresh(self._pieces, changed, self._visits.kind, self.built, self.part, self.gain, self._scratch)


def visits_of(objective: Objective) -> Visits:
    pieces = objective.pieces
    start = np.zeros(len(objective) + 1, np.int64)
    visits = Visits(start, np.empty(len(pieces.segment), np.int32), np.zeros(len(pieces.segment), np.int8))
    _index(pieces.start, pieces.segment, visits, np.full(len(objective), -1))
    return visits


@compiled
def _index(start: Ints, segments: Ints, visits: Visits, seen_at: Ints) -> None:
    for piece in range(len(start) - 1):
        for position in range(start[piece], start[piece + 1]):
            segment = segments[position]
            if seen_at[segment] >= start[piece]:
                visits.kind[seen_at[segment]], visits.kind[position] = FIRST_VISIT, LATER_VISIT
            else:
                seen_at[segment] = position
                visits.start[segment + 1] += 1
    for segment in range(len(seen_at)):
        visits.start[segment + 1] += visits.start[segment]
        seen_at[segment] = visits.start[segment]
    for piece in range(len(start) - 1):
        for position in range(start[piece], start[piece + 1]):
            if visits.kind[position] != LATER_VISIT:
                visits.piece[seen_at[segments[position]]] = piece
                seen_at[segments[position]] += 1


@compiled
def _piece_gains(pieces: Pieces, piece: int, kind: Ints, built: Mask, gains: Floats) -> None:
    """What each position's segment is worth to one rider. A revisited one has it all at its first visit."""
    first, end = pieces.start[piece], pieces.start[piece + 1]
    run = 0.0
    for position in range(first, end):
        run += pieces.before[position]
        gains[position - first] = run
        run = run + pieces.size[pieces.segment[position]] if built[pieces.segment[position]] else 0.0
    run = pieces.after[piece]
    whole = -1.0  # The worth of the run that the last position was in, if it was built.
    for position in range(end - 1, first - 1, -1):
        segment, left = pieces.segment[position], gains[position - first]
        if whole < 0.0 or not built[segment]:
            whole = run_utility(pieces.shape, left + pieces.size[segment] + run)
        gain = whole - run_utility(pieces.shape, left) - run_utility(pieces.shape, run)
        if kind[position] == FIRST_VISIT:
            was_built = built[segment]
            built[segment] = True
            gain = piece_value(pieces, piece, built)
            built[segment] = False
            gain -= piece_value(pieces, piece, built)
            built[segment] = was_built
        gains[position - first] = 0.0 if kind[position] == LATER_VISIT else gain
        if built[segment]:
            run += pieces.size[segment] + pieces.before[position]
        else:
            run, whole = pieces.before[position], -1.0


@compiled
def _refresh(pieces: Pieces, changed: Ints, kind: Ints, built: Mask, part: Floats, gain: Floats, gains: Floats) -> int:
    work = 0
    for piece in changed:
        _piece_gains(pieces, int(piece), kind, built, gains)
        for position in range(pieces.start[piece], pieces.start[piece + 1]):
            new = gains[position - pieces.start[piece]] * pieces.weight[piece]
            gain[pieces.segment[position]] += new - part[position]
            part[position] = new
            work += 1
    return work
