"""A small surrogate for the objective of a very large problem.

Most segments of a large city are far from being chosen. A sample of the routes tells which are
near: the set K. Each other segment j gets a gain bound, bound(j), such that for every plan X

    F(X) ≤ F(X within K) + Σ over X outside K of bound(j)

The right side is the surrogate. Its routes have only K's segments, so most of them merge. A bound on
it holds for F whatever the sample was, and it equals F for plans within K.

For the gain bounds, all of K is built. Then each block of other segments along a route is built in
turn, and what it adds is shared among its segments by size. With a convex utility, no part of a
block adds more than its share.
"""

from dataclasses import dataclass, replace

import numpy as np

from laneplan.models.planning import SolverOptions, Utility
from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask, in_parts, read_only
from laneplan.tasks.planning.solver.model.core import BudgetedProblem
from laneplan.tasks.planning.solver.model.objective import Objective, objective_of
from laneplan.tasks.planning.solver.model.pieces import Pieces, cut_pieces
from laneplan.tasks.planning.solver.model.problem import Problem, observed_flows
from laneplan.tasks.planning.solver.model.utility import is_convex, run_utility
from laneplan.tasks.planning.solver.search.node import Node
from laneplan.tasks.planning.solver.stopping import StoppingRule

SCREENED_POSITIONS = 8_000_000  # Smaller problems are solved as they are.
SAMPLE_POSITIONS = 600_000
SAMPLE_ROUNDS = 5
MARGIN = 0.35  # K has the segments whose dual in the sample is this close to their price, or above.
SAMPLE_BOUND = 0.7  # It then gains those whose gain bound in the sample is over this share of their price,
FULL_BOUND = 0.75  # and those whose gain bound on all routes is over this share.
SAMPLE_BOUND_ROUNDS = 100
FULL_BOUND_ROUNDS = 12
NOTABLE = 2e-4  # Of the possible gain.

_LANE, _OUTSIDE, _BARRED = range(3)


@dataclass(frozen=True, eq=False)
class Screen:
    """A surrogate, and what it was made from. Masks and numbers are by segment of the problem."""

    surrogate: Objective
    kept: Mask
    gain_bound: Floats
    price: Floats  # As the sample gave it.
    gain: float  # What a plan can add, by the sample.

    def is_exact_for(self, new: Mask) -> bool:
        return not (new & ~self.kept).any()

    def overrates(self, lanes: Mask) -> bool:
        """Whether the plan owes a notable part of its value to gain bounds."""
        return bool(self.gain_bound[lanes].sum() > NOTABLE * self.gain)


def screen_of(budgeted: BudgetedProblem) -> Screen | None:
    """None if the problem is too small to gain by a screen. The last one is remembered."""
    problem = budgeted.problem
    objective = objective_of(problem, budgeted.utility)
    if objective.positions < SCREENED_POSITIONS or not is_convex(objective.pieces.shape):
        return None
    if not problem.route_weight.any():
        return None
    arrays = (budgeted.limits.rows, budgeted.limits.room, budgeted.allowed, problem.must_build)
    key = (budgeted.utility, *(array.tobytes() for array in arrays))
    known_key, screen = problem.memo.get(Screen, (None, None))
    if known_key != key:
        screen = _from_sample(replace(budgeted, rule=None), objective)
        problem.memo[Screen] = (key, screen)
    return screen


def known_screen(problem: Problem, utility: Utility) -> Screen | None:
    """The screen that is remembered, if it is for this utility."""
    key, screen = problem.memo.get(Screen, ((None,), None))
    return screen if key[0] == utility else None


def widened(screen: Screen, budgeted: BudgetedProblem, lanes: Mask) -> Screen:
    """The screen with these lanes, and the segments that touch them, in K."""
    problem = budgeted.problem
    touching = np.isin(problem.ends, problem.ends[lanes & ~problem.existing]).any(axis=1)
    kept = screen.kept | (touching & budgeted.allowed & ~problem.existing)
    return _closed(budgeted, kept, screen.price, screen.gain)


def _from_sample(budgeted: BudgetedProblem, objective: Objective) -> Screen:
    problem = budgeted.problem
    sample = objective.with_weights(_sampled(objective))
    core = budgeted.core(sample, observed_flows(problem) > 0)
    node = Node.whole(core)
    for _ in range(SAMPLE_ROUNDS):
        node.tighten(StoppingRule(SolverOptions()), -np.inf)
    price = np.full(len(problem), np.inf)
    price[core.segments] = node.price
    kept = problem.must_build.copy()
    kept[core.segments] = node.reduced >= -MARGIN * np.abs(node.price)
    # Each new member of K makes a gap of what lies between it and the others, so K grows in rounds.
    for _ in range(SAMPLE_BOUND_ROUNDS):
        gain_bound = _gain_bounds(sample.pieces, problem.existing | kept, budgeted.allowed)
        tempting = ~kept & (gain_bound + objective.linear > SAMPLE_BOUND * price)
        if not tempting.any():
            break
        kept |= tempting
    return _closed(budgeted, kept, price, max(node.bound - core.objective.bare, 0.0))


def _closed(budgeted: BudgetedProblem, kept: Mask, price: Floats, gain: float) -> Screen:
    """Add to K until, on all routes, hardly any gain bound is above its price."""
    existing = budgeted.problem.existing
    objective = objective_of(budgeted.problem, budgeted.utility)
    for rounds_left in reversed(range(FULL_BOUND_ROUNDS)):
        gain_bound = _gain_bounds(objective.pieces, existing | kept, budgeted.allowed)
        duals = np.where(kept, -np.inf, gain_bound + objective.linear)
        if gain_bound[duals > price].sum() <= NOTABLE * gain or not rounds_left:
            break
        kept = kept | (duals > FULL_BOUND * price)
    pieces, _ = cut_pieces(objective.pieces, existing, kept, merge=True)
    positions = np.flatnonzero(kept).astype(np.int32)
    pieces = pieces._replace(segment=read_only(positions[pieces.segment]), size=objective.pieces.size)
    small = Objective(pieces, objective.linear + gain_bound, is_merged=True)
    surrogate = replace(small, constant=objective.value(existing) - small.value(existing))
    return Screen(surrogate, kept, gain_bound, price, gain)


def _sampled(objective: Objective) -> Floats:
    """Weights for a systematic sample of the routes, drawn in proportion to their riders."""
    weight = objective.pieces.weight
    draws = SAMPLE_POSITIONS * len(weight) / objective.positions
    step = weight.sum() / draws
    return np.diff(np.floor(np.cumsum(weight) / step + 0.5), prepend=0.0) * step


def _gain_bounds(routes: Pieces, lanes: Mask, allowed: Mask) -> Floats:
    """For whole routes. It is 0 for the lanes, and for segments that are not allowed."""
    role = np.select([lanes, allowed], [_LANE, _OUTSIDE], _BARRED).astype(np.int8)

    def part(first: int, end: int) -> Floats:
        gain_bound = np.zeros(len(role))
        _add_gain_bounds(routes, role, gain_bound, first, end)
        return gain_bound

    return np.sum(in_parts(routes.start, part), axis=0)


@compiled
def _add_gain_bounds(routes: Pieces, role: Ints, gain_bound: Floats, first: int, end: int) -> None:
    segment = routes.segment
    for route in range(first, end):
        if routes.weight[route] == 0.0:
            continue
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
                    gain_bound[segment[member]] += added_by_size * routes.size[segment[member]]
            elif block_end > block_start:
                gain_bound[segment[block_start]] += added
