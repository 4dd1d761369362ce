"""A bound under route choice, from a fixed-route problem that lies above the log-sum.

Let a plan raise the utility of route r by d(r), between 0 and the most, D(r), that any plan can.
A pair's log-sum L is convex in each d(r), and raising one route lessens the effect of raising
another. So with c(r) = [L(r alone raised by D(r)) − L(none raised)] / D(r), the slope of a chord,

    L ≤ L(none raised) + Σ c(r)·d(r)

The right side is a fixed-route objective with the weights c. The paper's objective is never above
the log-sum, so the bound holds for it too.
"""

from dataclasses import replace

import numpy as np

from laneplan.models.planning import RouteChoice
from laneplan.tasks.planning.solver.arrays import Mask
from laneplan.tasks.planning.solver.logit.objective import choice_objective_of
from laneplan.tasks.planning.solver.model.core import BudgetedProblem
from laneplan.tasks.planning.solver.model.objective import objective_of
from laneplan.tasks.planning.solver.model.utility import is_convex
from laneplan.tasks.planning.solver.search.branch_and_bound import quick_search
from laneplan.tasks.planning.solver.stopping import StoppingRule

USEFUL_GAP = 0.25  # A bound further above the plan than this share of the possible gain is not reported.


def chord_bound(budgeted: BudgetedProblem, route_choice: RouteChoice, lanes: Mask, stop: StoppingRule) -> float | None:
    """The bound, if it is near enough to the value of these lanes to say something."""
    problem = budgeted.problem
    objective = choice_objective_of(problem, budgeted.utility, route_choice)
    if stop.stopped or not is_convex(objective.routes.pieces.shape):
        return None
    sets = objective.sets
    least = problem.existing | problem.must_build
    low = objective.utilities(least)
    rise = np.maximum(objective.utilities(least | budgeted.allowed) - low, 1e-6)
    probability, logsum = sets.logit(low)
    with np.errstate(divide="ignore"):
        logsum_rise = np.logaddexp(np.log1p(-probability), low - logsum[sets.pair] + rise)
    weights = logsum_rise.clip(0, rise) / rise * sets.demand[sets.pair]

    plane = objective_of(problem, budgeted.utility).with_weights(weights)
    offset = replace(objective, logsum=True).value(least) - plane.value(least)
    value = objective.value(lanes)
    floor = objective.value(least)
    useful = floor + (value - floor) / (1 - USEFUL_GAP) + 1e-9 * abs(value)
    if offset + plane.value(lanes) > useful:
        return None
    core = budgeted.fixed_core(weights)
    bound = offset + (quick_search(core, stop, lanes[core.segments]).bound or 0.0)
    return bound if bound <= useful else None
