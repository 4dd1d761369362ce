"""The paper's two heuristics, to compare with: GU-Lag and the greedy method."""

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.planning.arrays import Mask
from laneplan.tasks.planning.core import Core
from laneplan.tasks.planning.effort import Effort
from laneplan.tasks.planning.limits import Limits
from laneplan.tasks.planning.milp import all_stretches, any_allowed_plan, milp, stretch_program
from laneplan.tasks.planning.pieces import Objective
from laneplan.tasks.planning.solution import Found
from laneplan.tasks.planning.solvers import optimise
from laneplan.tasks.planning.walk import Walk
from laneplan.tasks.planning.worth import is_convex


def greedy(walk: Walk, limits: Limits, effort: Effort) -> Mask:
    """Add the segment with the most gain for its cost, for as long as one fits."""
    while not effort.stopped:
        fits = (limits.rows <= limits.slack(walk.built)[:, None]).all(axis=0)
        options = np.flatnonzero(fits & ~walk.built & (walk.gain > 0))
        if not len(options):
            break
        with np.errstate(divide="ignore"):
            walk.flip(int(options[(walk.gain[options] / limits.cost[options]).argmax()]))
    return walk.built


def gu_lag(core: Core[Objective], effort: Effort) -> Found:
    """Solve the budget's Lagrangian dual with LPs, then a MILP on the last solution that is over the budget."""
    if not is_convex(core.objective.pieces.shape):
        raise InputError("GU-Lag needs a convex utility", "Use the default method, or --method milp.")
    over, bound = _lagrangian_dual(core, effort)
    fallback = any_allowed_plan(core.limits, effort)
    return Found(milp(core.narrowed(core.nothing(), over | fallback), effort).lanes, bound)


def _lagrangian_dual(core: Core[Objective], effort: Effort) -> tuple[Mask, float | None]:
    """The paper's outer approximation: try the multiplier at which the plans under and over the budget tie."""
    value, cost, budget = core.objective.value, core.limits.cost, core.limits.room[0]
    stretches = all_stretches(core.objective)
    gain = stretches.coefficients(core.objective)
    program = stretch_program(stretches, gain, both_sides=False)
    program.binaries, program.offset = 0, value(core.nothing())
    under, over, bound = core.nothing(), ~core.nothing(), np.inf
    while not effort.stopped:
        extra = cost[over].sum() - cost[under].sum()
        rate = max((value(over) - value(under)) / extra, 0.0) if cost[over].sum() > budget else 0.0
        program.gain[: len(core)] = gain[: len(core)] - rate * cost
        x, optimum = optimise(program, effort)
        if x is None or optimum == np.inf:
            break
        built, dual = x[: len(core)] > 0.5, optimum + rate * budget
        bound = min(bound, dual)
        estimate = max(value(plan) + rate * (budget - cost[plan].sum()) for plan in (under, over))
        if dual - estimate <= max(effort.options.gap, 1e-9) * abs(dual) or cost[over].sum() <= budget:
            break
        under, over = (under, built) if cost[built].sum() > budget else (built, over)
    return over | under, bound if bound < np.inf else None
