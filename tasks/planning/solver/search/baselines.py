"""The paper's two heuristics, to compare with.

Greedy adds the segment with the most gain for its cost, again and again.

GU-Lag minimises the Lagrangian dual, max over X of F(X) + u·(budget − cost(X)), over u ≥ 0 with an
LP for each u. It then solves a MILP on the segments of the last solution that is over the budget.
"""

from collections.abc import Callable

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.planning.solver.arrays import Floats, Mask
from laneplan.tasks.planning.solver.milp.fixed_routes import all_stretches, any_allowed_plan, milp, stretch_program
from laneplan.tasks.planning.solver.milp.solvers import optimise
from laneplan.tasks.planning.solver.model.core import Core
from laneplan.tasks.planning.solver.model.incremental import FixedRoutePlan, IncrementalPlan
from laneplan.tasks.planning.solver.model.limits import Limits
from laneplan.tasks.planning.solver.model.objective import Objective
from laneplan.tasks.planning.solver.model.utility import is_convex
from laneplan.tasks.planning.solver.search.moves import PlanMoves
from laneplan.tasks.planning.solver.solution import BoundedPlan
from laneplan.tasks.planning.solver.stopping import StoppingRule


def greedy(core: Core, plan: IncrementalPlan, stop: StoppingRule) -> Mask:
    """Build greedily from an empty plan, and keep enough of the budget for the districts' shares."""
    limits = core.limits
    fallback = any_allowed_plan(core, stop)
    best_ratio = (plan.gain / limits.scale).max(initial=0.0)
    moves = PlanMoves(core, plan, best_ratio * limits.cost)  # At this price, extensions are the least costly.
    _add_while(moves, stop, lambda slack: _leaves_room_for_shares(limits, slack))
    if not limits.allow(plan.built):
        _meet_shares(moves)
        _add_while(moves, stop, lambda slack: np.asarray(slack.min(axis=0) >= 0))
    if not limits.allow(plan.built):
        return fallback
    return max(plan.built, fallback, key=core.objective.value)


def _add_while(moves: PlanMoves, stop: StoppingRule, acceptable: Callable[[Floats], Mask]) -> None:
    """Make the best addition, for as long as there is one whose slack (a column) is acceptable."""
    plan = moves.plan
    limits = moves.core.limits
    while not stop.stopped:
        slack = limits.slack(plan.built)[:, None]
        options = np.flatnonzero(acceptable(slack - limits.rows) & ~plan.built & (plan.gain > 0))
        with np.errstate(divide="ignore"):
            ratios = plan.gain[options] / limits.cost[options]
        best: list[int] = []
        best_ratio = 0.0
        for option in np.argsort(-ratios, kind="stable"):
            if ratios[option] <= best_ratio:
                break
            move = moves.move(int(options[option]))
            if move is None or not acceptable(slack - limits.rows[:, move].sum(axis=1, keepdims=True))[0]:
                continue
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = plan.gain[move].sum() / limits.cost[move].sum()
            if ratio > best_ratio:
                best = move
                best_ratio = ratio
        if not best:
            return
        moves.flip(best)


def _leaves_room_for_shares(limits: Limits, slack: Floats) -> Mask:
    """Whether the caps hold, and the rest of the budget could still give each district its share."""
    is_share = limits.min_share > 0
    unspent = slack[0]
    owed = np.maximum(limits.min_share[is_share, None] * unspent - slack[is_share], 0)
    return (slack[~is_share] >= 0).all(axis=0) & (owed.sum(axis=0) <= unspent)


def _meet_shares(moves: PlanMoves) -> None:
    """Add to a district that lacks its share or, if nothing fits there, drop the worst elsewhere."""
    plan = moves.plan
    limits = moves.core.limits
    is_cap = limits.min_share == 0
    was_dropped = np.zeros(len(plan.built), np.bool_)
    while not limits.allow(plan.built):
        slack = limits.slack(plan.built)
        row = limits.rows[slack.argmin()]
        by_merit = np.argsort(-plan.gain / limits.scale, kind="stable")
        inside = by_merit[(~plan.built & ~was_dropped & (row < 0) & (plan.gain > 0))[by_merit]]
        elsewhere = by_merit[(plan.built & (row > 0))[by_merit]][::-1]
        unridden = by_merit[(~plan.built & ~was_dropped & (row < 0) & (plan.gain <= 0))[by_merit]]
        for segment in [*inside.tolist(), *elsewhere.tolist(), *unridden.tolist()]:
            move = moves.move(segment)
            if move is None:
                continue
            if plan.built[segment]:
                was_dropped[move] = True
                break
            if not was_dropped[move].any() and (limits.rows[:, move].sum(axis=1) <= slack)[is_cap].all():
                break
        else:
            return
        moves.flip(move)


def gu_lag(core: Core[Objective], stop: StoppingRule) -> BoundedPlan:
    """The paper's Algorithm 1. Its bound is that of the budget alone."""
    if not is_convex(core.objective.pieces.shape):
        raise InputError("GU-Lag needs a convex utility", "Use the default method, or --method milp.")
    candidates, bound = _lagrangian_dual(core, stop)
    candidates |= any_allowed_plan(core, stop)
    if core.rule is not None or len(core.limits.room) > 1:  # The dual knows nothing of these rules.
        candidates |= greedy(core, FixedRoutePlan(core.objective, core.nothing()), stop)
    return BoundedPlan(milp(core.narrowed(core.nothing(), candidates), stop).lanes, bound)


def _lagrangian_dual(core: Core[Objective], stop: StoppingRule) -> tuple[Mask, float | None]:
    """Outer approximation: try the multiplier at which the plans under and over the budget tie."""
    value = core.objective.value
    cost = core.limits.cost
    budget = core.limits.room[0]
    stretches = all_stretches(core.objective)
    gain = stretches.coefficients(core.objective)
    program = stretch_program(stretches, gain, both_sides=False)
    program.binaries = 0
    program.offset = core.objective.bare
    under = core.nothing()
    over = core.everything()
    bound = np.inf
    while not stop.stopped:
        binds = cost[over].sum() > budget
        rate = 0.0
        if binds:
            rate = max((value(over) - value(under)) / (cost[over].sum() - cost[under].sum()), 0.0)
        program.gain[: len(core)] = gain[: len(core)] - rate * cost
        x, optimum = optimise(program, stop)
        if x is None or optimum == np.inf:
            break
        dual = optimum + rate * budget
        bound = min(bound, dual)
        estimate = max(value(plan) + rate * (budget - cost[plan].sum()) for plan in (under, over))
        if dual - estimate <= max(stop.options.gap, 1e-9) * abs(dual) or not binds:
            break
        built = x[: len(core)] > 0.5
        if cost[built].sum() > budget:
            over = built
        else:
            under = built
    return over | under, bound if bound < np.inf else None
