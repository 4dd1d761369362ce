"""What a plan's corridors mean for those beyond the loaded rides: all cyclists, and people who do not ride yet."""

from dataclasses import replace

import polars as pl

from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import SolverOptions
from laneplan.models.scenario import Scenario
from laneplan.tasks.scenarios.problems import problem_of, solve_among_many
from laneplan.tasks.scenarios.weights import route_weights


def with_other_riders(
    corridors: pl.DataFrame, plan: pl.DataFrame, inputs: PlanInputs, scenario: Scenario
) -> pl.DataFrame:
    """Add `all_riders_per_day`, `potential_per_day` and `potential_only`. `plan` has each segment's `corridor`."""
    if corridors.is_empty():
        return corridors
    length = pl.col("length_m")

    def along(column: str) -> pl.Expr:
        known_m = length.filter(pl.col(column).is_not_null()).sum()
        return ((pl.col(column) * length).sum() / known_m).fill_nan(None).alias(column)

    figures = [along("all_riders_per_day")]
    if inputs.uses["potential"].any():
        is_built_today = pl.col("segment_id").is_in(_plan_for_todays_riders(inputs, scenario))
        only_potential = length.filter(is_built_today).sum() < length.sum() / 2
        figures += [along("potential_per_day"), only_potential.alias("potential_only")]
    by_corridor = inputs.segments.join(plan.select("segment_id", "corridor"), on="segment_id").group_by("corridor")
    return corridors.join(by_corridor.agg(figures), on="corridor", how="left", maintain_order="left")


def _plan_for_todays_riders(inputs: PlanInputs, scenario: Scenario) -> list[int]:
    """With the same budget and rules, with fixed routes, and to a gap of 1%."""
    weights = route_weights(inputs.uses.filter(~pl.col("potential")), inputs.routes.height)
    if not weights.any():
        return inputs.segments.filter("must_build")["segment_id"].to_list()
    quickly = SolverOptions(solver=scenario.solver.solver, gap=max(scenario.solver.gap, 0.01))
    today = replace(inputs, routes=inputs.routes.with_columns(weight=weights).filter(weights > 0))
    problem = problem_of(today, scenario.with_fixed_routes())
    return list(solve_among_many(problem, scenario.limit, scenario.utility, quickly).segment_ids)
