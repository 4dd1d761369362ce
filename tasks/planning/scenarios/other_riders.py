"""Which of a plan's corridors are there only for people who do not ride yet."""

import polars as pl

from laneplan.models.demand_kinds import DemandKind
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import SolverOptions
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning.scenarios.problems import problem_of, solve_among_many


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
