"""What else would have been built. Each question takes another solve:

- `near_misses`: where nothing pays, what would come first if building were cheaper?
- `with_potential_only`: which corridors would a plan for today's riders alone leave out?
- `objective_without_min_project`: what does the minimum project length cost?
"""

from dataclasses import replace

import polars as pl

from laneplan.models.demand_kinds import DemandKind
from laneplan.models.plan import NearMiss
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import SolverOptions
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.appraisal.valuation import along, to_appraise, value_segments
from laneplan.tasks.planning.scenarios.plan_forecast import forecast_of
from laneplan.tasks.planning.scenarios.problems import problem_of, solve_among_many, utility_and_logit
from laneplan.tasks.planning.scenarios.stayers import CONTINUITY, Stayers
from laneplan.tasks.planning.scenarios.works import returns_of, works_of
from laneplan.tasks.planning.solver.search.switching import HURRIED_GAP

NEAR_MISSES = 5
COST_SHARES = (0.7, 0.5, 0.3, 0.15, 0.05, 0.01, 0.001)
"""The shares of their costs at which items are offered, until enough works are chosen."""

COMPARISON_TIME = 0.2
"""A second solve tells what the minimum project length costs. It gets this share of a time limit."""

COMPARISON_GAP = 1e-3


def near_misses(inputs: PlanInputs, scenario: Scenario, problem: solver.Problem) -> tuple[NearMiss, ...]:
    """`problem` is that of a plan for value. Works that have no rider today are left out."""
    assert inputs.data.appraisal is not None
    valued = value_segments(to_appraise(inputs, Stayers(inputs, scenario).savings()), inputs.data.appraisal)
    costs = valued["pv_costs"].fill_null(0.0).to_numpy() * ~problem.existing
    for share in COST_SHARES:
        cheaper = replace(problem, penalty=problem.penalty - (1 - share) * costs)
        ids = solve_among_many(cheaper, scenario.limit, CONTINUITY, SolverOptions(gap=0.01)).segment_ids
        phases = pl.DataFrame({"segment_id": ids}, {"segment_id": pl.Int64}).with_columns(phase=1)
        works = works_of(inputs, scenario, phases, lambda groups: [0.0] * len(groups))
        if works.corridors.height + works.crossings.height >= NEAR_MISSES:
            break
    if not ids:
        return ()
    names = {
        "corridor": dict(works.corridors.select("corridor", "name").rows()) if works.corridors.height else {},
        "crossing": dict(works.crossings.select("number", "name").rows()),
    }
    gains = forecast_of(inputs, scenario, ids).gains
    members = to_appraise(inputs, gains).join(works.members, on="segment_id")
    ridden = members.group_by("corridor", "crossing").agg(pl.col("segment_id").sort(), rides=along("rides").round(3))
    returns = returns_of(works, inputs, gains)
    returns = returns.join(ridden, on=["corridor", "crossing"], nulls_equal=True, maintain_order="left")
    return tuple(
        NearMiss(
            name=names["corridor"].get(row["corridor"]) or names["crossing"][row["crossing"]],
            length_m=round(1000 * row["length_km"]),
            benefit_cost_ratio=float(f"{row['benefit_cost_ratio']:.2g}"),
            segment_ids=row["segment_id"],
            rides=row["rides"],
        )
        for row in returns.filter(pl.col("all_riders_per_day") > 0).head(NEAR_MISSES).iter_rows(named=True)
    )


def with_potential_only(
    corridors: pl.DataFrame, plan: pl.DataFrame, inputs: PlanInputs, scenario: Scenario
) -> pl.DataFrame:
    """Add `potential_only`, if the scenario weighs a potential. `plan` has each segment's `corridor`."""
    if corridors.is_empty() or DemandKind.POTENTIAL not in inputs.kinds or scenario.maximise == "value":
        return corridors
    if inputs.data.is_for_access(scenario):  # No trip has a say in it.
        return corridors
    length = pl.col("length_m")
    is_built_today = pl.col("segment_id").is_in(_plan_for_todays_riders(inputs, scenario))
    by_corridor = inputs.segments.join(plan.select("segment_id", "corridor"), on="segment_id").group_by("corridor")
    marks = by_corridor.agg(potential_only=length.filter(is_built_today).sum() < length.sum() / 2)
    return corridors.join(marks, on="corridor", how="left", maintain_order="left")


def _plan_for_todays_riders(inputs: PlanInputs, scenario: Scenario) -> list[int]:
    """With the same budget and rules, with fixed routes, and to a gap of 1%."""
    if inputs.kinds == {DemandKind.POTENTIAL}:
        return inputs.segments.filter("must_build")["segment_id"].to_list()
    quickly = SolverOptions(solver=scenario.solver.solver, gap=max(scenario.solver.gap, 0.01))
    problem = problem_of(inputs.today, scenario.with_fixed_routes())
    return list(solve_among_many(problem, scenario.limit, scenario.utility, quickly).segment_ids)


def objective_without_min_project(
    inputs: PlanInputs, scenario: Scenario, problem: solver.Problem, solution: solver.Solution
) -> float | None:
    """The best objective once the rule is lifted. None where the comparison with `solution` would tell nothing."""
    if not scenario.min_project_m or solution.status == "interrupted":
        return None
    if scenario.close_gaps and inputs.data.is_for_access(scenario):  # All that it builds closes a gap.
        return None
    if scenario.given_segments is not None and solution.status == "heuristic":  # It falls short for other reasons too.
        return None
    options = with_share_of_time(scenario.solver, COMPARISON_TIME)
    gap = COMPARISON_GAP if problem.switches is None else HURRIED_GAP
    options = options.model_copy(update={"gap": max(options.gap, gap)})
    utility, logit = utility_and_logit(inputs, scenario)
    free = problem.with_rules(min_project_m=0.0)
    best = solver.solve(free, scenario.limit, utility, options, logit, start=solution.segment_ids)
    return max(best.objective, solution.objective)


def with_share_of_time(options: SolverOptions, share: float) -> SolverOptions:
    if options.time_limit_s is None:
        return options
    return options.model_copy(update={"time_limit_s": share * options.time_limit_s})
