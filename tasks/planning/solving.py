"""Solve for one budget, or for phases."""

from collections.abc import Sequence

from laneplan.models.planning import RouteChoice, SolverOptions, Utility
from laneplan.tasks.planning.core import fixed_route_core
from laneplan.tasks.planning.effort import effort_for
from laneplan.tasks.planning.problem import Problem
from laneplan.tasks.planning.scoring import scorer
from laneplan.tasks.planning.search import search
from laneplan.tasks.planning.solution import Solution


def solve(
    problem: Problem,
    budget: float,
    utility: Utility,
    options: SolverOptions | None = None,
    route_choice: RouteChoice | None = None,
) -> Solution:
    return solve_phases(problem, [budget], utility, options, route_choice)[0]


def solve_phases(
    problem: Problem,
    budgets: Sequence[float],
    utility: Utility,
    options: SolverOptions | None = None,
    route_choice: RouteChoice | None = None,
) -> list[Solution]:
    solutions, allowed = [], None
    objective = scorer(problem, utility, route_choice)
    with effort_for(options) as effort:
        for budget in reversed(budgets):
            lanes, bound = search(fixed_route_core(problem, budget, utility), effort)
            if allowed is not None:
                lanes = search(fixed_route_core(problem, budget, utility, allowed), effort).lanes
            allowed = new = lanes & ~problem.existing
            value = objective.value(lanes)
            solutions.append(
                Solution(
                    tuple(problem.segment_id[new].tolist()),
                    float(problem.cost[new].sum()),
                    float(problem.length_m[new].sum() / 1000),
                    value,
                    objective.value(problem.existing),
                    None if route_choice else max(bound, value),
                    "ours",
                    None,
                    None,
                    "work limit",
                    effort.seconds,
                )
            )
    return solutions[::-1]
