"""The objective as the solver sees it: pieces of routes over the segments that are still undecided."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.models.planning import Utility
from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.arrays import Floats, Ints, Mask
from laneplan.tasks.planning.model.problem import Problem, sum_by_route
from laneplan.tasks.planning.model.utility import (
    STRAIGHT_FROM,
    convex_cover,
    is_convex,
    run_utility,
    shape_of,
    sizes_of,
)


class Pieces(NamedTuple):
    """Piece p holds `segment[start[p]:start[p + 1]]`, with built lanes of some size between them and at its ends."""

    start: Ints
    segment: Ints
    before: Floats  # Size of the built lanes just before each position.
    after: Floats  # Size of the built lanes at each piece's end.
    weight: Floats
    size: Floats  # Of each segment.
    shape: Floats


@dataclass(frozen=True, eq=False)
class Objective:
    """A plan's value is the worth of its runs on the pieces, plus `linear` for each lane, plus `constant`."""

    pieces: Pieces
    linear: Floats
    constant: float = 0.0

    def __len__(self) -> int:
        return len(self.linear)

    @property
    def positions(self) -> int:
        return len(self.pieces.segment)

    @cached_property
    def longest(self) -> int:
        """Positions in the longest piece."""
        return int(np.diff(self.pieces.start).max(initial=0))

    def piece_values(self, built: Mask) -> Floats:
        """What each piece is worth to one rider."""
        values = np.empty(len(self.pieces.weight))
        _value_pieces(self.pieces, built, values)
        return values

    def value(self, built: Mask) -> float:
        return float((self.piece_values(built) * self.pieces.weight).sum() + self.linear[built].sum() + self.constant)

    def flows(self) -> Floats:
        """The weight of the pieces that pass each segment."""
        weight = np.repeat(self.pieces.weight, np.diff(self.pieces.start))
        return np.bincount(self.pieces.segment, weight, len(self)).astype(np.float64)

    def with_weights(self, weight: Floats) -> "Objective":
        return replace(self, pieces=self.pieces._replace(weight=weight))

    def covered(self) -> "Objective":
        """An objective with a convex utility that is nowhere below this one, so that its bounds hold for both."""
        if is_convex(self.pieces.shape):
            return self
        cover = replace(self, pieces=self.pieces._replace(shape=convex_cover(self.pieces.shape)))
        nothing = np.zeros(len(self), np.bool_)
        return replace(cover, constant=self.constant + self.value(nothing) - cover.value(nothing))

    def narrowed(self, built: Mask, undecided: Mask) -> "Objective":
        """The same objective over the undecided segments alone, with the others `built` or left out."""
        narrowed = Objective(self.cut(built, undecided, merge=True)[0], self.linear[undecided])
        bare = narrowed.value(np.zeros(len(narrowed), np.bool_))
        return replace(narrowed, constant=self.value(built & ~undecided) - bare)

    def cut(self, built: Mask, undecided: Mask, *, merge: bool) -> tuple[Pieces, Ints]:
        """The pieces over the undecided segments, and the piece that each came from.

        Pieces are cut where a segment is left out, or where built lanes are so long that the two sides no longer
        affect each other. With `merge`, equal and reversed pieces become one.
        """
        old = self.pieces
        room = int(np.count_nonzero(undecided[old.segment]))
        new = Pieces(
            start=np.zeros(room + 2, np.int64),
            segment=np.empty(room, np.int32),
            before=np.empty(room),
            after=np.empty(room + 1),
            weight=np.empty(room + 1),
            size=old.size[undecided],
            shape=old.shape,
        )
        renumbered = np.where(undecided, np.cumsum(undecided) - 1, np.where(built, _BUILT, _LEFT_OUT))
        slots = np.zeros(1 << (room + 1).bit_length() if merge else 0, np.int32)
        source = np.empty(room + 1, np.int64)
        count = _cut_pieces(old, renumbered, new, source, slots)
        used = new.start[count]
        kept = {"start": count + 1, "segment": used, "before": used, "after": count, "weight": count}
        trimmed = {name: getattr(new, name)[:length].copy() for name, length in kept.items()}
        return new._replace(**trimmed), source[:count].copy()

    def in_pairs(self) -> "Objective":
        """An adjacency objective on whole routes, restated on pairs of segments, of which there are far fewer."""
        old, count = self.pieces, max(len(self), 1)
        follows = np.ones(self.positions + 1, np.bool_)
        follows[old.start] = False
        weight = np.repeat(old.weight, np.maximum(np.diff(old.start) - 1, 0))
        keys = pl.Series((old.segment[:-1].astype(np.int64) * count + old.segment[1:])[follows[1:-1]])
        distinct = keys.unique().sort()
        pair = keys.replace_strict(distinct, np.arange(len(distinct)), return_dtype=pl.Int64).to_numpy()
        new = old._replace(
            start=np.arange(0, 2 * len(distinct) + 1, 2),
            segment=np.column_stack(np.divmod(distinct.to_numpy(), count)).ravel().astype(np.int32),
            before=np.zeros(2 * len(distinct)),
            after=np.zeros(len(distinct)),
            weight=np.bincount(pair, weight, len(distinct)).astype(np.float64),
        )
        pairs = Objective(new, self.linear, self.constant)
        alone = old.size - old.shape[STRAIGHT_FROM]  # Each pass counts once, but may be in two pairs, or in none.
        return replace(pairs, linear=self.linear + alone * (self.flows() - pairs.flows()))


