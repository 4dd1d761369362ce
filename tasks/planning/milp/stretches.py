"""The objective as a sum of products: a stretch of a route adds its β once all its segments are built."""

from dataclasses import dataclass

import numpy as np

from laneplan.tasks.planning.arrays import Floats, Ints
from laneplan.tasks.planning.model.incremental import LATER_VISIT, visits_of
from laneplan.tasks.planning.model.objective import Objective
from laneplan.tasks.planning.model.utility import STRAIGHT_FROM, run_utilities


@dataclass(frozen=True, eq=False)
class Stretches:
    """Stretches are numbered from the single segments up. A longer one is built when both its `children` are: itself
    without its first segment, and without its last. Equal and reversed stretches have one number.

    Term t says that one rider of `piece[t]` gains `beta[t]` from `stretch[t]`.
    """

    segments: int
    children: Ints
    piece: Ints
    stretch: Ints
    beta: Floats

    def __len__(self) -> int:
        return self.segments + len(self.children)

    def coefficients(self, objective: Objective) -> Floats:
        """What each stretch adds to the objective."""
        total = np.bincount(self.stretch, self.beta * objective.pieces.weight[self.piece], len(self)).astype(float)
        total[: self.segments] += objective.linear
        return total


def stretches_of(objective: Objective, most: int, cost: Floats | None = None, budget: float = 0.0) -> Stretches | None:
    """All stretches that matter, or None if there are over `most`. Given costs, those over the budget are left out."""
    pieces = objective.pieces
    piece = np.repeat(np.arange(len(pieces.weight)), np.diff(pieces.start))
    behind = np.append(pieces.before, 0.0)[1:]
    behind[pieces.start[1:][np.diff(pieces.start) > 0] - 1] = pieces.after[np.diff(pieces.start) > 0]
    size = pieces.size[pieces.segment]
    price = np.zeros(len(size)) if cost is None else cost[pieces.segment] * (visits_of(objective).kind != LATER_VISIT)

    def f(sizes: Floats) -> Floats:
        return run_utilities(pieces.shape, sizes)

    # Each round lengthens by one the stretch that begins at each position.
    first, number, spent = np.arange(len(size)), pieces.segment.astype(np.int64), price
    terms = [(piece, number, f(pieces.before + size + behind) - f(pieces.before) - f(behind))]
    children, count, inner = [np.empty((0, 2), np.int64)], len(objective), behind
    while len(first) and count <= most:
        last = first + len(terms)
        grows = (np.diff(first, append=-1) == 1) & (last < pieces.start[piece[first] + 1])
        grows &= inner < pieces.shape[STRAIGHT_FROM]
        grows[grows] = spent[grows] + price[last[grows]] <= budget
        at = np.flatnonzero(grows)
        first, last, inner, left, right = first[at], last[at], inner[at], number[at], number[at + 1]
        keys, number = np.unique(np.minimum(left, right) * count + np.maximum(left, right), return_inverse=True)
        head, tail = pieces.before[first] + size[first], size[last] + behind[last]
        whole = f(head + inner + tail)
        beta = whole - f(head + inner) - f(inner + tail) + f(inner)
        children.append(np.column_stack(np.divmod(keys, count)))
        number, count, inner, spent = number + count, count + len(keys), inner + tail, spent[at] + price[last]
        terms.append((piece[first], number, np.where(np.abs(beta) > 1e-13 * whole, beta, 0.0)))
    if count > most:
        return None
    return Stretches(len(objective), np.concatenate(children), *map(np.concatenate, zip(*terms, strict=True)))
