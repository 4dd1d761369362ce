"""Choose the segments that get a bike lane, and prove how far the choice can be from the best.

`model/` has a plan's objective and the rules that it keeps. `search/`, `milp/` and `logit/` hold
the methods. To follow a solve, read `solving.py`, `methods.py` and `search/branch_and_bound.py`.
"""

from laneplan.tasks.planning.solver.curve import BudgetCurve, budget_curve
from laneplan.tasks.planning.solver.logit.estimation import Estimate, RouteChoiceEstimates, estimate_route_choice
from laneplan.tasks.planning.solver.model.inputs import read_instance, read_utility_table
from laneplan.tasks.planning.solver.model.problem import Problem
from laneplan.tasks.planning.solver.scoring import drop_losses, evaluate, measures, predicted_flows
from laneplan.tasks.planning.solver.solution import Solution
from laneplan.tasks.planning.solver.solving import solve, solve_phases

__all__ = [
    "BudgetCurve",
    "Estimate",
    "Problem",
    "RouteChoiceEstimates",
    "Solution",
    "budget_curve",
    "drop_losses",
    "estimate_route_choice",
    "evaluate",
    "measures",
    "predicted_flows",
    "read_instance",
    "read_utility_table",
    "solve",
    "solve_phases",
]
