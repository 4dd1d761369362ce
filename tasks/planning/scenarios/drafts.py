"""Making a plan: the solve, and the tables that describe its result."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import polars as pl

from laneplan.models.plan import Phase, PlanResult
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import Measures
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.corridors.tables import district_table
from laneplan.tasks.planning.scenarios.access import access_tables
from laneplan.tasks.planning.scenarios.counterfactuals import (
    COMPARISON_TIME,
    near_misses,
    objective_without_min_project,
    with_potential_only,
    with_share_of_time,
)
from laneplan.tasks.planning.scenarios.given_plans import given_phases
from laneplan.tasks.planning.scenarios.legacy import after_building_without_forecast
from laneplan.tasks.planning.scenarios.movers import response_of, with_routes_for
from laneplan.tasks.planning.scenarios.plan_forecast import Forecast, forecast_of, with_moved_riders
from laneplan.tasks.planning.scenarios.problems import problem_of, riding_problem, utility_and_logit
from laneplan.tasks.planning.scenarios.works import Works, in_order_of_return, returns_of, spent_on, works_of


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
    """Solve the scenario's phases, forecast the plan, and describe it by corridor, crossing, segment and district.

    Parameters
    ----------
    inputs
        The streets and routes, gathered for this scenario or for one that differs only in budget and utility.
    scenario
        What is asked. Its budget is in kilometres, or in the city's currency.
    """
    if scenario.given_segments is not None:
        inputs = with_routes_for(inputs, scenario, scenario.given_segments)
    utility, logit = utility_and_logit(inputs, scenario)
    problem = problem_of(inputs, scenario)
    with ThreadPoolExecutor(1) as beside:  # The solver keeps one core busy, and the forecast takes the others.
        if inputs.cost_function:
            beside.submit(response_of(inputs).prepare)
        budgets, solutions = _solved_phases(inputs, scenario, problem)
        final = solutions[-1]
        ids = final.segment_ids
        forecasting = beside.submit(forecast_of, inputs, scenario, ids) if inputs.cost_function else None
        without_min_project = objective_without_min_project(inputs, scenario, problem, final)
    forecast = forecasting.result() if forecasting else None

    def losses(groups: list[list[int]]) -> Sequence[float]:
        return solver.drop_losses(problem, ids, groups, utility, logit)

    works = works_of(inputs, scenario, _phase_of_each(solutions), losses)
    reusable = problem if logit is None else None  # A logit's problem has choice sets, and not today's routes.
    riding = riding_problem(inputs, scenario.with_fixed_routes(), reusable)
    measures, flows = _after_building(inputs, scenario, ids, riding, forecast)
    result = PlanResult(
        phases=tuple(_phase(budget, solution, inputs) for budget, solution in zip(budgets, solutions, strict=True)),
        baseline=final.baseline,
        gain_gap=final.gain_gap,
        objective_without_min_project=without_min_project,
        method=final.method,
        milp_solver=final.milp_solver,
        milp_licence=final.milp_licence,
        status=final.status,
        measures=measures.model_copy(update={"lanes": works.segments.height}),
        measures_before=solver.measures(riding, ()),
        demand_kinds=tuple(sorted(inputs.kinds)),
    )
    if forecast and scenario.maximise == "value":
        works = in_order_of_return(works, inputs, scenario, forecast.gains)
        result = _in_money(result, inputs, scenario, problem, final, works, forecast)
    tables = {
        "segments": works.segments,
        "corridors": with_potential_only(works.corridors, works.segments, inputs, scenario),
        "crossings": works.crossings,
        "flows": flows,
        "gains": forecast.gains if forecast else pl.DataFrame(),
        "districts": district_table(inputs.items, ids, inputs.data.districts, spent_on(scenario)),
        **access_tables(inputs, scenario, works.members),
    }
    return Draft(scenario, result, tables)


def _solved_phases(
    inputs: PlanInputs, scenario: Scenario, problem: solver.Problem
) -> tuple[list[float], list[solver.Solution]]:
    """Each phase's budget and plan. A plan for value is solved as one, and is put into phases by its returns."""
    budgets = _phase_budgets(scenario, float(problem.cost[problem.must_build].sum()))
    if scenario.maximise == "value":
        budgets = [scenario.limit]
    share_of_time = 1 - COMPARISON_TIME if scenario.min_project_m else 1
    options = with_share_of_time(scenario.solver, share_of_time)
    if scenario.given_segments is not None:
        return budgets, given_phases(inputs, scenario, problem, budgets, options)
    utility, logit = utility_and_logit(inputs, scenario)
    return budgets, solver.solve_phases(problem, budgets, utility, options, logit)


