"""A small stand-in for the objective of a very large problem.

Most segments of a large city are far from being chosen. A sample of the routes tells which are
near: the set K. Each other segment j gets one number, ceiling(j), such that for every plan X

    F(X) ≤ F(X within K) + Σ over X outside K of ceiling(j)

The right side is the stand-in. Its routes have only K's segments, so most of them merge. A bound on
it holds for F whatever the sample was, and it equals F for plans within K.

For the ceilings, all of K is built. Then each block of other segments along a route is built in
turn, and what it adds is shared among its segments by size. With a convex utility, no part of a
block adds more than its share.
"""

from dataclasses import replace

import numpy as np

from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.arrays import Floats, Ints, Mask, in_parts, read_only
from laneplan.tasks.planning.model.core import BudgetedProblem
from laneplan.tasks.planning.model.objective import Objective, objective_of
from laneplan.tasks.planning.model.pieces import Pieces, cut_pieces
from laneplan.tasks.planning.model.utility import is_convex, run_utility
from laneplan.tasks.planning.search.node import Node
from laneplan.tasks.planning.stopping import StoppingRule

SCREENED_POSITIONS = 8_000_000  # Smaller problems are solved as they are.
SAMPLE_POSITIONS = 600_000
SAMPLE_ROUNDS = 5
MARGIN = 0.35  # K has the segments whose credit in the sample is this close to their price, or above.
CEILING_MARGIN = 0.1  # It then gains those whose ceiling is this close.
CEILING_ROUNDS = 2

_LANE, _OUTSIDE, _BARRED = range(3)


def screened(budgeted: BudgetedProblem, stop: StoppingRule) -> BudgetedProblem:
    """The problem with a stand-in, if it is large enough to gain by one."""
    problem = budgeted.problem
    objective = objective_of(problem, budgeted.utility)
    if objective.positions < SCREENED_POSITIONS or not is_convex(objective.pieces.shape):
        return budgeted
    if not problem.route_weight.any():
        return budgeted
    sample = replace(budgeted, rule=None).core(objective.with_weights(_sampled(objective)), budgeted.allowed)
    node = Node.whole(sample)
    for _ in range(SAMPLE_ROUNDS):
        node.tighten(stop, -np.inf)
    usual_price = node.rate * sample.limits.cost
    kept = problem.must_build.copy()
    kept[sample.segments] = node.reduced >= -MARGIN * usual_price
    for _ in range(CEILING_ROUNDS):
        ceiling = _ceilings(objective.pieces, problem.existing | kept, budgeted.allowed) + objective.linear
        tempting = ceiling[sample.segments] >= node.price - CEILING_MARGIN * usual_price
        kept[sample.segments] |= tempting
    return replace(budgeted, stand_in=stand_in(objective, problem.existing, kept, budgeted.allowed))


def stand_in(objective: Objective, existing: Mask, kept: Mask, allowed: Mask) -> Objective:
    """An objective over the same segments, for plans that have the existing lanes."""
    pieces, _ = cut_pieces(objective.pieces, existing, kept, merge=True)
    positions = np.flatnonzero(kept).astype(np.int32)
    pieces = pieces._replace(segment=read_only(positions[pieces.segment]), size=objective.pieces.size)
    ceiling = _ceilings(objective.pieces, existing | kept, allowed)
    small = Objective(pieces, objective.linear + ceiling)
    return replace(small, constant=objective.value(existing) - small.value(existing))


def _sampled(objective: Objective) -> Floats:
    """Weights for a systematic sample of the routes, drawn in proportion to their riders."""
    weight = objective.pieces.weight
    draws = SAMPLE_POSITIONS * len(weight) / objective.positions
    step = weight.sum() / draws
    return np.diff(np.floor(np.cumsum(weight) / step + 0.5), prepend=0.0) * step


def _ceilings(routes: Pieces, lanes: Mask, allowed: Mask) -> Floats:
    """For whole routes. It is 0 for the lanes, and for segments that are not allowed."""
    role = np.select([lanes, allowed], [_LANE, _OUTSIDE], _BARRED).astype(np.int8)

    def part(first: int, end: int) -> Floats:
        ceiling = np.zeros(len(role))
        _add_ceilings(routes, role, ceiling, first, end)
        return ceiling

    return np.sum(in_parts(routes.start, part), axis=0)


@compiled
def _add_ceilings(routes: Pieces, role: Ints, ceiling: Floats, first: int, end: int) -> None:
    segment = routes.segment
    for route in range(first, end):
        position = routes.start[route]
        last = routes.start[route + 1]
        left = 0.0
        left_utility = 0.0
        while position < last:
            if role[segment[position]] == _BARRED:
                left = 0.0
                left_utility = 0.0
                position += 1
            block_start = position
            block = 0.0
            while position < last and role[segment[position]] == _OUTSIDE:
                block += routes.size[segment[position]]
                position += 1
            block_end = position
            right = 0.0
            while position < last and role[segment[position]] == _LANE:
                right += routes.size[segment[position]]
                position += 1
            left += block + right
            joined = run_utility(routes.shape, left)
            added = (joined - left_utility - run_utility(routes.shape, right)) * routes.weight[route]
            left_utility = joined
            if block > 0.0:
                added_by_size = added / block
                for member in range(block_start, block_end):
                    ceiling[segment[member]] += added_by_size * routes.size[segment[member]]
            elif block_end > block_start:
                ceiling[segment[block_start]] += added
