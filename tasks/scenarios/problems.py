"""From a scenario and its inputs to the planner's problem."""

import polars as pl

from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import RouteChoice, SolverOptions, Utility
from laneplan.models.scenario import Scenario
from laneplan.tasks.graph.flat_routes import FlatRoutes
from laneplan.tasks.planning import Problem, Solution, solve

BUILDABLE = (pl.col("kind") == "street") & ~pl.col("existing")


def problem_of(inputs: PlanInputs, scenario: Scenario, *, equity: bool = True) -> Problem:
    """Without `equity`, weights are plain rides a day, as measures and flows need them."""
    routes = inputs.choices if scenario.route_choice and inputs.choices is not None else inputs.routes
    if equity and has_equity_weights(inputs):
        routes = routes.with_columns(pl.col("weight") * _equity_weights(inputs, routes))
    segments = inputs.segments.select(
        "segment_id",
        "from_node",
        "to_node",
        "length_m",
        "name",
        "existing",
        "must_build",
        "penalty",
        "district",
        never_build=pl.col("never_build") | (pl.col("kind") != "street"),
        cost=pl.col("cost") if scenario.in_money else pl.col("length_m") / 1000,
    )
    limits = [(d.name, d.max_cost if scenario.in_money else d.max_km, d.min_share) for d in inputs.data.districts]
    districts = pl.DataFrame(limits, {"district": pl.String, "cap": pl.Float64, "min_share": pl.Float64}, orient="row")
    districts = districts.filter(pl.col("cap").is_not_null() | pl.col("min_share").is_not_null())
    routes = routes.with_columns(
        segment_ids=FlatRoutes.of(routes["segments"]).column(segments["segment_id"].to_numpy())
    )
    return Problem.from_frames(segments, routes, districts, min_project_m=scenario.min_project_m)


def solve_among_many(
    problem: Problem, budget: float, utility: Utility, options: SolverOptions, route_choice: RouteChoice | None = None
) -> Solution:
    """Ctrl-C ends a search with its best plan so far. Where that is one of many, it has to end them all."""
    solution = solve(problem, budget, utility, options, route_choice)
    if solution.status == "interrupted":
        raise KeyboardInterrupt
    return solution


def has_equity_weights(inputs: PlanInputs) -> bool:
    return any(district.weight != 1 for district in inputs.data.districts)


def _equity_weights(inputs: PlanInputs, routes: pl.DataFrame) -> pl.Series:
    """The mean weight of the districts along each route, by length."""
    weights = {district.name: district.weight for district in inputs.data.districts}
    equity = inputs.segments["district"].replace_strict(weights, default=1.0, return_dtype=pl.Float64).to_numpy()
    length_m = inputs.segments["length_m"].to_numpy()
    flat = FlatRoutes.of(routes["segments"])
    return pl.Series(flat.sums(equity * length_m) / flat.sums(length_m)).round(9)