def objective_of(problem: Problem, utility: Utility) -> Objective:
    """The objective with fixed routes, over all segments. Each route is one piece."""
    if utility not in problem.memo:
        size = sizes_of(utility, problem.length_m)
        start, segment = problem.route_start, problem.route_segments
        shape = shape_of(utility, float(sum_by_route(size[segment], start).max(initial=0.0)))
        before, after = np.zeros(len(segment)), np.zeros(len(start) - 1)
        pieces = Pieces(start, segment, before, after, problem.route_weight, size, shape)
        problem.memo[utility] = Objective(pieces, -problem.penalty)
    return problem.memo[utility]


_BUILT, _LEFT_OUT = -1, -2


@compiled
def piece_value(pieces: Pieces, piece: int, built: Mask) -> float:
    value = run = 0.0
    for position in range(pieces.start[piece], pieces.start[piece + 1]):
        run += pieces.before[position]
        if built[pieces.segment[position]]:
            run += pieces.size[pieces.segment[position]]
        else:
            value += run_utility(pieces.shape, run)
            run = 0.0
    return value + run_utility(pieces.shape, run + pieces.after[piece])


@compiled
def _value_pieces(pieces: Pieces, built: Mask, values: Floats) -> None:
    for piece in range(len(values)):
        values[piece] = piece_value(pieces, piece, built)


@compiled
def _cut_pieces(old: Pieces, renumbered: Ints, new: Pieces, source: Ints, slots: Ints) -> int:
    straight = old.shape[STRAIGHT_FROM]
    count = 0
    for piece in range(len(old.weight)):
        if old.weight[piece] == 0.0:
            continue
        end, run, last = new.start[count], 0.0, old.start[piece + 1]
        for position in range(old.start[piece], last + 1):
            run += old.before[position] if position < last else old.after[piece]
            segment = renumbered[old.segment[position]] if position < last else _LEFT_OUT
            if segment == _BUILT:
                run += old.size[old.segment[position]]
                continue
            run = min(run, straight)
            if end > new.start[count] and (segment == _LEFT_OUT or run >= straight):
                new.start[count + 1], new.after[count], new.weight[count] = end, run, old.weight[piece]
                source[count] = piece
                count += _keep_if_new(new, np.intp(count), slots) if len(slots) else 1
                end = new.start[count]
            if segment >= 0:
                new.segment[end], new.before[end] = segment, run
                end += 1
            run = 0.0
    return count


@compiled
def _keep_if_new(pieces: Pieces, piece: np.intp, slots: Ints) -> int:
    """Look the last piece up in a hash table. Returns 1 if it is new, else adds its weight to its twin."""
    start, segment, before, after = pieces.start, pieces.segment, pieces.before, pieces.after
    first, last = start[piece], start[piece + 1] - 1
    if segment[first] > segment[last] or (first == last and before[first] > after[piece]):
        before[first], after[piece] = after[piece], before[first]
        for step in range((last - first + 1) // 2):
            segment[first + step], segment[last - step] = segment[last - step], segment[first + step]
            before[first + 1 + step], before[last - step] = before[last - step], before[first + 1 + step]
    code = np.int64(min(after[piece], 1e9) * 4099.0)
    for position in range(first, last + 1):
        code = (code ^ (code >> 29)) * 6364136223846793005 + segment[position]
        code += np.int64(min(before[position], 1e9) * 4099.0) << 20
    slot = ((code * 6364136223846793005) >> 24) & (len(slots) - 1)
    while slots[slot]:
        twin = slots[slot] - 1
        shift = start[twin] - first
        same = start[twin + 1] - 1 == last + shift and abs(after[twin] - after[piece]) < 1e-12
        position = first
        while same and position <= last:
            same = segment[position] == segment[position + shift]
            same = same and abs(before[position] - before[position + shift]) < 1e-12
            position += 1
        if same:
            pieces.weight[twin] += pieces.weight[piece]
            return 0
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = piece + 1
    return 1
