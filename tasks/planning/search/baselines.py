"""The paper's two heuristics, to compare with: GU-Lag and the greedy method."""

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.planning.arrays import Mask
from laneplan.tasks.planning.milp.fixed_routes import all_stretches, any_allowed_plan, milp, stretch_program
from laneplan.tasks.planning.milp.solvers import optimise
from laneplan.tasks.planning.model.core import Core
from laneplan.tasks.planning.model.incremental import IncrementalPlan
from laneplan.tasks.planning.model.limits import Limits
from laneplan.tasks.planning.model.objective import Objective
from laneplan.tasks.planning.model.utility import is_convex
from laneplan.tasks.planning.solution import BoundedPlan
from laneplan.tasks.planning.stopping import StoppingRule


def greedy(walk: IncrementalPlan, limits: Limits, stop: StoppingRule) -> Mask:
    """Add the segment with the most gain for its cost, for as long as one fits."""
    while not stop.stopped:
        fits = (limits.rows <= limits.slack(walk.built)[:, None]).all(axis=0)
        options = np.flatnonzero(fits & ~walk.built & (walk.gain > 0))
        if not len(options):
            break
        with np.errstate(divide="ignore"):
            walk.flip(int(options[(walk.gain[options] / limits.cost[options]).argmax()]))
    return walk.built


def gu_lag(core: Core[Objective], stop: StoppingRule) -> BoundedPlan:
    """Solve the budget's Lagrangian dual with LPs, then a MILP on the last solution that is over the budget."""
    if not is_convex(core.objective.pieces.shape):
        raise InputError("GU-Lag needs a convex utility", "Use the default method, or --method milp.")
    over, bound = _lagrangian_dual(core, stop)
    fallback = any_allowed_plan(core.limits, stop)
    return BoundedPlan(milp(core.narrowed(core.nothing(), over | fallback), stop).lanes, bound)


def _lagrangian_dual(core: Core[Objective], stop: StoppingRule) -> tuple[Mask, float | None]:
    """The paper's outer approximation: try the multiplier at which the plans under and over the budget tie."""
    value, cost, budget = core.objective.value, core.limits.cost, core.limits.room[0]
    stretches = all_stretches(core.objective)
    gain = stretches.coefficients(core.objective)
    program = stretch_program(stretches, gain, both_sides=False)
    program.binaries, program.offset = 0, value(core.nothing())
    under, over, bound = core.nothing(), ~core.nothing(), np.inf
    while not stop.stopped:
        extra = cost[over].sum() - cost[under].sum()
        rate = max((value(over) - value(under)) / extra, 0.0) if cost[over].sum() > budget else 0.0
        program.gain[: len(core)] = gain[: len(core)] - rate * cost
        x, optimum = optimise(program, stop)
        if x is None or optimum == np.inf:
            break
        built, dual = x[: len(core)] > 0.5, optimum + rate * budget
        bound = min(bound, dual)
        estimate = max(value(plan) + rate * (budget - cost[plan].sum()) for plan in (under, over))
        if dual - estimate <= max(stop.options.gap, 1e-9) * abs(dual) or cost[over].sum() <= budget:
            break
        under, over = (under, built) if cost[built].sum() > budget else (built, over)
    return over | under, bound if bound < np.inf else None
