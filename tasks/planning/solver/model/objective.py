"""The objective with fixed routes, as a function of the set X of built segments:

    F(X) = Σ over pieces of weight · Σ over the piece's runs of f(size)  +  Σ over X of linear  +  constant

At first each route is one piece, and `linear` is minus the penalty. With a convex f, F is
supermodular: the more is built, the more a further segment adds.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from laneplan.models.planning import Utility
from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.solver.arrays import Floats, Mask, in_parts, read_only
from laneplan.tasks.planning.solver.model.pieces import Pieces, cut_pieces, piece_value
from laneplan.tasks.planning.solver.model.problem import Problem
from laneplan.tasks.planning.solver.model.routes import sum_by_route, sum_by_segment
from laneplan.tasks.planning.solver.model.utility import STRAIGHT_FROM, convex_cover, is_convex, shape_of, sizes_of


@dataclass(frozen=True, eq=False)
class Objective:
    """F over some segments. A plan is a mask, `built`, over those segments."""

    pieces: Pieces
    linear: Floats
    constant: float = 0.0
    is_merged: bool = False  # Whether cutting it again would gain nothing.

    def __len__(self) -> int:
        return len(self.linear)

    @property
    def positions(self) -> int:
        return len(self.pieces.segment)

    @cached_property
    def longest(self) -> int:
        """The number of positions in the longest piece."""
        return int(np.diff(self.pieces.start).max(initial=0))

    @cached_property
    def bare(self) -> float:
        """The value with none of the segments built."""
        return self.value(np.zeros(len(self), np.bool_))

    @cached_property
    def _is_passed(self) -> Mask:
        return self.flows() > 0

    def piece_values(self, built: Mask, *, ridden_only: bool = False) -> Floats:
        """The utility of each piece to one rider. With `ridden_only`, it is 0 where there is none."""
        values = np.zeros(len(self.pieces.weight))

        def fill(first: int, end: int) -> None:
            _value_pieces(self.pieces, built, ridden_only, values, first, end)

        in_parts(self.pieces.start, fill)
        return values

    def value(self, built: Mask) -> float:
        by_piece = self.piece_values(built, ridden_only=True) * self.pieces.weight
        return float(by_piece.sum() + self.linear[built].sum() + self.constant)

    def flows(self) -> Floats:
        """The weight of the pieces that pass each segment."""
        return sum_by_segment(self.pieces.start, self.pieces.segment, self.pieces.weight, len(self))

    def with_weights(self, weight: Floats) -> "Objective":
        return replace(self, pieces=self.pieces._replace(weight=weight))

    def covered(self) -> "Objective":
        """An objective with a convex utility that is nowhere below this one, so its bounds hold for both."""
        if is_convex(self.pieces.shape):
            return self
        cover = replace(self, pieces=self.pieces._replace(shape=convex_cover(self.pieces.shape)))
        return replace(cover, constant=self.constant + self.bare - cover.bare)

    def narrowed(self, built: Mask, undecided: Mask) -> "Objective":
        """The same objective over the undecided segments alone, with the others `built` or left out."""
        if self.is_merged and not self._is_passed[~undecided].any():  # Only the numbering changes.
            number = np.cumsum(undecided, dtype=np.int32) - 1
            segment = read_only(number[self.pieces.segment])
            pieces = self.pieces._replace(segment=segment, size=self.pieces.size[undecided])
            constant = self.constant + float(self.linear[built & ~undecided].sum())
            return Objective(pieces, self.linear[undecided], constant, is_merged=True)
        pieces, _ = cut_pieces(self.pieces, built, undecided, merge=True)
        narrowed = Objective(pieces, self.linear[undecided])
        return replace(narrowed, constant=self.value(built & ~undecided) - narrowed.bare)

    def in_pairs(self) -> "Objective":
        """An adjacency objective on whole routes, restated on pairs of segments, which are far fewer."""
        old = self.pieces
        count = max(len(self), 1)
        follows = np.ones(self.positions + 1, np.bool_)
        follows[old.start] = False
        all_keys = old.segment[:-1].astype(np.int64) * count + old.segment[1:]
        keys = pl.Series(all_keys[follows[1:-1]])
        distinct = keys.unique().sort()
        pair_count = len(distinct)
        pair = keys.replace_strict(distinct, np.arange(pair_count), return_dtype=pl.Int64).to_numpy()
        weight = np.repeat(old.weight, np.maximum(np.diff(old.start) - 1, 0))
        segment = np.column_stack(np.divmod(distinct.to_numpy(), count)).ravel()
        new = old._replace(
            start=np.arange(0, 2 * pair_count + 1, 2),
            segment=read_only(segment.astype(np.int32)),
            before=np.zeros(2 * pair_count),
            after=np.zeros(pair_count),
            weight=np.bincount(pair, weight, pair_count).astype(np.float64),
        )
        pairs = Objective(new, self.linear, self.constant)
        # Each pass over a segment counts once, but may be in two pairs, or in none.
        alone = old.size - old.shape[STRAIGHT_FROM]
        return replace(pairs, linear=self.linear + alone * (self.flows() - pairs.flows()))


def objective_of(problem: Problem, utility: Utility) -> Objective:
    """The objective over all segments. Each route is one piece."""
    start = problem.route_start
    segment = problem.route_segments
    size = sizes_of(utility, problem.length_m)
    key = ("longest route", utility.size, utility.pair_bonus)
    if key not in problem.route_memo:
        problem.route_memo[key] = float(sum_by_route(start, segment, size).max(initial=0.0))
    shape = shape_of(utility, problem.route_memo[key])
    if "zeros" not in problem.route_memo:  # Never written to, so they take no memory.
        problem.route_memo["zeros"] = (np.zeros(len(segment)), np.zeros(len(start) - 1))
    before, after = problem.route_memo["zeros"]
    pieces = Pieces(start, segment, before, after, problem.route_weight, size, shape)
    return Objective(pieces, -problem.penalty)


@compiled
def _value_pieces(pieces: Pieces, built: Mask, ridden_only: bool, values: Floats, first: int, end: int) -> None:
    for piece in range(first, end):
        if pieces.weight[piece] != 0.0 or not ridden_only:
            values[piece] = piece_value(pieces, piece, built)
