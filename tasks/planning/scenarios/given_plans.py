"""Phases and bounds for a plan whose segments the scenario gives.

The search runs as for any plan, starting from the given one. If it finds a better plan, only its bounds are kept, and
the given segments are put into phases. A plan that breaks a cap, a share or the minimum project length is measured
against the best plan without any rules.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from laneplan.models.errors import InputError
from laneplan.models.plan_inputs import BUILDABLE, PlanInputs
from laneplan.models.planning import SolverOptions
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.scenarios.problems import problem_of, utility_and_logit, without_rules
from laneplan.tasks.planning.solver.model.limits import limits_of
from laneplan.tasks.planning.solver.model.projects import project_rule_of

_ROUNDING = 1e-9


def given_phases(
    inputs: PlanInputs, scenario: Scenario, problem: solver.Problem, budgets: Sequence[float], options: SolverOptions
) -> list[solver.Solution]:
    """As `solve_phases`, but the last phase is those of `given_segments` that can get a lane.

    Raises `InputError` if the segments cost more than the budget.
    """
    ids = tuple(inputs.among(scenario.given_segments or ()).filter(BUILDABLE)["segment_id"])
    new = problem.lanes(ids) & ~problem.existing
    cost = float(problem.cost[new].sum())
    if cost > scenario.limit * (1 + _ROUNDING):
        cause = f"the given segments cost {cost:,.6g}, more than the budget ({scenario.limit:,.6g})"
        raise InputError(cause, "Raise the budget, or give fewer segments.")
    if not _keeps_rules(problem, new, scenario.limit):
        problem = problem_of(*without_rules(inputs, scenario))

    utility, logit = utility_and_logit(inputs, scenario)
    best = solver.solve_phases(problem, budgets, utility, options, logit, start=ids)
    if best[-1].segment_ids == ids:
        return best
    only_given = problem.with_rules(never_build=problem.segment_id[~new])
    parts = solver.solve_phases(only_given, budgets, utility, options, logit, start=ids)
    parts[-1] = replace(
        parts[-1],
        segment_ids=ids,
        cost=cost,
        length_km=round(float(problem.length_m[new].sum()) / 1000, 9),
        objective=solver.evaluate(problem, ids, utility, logit),
    )
    return [_with_bound_of(rival, part) for rival, part in zip(best, parts, strict=True)]


def _keeps_rules(problem: solver.Problem, new: np.ndarray, budget: float) -> bool:
    try:
        limits = limits_of(problem, budget)
    except InputError:  # The must-builds alone exceed a cap.
        return False
    rule = project_rule_of(problem)
    return limits.allow(new) and (rule is None or rule.allows(new | problem.existing))


def _with_bound_of(rival: solver.Solution, part: solver.Solution) -> solver.Solution:
    bound = rival.upper_bound and max(rival.upper_bound, part.objective)
    return replace(part, upper_bound=bound, status="heuristic")