def _after_building(
    inputs: PlanInputs, scenario: Scenario, ids: Sequence[int], riding: solver.Problem, forecast: Forecast | None
) -> tuple[Measures, pl.DataFrame]:
    """A plan's measures, and its rows of `plan_flows`. `riding` is the scenario's `riding_problem` on fixed routes."""
    measures = solver.measures(riding, ids)
    if forecast is None:
        return after_building_without_forecast(inputs, scenario, ids, measures)
    if scenario.route_choice:
        measures = with_moved_riders(measures, inputs, ids, forecast.moved)
    return measures, forecast.flows


def _in_money(
    result: PlanResult,
    inputs: PlanInputs,
    scenario: Scenario,
    problem: solver.Problem,
    final: solver.Solution,
    works: Works,
    forecast: Forecast,
) -> PlanResult:
    """The result of a plan for value, with the works' phases. Its objectives count from today, as net values."""
    members = works.members.join(inputs.items, on="segment_id")
    phases = []
    for phase in sorted(set(members["phase"]))[:-1]:
        so_far = members.filter(pl.col("phase") <= phase)
        ids = tuple(so_far["segment_id"])
        objective = solver.evaluate(problem, ids, *utility_and_logit(inputs, scenario))
        part = replace(final, segment_ids=ids, objective=objective, upper_bound=None)
        phases.append((round(so_far.select(spent_on(scenario).sum()).item(), 9), part))
    phases.append((scenario.limit, final))

    free = result.objective_without_min_project
    builds_nothing = not final.segment_ids and final.status != "interrupted" and scenario.given_segments is None
    in_money = {
        "phases": tuple(_phase(budget, _from_today(solution), inputs) for budget, solution in phases),
        "baseline": 0.0,
        "objective_without_min_project": None if free is None else free - final.baseline,
        "costs_in_objective": float(returns_of(works, inputs, forecast.gains)["pv_costs"].sum()),
        "nearest": near_misses(inputs, scenario, problem) if builds_nothing else (),
    }
    return result.model_copy(update=in_money)


def _from_today(solution: solver.Solution) -> solver.Solution:
    today = solution.baseline
    bound = None if solution.upper_bound is None else solution.upper_bound - today
    return replace(solution, objective=solution.objective - today, upper_bound=bound, baseline=0.0)


def _phase_budgets(scenario: Scenario, must_build_cost: float) -> list[float]:
    """Equal steps, except that the first has room for all must-builds."""
    steps = [scenario.limit * phase / scenario.phases for phase in range(1, scenario.phases)]
    raised = [min(max(step, must_build_cost), scenario.limit) for step in steps]
    return sorted({*raised, scenario.limit})


def _phase_of_each(solutions: Sequence[solver.Solution]) -> pl.DataFrame:
    rows = [(segment, phase) for phase, solution in enumerate(solutions, 1) for segment in solution.segment_ids]
    frame = pl.DataFrame(rows, {"segment_id": pl.Int64, "phase": pl.Int32}, orient="row")
    return frame.unique("segment_id", keep="first")


def _phase(budget: float, solution: solver.Solution, inputs: PlanInputs) -> Phase:
    built = inputs.among(solution.segment_ids)
    crossings = built.filter(kind="crossing")
    priced = not built["cost"].has_nulls() and inputs.segments["cost"].is_not_null().any()
    return Phase(
        budget=budget,
        length_km=round(sum(built.filter(kind="street")["length_m"]) / 1000, 9),
        cost=sum(built["cost"]) if priced else None,
        objective=solution.objective,
        upper_bound=solution.upper_bound,
        gap=solution.gap,
        crossings=crossings.height,
        crossings_km=round(sum(crossings["budget_km"]), 9),
    )
