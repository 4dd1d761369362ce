"""The case study of Liu, Shen and Ji, on a workspace's own rides."""

import logging
from functools import cache

import polars as pl

from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import RouteChoice, Utility
from laneplan.models.scenario import Scenario
from laneplan.models.study import ChoicePair, Study, StudyPlan
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.scenarios.problems import problem_of, solve_among_many

log = logging.getLogger("laneplan")

LAMBDAS = (0, 2, 10)
ALPHAS = (1.02, 1.05, 1.1)
BUDGET_STEPS = (0.2, 0.4, 0.6, 1.0, 1.4, 2.0)


def run_study(inputs: PlanInputs, scenario: Scenario, choice: RouteChoice) -> Study:
    """The scenario gives the budget in km, what counts as built, and how runs are sized."""
    choosing = scenario.model_copy(update={"route_choice": choice})
    fixed_problem = problem_of(inputs, choosing.model_copy(update={"route_choice": None}))
    choice_problem = problem_of(inputs, choosing)

    @cache
    def solved(utility: Utility, budget_km: float, route_choice: RouteChoice | None = None) -> StudyPlan:
        problem = choice_problem if route_choice else fixed_problem
        solution = solve_among_many(problem, budget_km, utility, scenario.solver, route_choice)
        measures = solver.measures(fixed_problem, solution.segment_ids)
        return StudyPlan(utility, budget_km, solution.segment_ids, measures, solution.gap)

    def pair(utility: Utility) -> ChoicePair:
        plans = solved(utility, scenario.limit), solved(utility, scenario.limit, choice)
        today = solver.evaluate(choice_problem, (), utility, choice)
        values = [solver.evaluate(choice_problem, plan.segment_ids, utility, choice) for plan in plans]
        shared = inputs.segments.filter(pl.col("segment_id").is_in(plan.segment_ids) for plan in plans)
        return ChoicePair(*plans, values[0] - today, values[1] - today, sum(shared["length_m"]) / 1000)

    sizing = scenario.utility.model_dump(include={"size", "saturation_km"})
    adjacency = [Utility(pair_bonus=bonus, **sizing) for bonus in LAMBDAS]
    general = [Utility(alpha=alpha, **sizing) for alpha in ALPHAS]
    log.info("Planning for each utility and budget")
    plans = [solved(utility, scenario.limit) for utility in adjacency + general]
    curves = [
        [solved(utility, step * scenario.limit) for step in BUDGET_STEPS] for utility in adjacency[:2] + general[1:]
    ]
    log.info("Planning with route choice")
    return Study(inputs.data, inputs.segments, choice, plans, curves, [pair(utility) for utility in general[:2]])
