"""The objective as a sum of products, which is the form that a MILP needs.

A stretch l is a sequence of segments in a row on a route. Once all of them are built, it adds

    β(l) = f(l) − f(l without its first) − f(l without its last) + f(l without both)

for each rider. Summed over the stretches inside a run, that gives f(run). Where the inside of a
stretch is past saturation, β is 0 and the stretch is left out.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats, Ints
from laneplan.tasks.planning.solver.model.incremental import LATER_VISIT, visits_of
from laneplan.tasks.planning.solver.model.objective import Objective
from laneplan.tasks.planning.solver.model.pieces import Pieces
from laneplan.tasks.planning.solver.model.utility import STRAIGHT_FROM, run_utilities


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
        by_term = self.beta * objective.pieces.weight[self.piece]
        total = np.bincount(self.stretch, by_term, len(self)).astype(float)
        total[: self.segments] += objective.linear
        return total


def stretches_of(objective: Objective, most: int, cost: Floats | None = None, budget: float = 0.0) -> Stretches | None:
    """All stretches that matter, or None if there are over `most`.

    Given the segments' costs, stretches that cost more than the budget are left out.
    """
    pieces = objective.pieces
    f = partial(run_utilities, pieces.shape)
    piece = np.repeat(np.arange(len(pieces.weight)), np.diff(pieces.start))
    size = pieces.size[pieces.segment]
    behind = _built_behind(pieces)
    price = np.zeros(len(size))
    if cost is not None:
        price = np.where(visits_of(objective).kind == LATER_VISIT, 0.0, cost[pieces.segment])

    # These four have an entry for each stretch that may still grow. At first, each position is one.
    first = np.arange(len(size))
    number = pieces.segment.astype(np.int64)
    spent = price
    inner = behind  # The size of all that follows the stretch's first segment.

    terms = [(piece, number, f(pieces.before + size + behind) - f(pieces.before) - f(behind))]
    children = [np.empty((0, 2), np.int64)]
    count = len(objective)
    while len(first) and count <= most:
        last = first + len(terms)
        grows = np.diff(first, append=-1) == 1  # Its second child is there.
        grows &= last < pieces.start[piece[first] + 1]
        grows &= inner < pieces.shape[STRAIGHT_FROM]
        grows[grows] = spent[grows] + price[last[grows]] <= budget
        kept = np.flatnonzero(grows)
        first = first[kept]
        last = last[kept]
        inner = inner[kept]
        spent = spent[kept] + price[last]

        lower_child = np.minimum(number[kept], number[kept + 1])
        higher_child = np.maximum(number[kept], number[kept + 1])
        keys, key_index = np.unique(lower_child * count + higher_child, return_inverse=True)
        children.append(np.column_stack(np.divmod(keys, count)))
        number = count + key_index
        count += len(keys)

        head = pieces.before[first] + size[first]
        tail = size[last] + behind[last]
        whole = f(head + inner + tail)
        beta = whole - f(head + inner) - f(inner + tail) + f(inner)
        terms.append((piece[first], number, np.where(np.abs(beta) > 1e-13 * whole, beta, 0.0)))
        inner = inner + tail
    if count > most:
        return None
    columns = map(np.concatenate, zip(*terms, strict=True))
    return Stretches(len(objective), np.concatenate(children), *columns)


def _built_behind(pieces: Pieces) -> Floats:
    """The size of the built lanes just after each position."""
    behind = np.append(pieces.before, 0.0)[1:]
    filled = np.diff(pieces.start) > 0
    behind[pieces.start[1:][filled] - 1] = pieces.after[filled]
    return behind
