"""Making a plan: the solve, and the tables that describe its result."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from laneplan.models.plan import Phase, PlanResult
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import SolverOptions
from laneplan.models.scenario import Scenario
from laneplan.tasks import planning
from laneplan.tasks.corridors.tables import corridor_tables, district_table
from laneplan.tasks.scenarios.given_plans import given_phases
from laneplan.tasks.scenarios.other_riders import with_potential_only
from laneplan.tasks.scenarios.problems import problem_of, riding_problem

COMPARISON_TIME = 0.2
"""A second solve tells what the minimum project length costs. It gets this share of a time limit."""

COMPARISON_GAP = 1e-3


@dataclass(frozen=True)
class Draft:
    """A plan that has no name yet. `tables` are its rows of the warehouse's `plan_` tables."""

    scenario: Scenario
    result: PlanResult
    tables: dict[str, pl.DataFrame]


def whole_draft(job: tuple[PlanInputs, Scenario]) -> Draft:
    """For flows, which Ctrl-C ends. Only a what-if settles for the best plan so far."""
    draft = draft_plan(*job)
    if draft.result.status == "interrupted":
        raise KeyboardInterrupt
    return draft


def draft_plan(inputs: PlanInputs, scenario: Scenario) -> Draft:
    """Solve the scenario's phases, and describe the plan by corridor, segment and district."""
    model = scenario.utility, scenario.route_choice
    problem = problem_of(inputs, scenario)
    budgets = _phase_budgets(scenario, float(problem.cost[problem.must_build].sum()))
    options = _with_share_of_time(scenario.solver, 1 - COMPARISON_TIME if scenario.min_project_m else 1)
    if scenario.given_segments is None:
        solutions = planning.solve_phases(problem, budgets, scenario.utility, options, scenario.route_choice)
    else:
        solutions = given_phases(inputs, scenario, problem, budgets, options)
    final = solutions[-1]
    ids = final.segment_ids
    plain = riding_problem(inputs, scenario, problem)
    segments, corridors = corridor_tables(
        inputs.segments,
        _phase_of_each(solutions),
        lambda groups: planning.drop_losses(problem, ids, groups, *model),
        scenario.min_project_m,
        close_gaps=scenario.close_gaps,
    )
    flows = pl.DataFrame()
    if scenario.route_choice:
        predicted = planning.predicted_flows(plain, ids, scenario.utility, scenario.route_choice)
        flows = predicted.filter(pl.col("before") + pl.col("after") > 0)
        flows = flows.select("segment_id", before_per_day="before", after_per_day="after")
    observed = riding_problem(inputs, scenario.with_fixed_routes()) if scenario.route_choice else plain
    result = PlanResult(
        phases=tuple(_phase(budget, solution, inputs) for budget, solution in zip(budgets, solutions, strict=True)),
        baseline=final.baseline,
        gain_gap=final.gain_gap,
        objective_without_min_project=_without_min_project(problem, scenario, final),
        method=final.method,
        milp_solver=final.milp_solver,
        milp_licence=final.milp_licence,
        status=final.status,
        measures=planning.measures(plain, ids, *model),
        measures_before=planning.measures(observed, ()),
        demand_kinds=tuple(sorted(inputs.kinds)),
    )
    tables = {
        "segments": segments,
        "corridors": with_potential_only(corridors, segments, inputs, scenario),
        "flows": flows,
        "districts": district_table(inputs.segments, ids, inputs.data.districts, scenario.in_money),
    }
    return Draft(scenario, result, tables)


def _with_share_of_time(options: SolverOptions, share: float) -> SolverOptions:
    if options.time_limit_s is None:
        return options
    return options.model_copy(update={"time_limit_s": share * options.time_limit_s})


def _phase_budgets(scenario: Scenario, must_build_cost: float) -> list[float]:
    """Equal steps, except that the first has room for all must-builds."""
    steps = [scenario.limit * phase / scenario.phases for phase in range(1, scenario.phases)]
    return sorted({*(min(max(step, must_build_cost), scenario.limit) for step in steps), scenario.limit})


def _phase_of_each(solutions: Sequence[planning.Solution]) -> pl.DataFrame:
    rows = [(segment, phase) for phase, solution in enumerate(solutions, 1) for segment in solution.segment_ids]
    frame = pl.DataFrame(rows, {"segment_id": pl.Int64, "phase": pl.Int32}, orient="row")
    return frame.unique("segment_id", keep="first")


def _phase(budget: float, solution: planning.Solution, inputs: PlanInputs) -> Phase:
    costs = inputs.segments.filter(pl.col("segment_id").is_in(list(solution.segment_ids)))["cost"]
    priced = not costs.has_nulls() and inputs.segments["cost"].is_not_null().any()
    return Phase(
        budget=budget,
        length_km=solution.length_km,
        cost=sum(costs) if priced else None,
        objective=solution.objective,
        upper_bound=solution.upper_bound,
        gap=solution.gap,
    )


def _without_min_project(problem: planning.Problem, scenario: Scenario, solution: planning.Solution) -> float | None:
    if not scenario.min_project_m or solution.status == "interrupted":
        return None
    if scenario.given_segments is not None and solution.status == "heuristic":  # It falls short for other reasons too.
        return None
    options = _with_share_of_time(scenario.solver, COMPARISON_TIME)
    options = options.model_copy(update={"gap": max(options.gap, COMPARISON_GAP)})
    free = problem.with_rules(min_project_m=0.0)
    start = solution.segment_ids
    best = planning.solve(free, scenario.limit, scenario.utility, options, scenario.route_choice, start=start)
    return max(best.objective, solution.objective)
