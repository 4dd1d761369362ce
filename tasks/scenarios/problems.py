"""From a scenario and its inputs to the planner's problem."""

from dataclasses import replace

import numpy as np
import polars as pl

from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import UNIT_M, RouteChoice, SolverOptions, Utility
from laneplan.models.roles import Stage
from laneplan.models.scenario import Scenario
from laneplan.tasks.graph.flat_routes import FlatRoutes
from laneplan.tasks.planning import Problem, Solution, solve
from laneplan.tasks.scenarios.crossings import without_crossings

BUILDABLE = (pl.col("kind") == "street") & ~pl.col("existing")
_BEARABLE_STRESS = 2


def problem_of(inputs: PlanInputs, scenario: Scenario) -> Problem:
    """What a plan is chosen for: every kind of demand, with the scenario's and the districts' weights."""
    return _problem(inputs, scenario, equity=True)


def riding_problem(inputs: PlanInputs, scenario: Scenario, planned: Problem | None = None) -> Problem:
    """What measures and flows are taken of: today's riding, without the districts' weights.

    `planned` is the scenario's `problem_of`, which serves where it is the same.
    """
    if planned is not None and inputs.today is inputs and not _has_equity_weights(inputs):
        return planned
    return _problem(inputs.today, scenario, equity=False)


def _problem(inputs: PlanInputs, whole: Scenario, *, equity: bool) -> Problem:
    scenario = whole.up_to(Stage.PROBLEM)
    if scenario.comfortable_stress:
        inputs = _without_crossings(inputs)
    routes = inputs.choices if scenario.route_choice and inputs.choices is not None else inputs.routes
    if equity and _has_equity_weights(inputs):
        routes = routes.with_columns(pl.col("weight") * _equity_weights(inputs, routes))
    segments = inputs.segments.select(
        "segment_id",
        "from_node",
        "to_node",
        "length_m",
        "name",
        "existing",
        "must_build",
        "district",
        penalty=pl.col("penalty") - _extra_worth(inputs, scenario, equity=equity),
        traffic_lane_km=pl.when(pl.col("room") == "traffic_lane").then(pl.col("length_m") / 1000).otherwise(0.0),
        never_build=pl.col("never_build") | (pl.col("kind") != "street"),
        cost=pl.col("cost") if scenario.in_money else pl.col("length_m") / 1000,
    )
    limits = [(d.name, d.max_cost if scenario.in_money else d.max_km, d.min_share) for d in inputs.data.districts]
    districts = pl.DataFrame(limits, {"district": pl.String, "cap": pl.Float64, "min_share": pl.Float64}, orient="row")
    districts = districts.filter(pl.col("cap").is_not_null() | pl.col("min_share").is_not_null())
    caps = {} if scenario.max_traffic_lane_km is None else {"traffic_lane_km": scenario.max_traffic_lane_km}
    return Problem.from_frames(
        segments,
        routes.rename({"segments": "segment_positions"}),
        districts,
        min_project_m=whole.min_project_m,
        close_gaps=whole.close_gaps,
        caps=caps,
        pivot=bool(scenario.route_choice and inputs.data.choice_cyclist_id),
    )


def solve_among_many(
    problem: Problem, budget: float, utility: Utility, options: SolverOptions, route_choice: RouteChoice | None = None
) -> Solution:
    """Ctrl-C ends a search with its best plan so far. Where that is one of many, it has to end them all."""
    solution = solve(problem, budget, utility, options, route_choice)
    if solution.status == "interrupted":
        raise KeyboardInterrupt
    return solution


def _has_equity_weights(inputs: PlanInputs) -> bool:
    return any(district.weight != 1 for district in inputs.data.districts)


def _without_crossings(inputs: PlanInputs) -> PlanInputs:
    choices = None if inputs.choices is None else without_crossings(inputs.choices, inputs.segments)
    return replace(inputs, routes=without_crossings(inputs.routes, inputs.segments), choices=choices)


def _extra_worth(inputs: PlanInputs, scenario: Scenario, *, equity: bool) -> pl.Expr:
    """The utility a day that a lane gains, for today's riders, by relieving stress and places of collisions."""
    if not scenario.stress_worth and not scenario.collision_worth_m:
        return pl.lit(0.0)
    weight = inputs.routes["weight"]
    if equity and _has_equity_weights(inputs):
        weight = weight * _equity_weights(inputs, inputs.routes)
    riders = FlatRoutes.of(inputs.routes["segments"]).flows(weight.to_numpy(), inputs.segments.height)

    size = pl.col("length_m") / UNIT_M if scenario.utility.size == "length" else pl.lit(1.0)
    levels = pl.when(pl.col("new_facility") == "protected").then((pl.col("stress") - _BEARABLE_STRESS).clip(0))
    for_stress = scenario.stress_worth * levels.otherwise(0) * size
    for_collisions = scenario.collision_worth_m * pl.col("collisions").fill_null(0) / UNIT_M
    return ((for_stress + for_collisions) * _unit_utility(scenario.utility) * pl.Series(riders)).round(9)


def _unit_utility(utility: Utility) -> float:
    """What a lane of size 1 is worth without any bonus for continuity. A table of one's own has its own scale."""
    if not utility.table:
        return 1.0
    sizes, values = zip(*utility.points, strict=True)
    size = min(1.0, sizes[-1])
    return float(np.interp(size, sizes, values)) / size


def _equity_weights(inputs: PlanInputs, routes: pl.DataFrame) -> pl.Series:
    """The mean weight of the districts along each route, by length."""
    weights = {district.name: district.weight for district in inputs.data.districts}
    equity = inputs.segments["district"].replace_strict(weights, default=1.0, return_dtype=pl.Float64).to_numpy()
    length_m = inputs.segments["length_m"].to_numpy()
    flat = FlatRoutes.of(routes["segments"])
    return pl.Series(flat.sums(equity * length_m) / flat.sums(length_m)).round(9)


def without_rules(inputs: PlanInputs, scenario: Scenario) -> tuple[PlanInputs, Scenario]:
    """With no must-builds, never-builds, limits on districts, cap on traffic lanes or minimum project length."""
    no_limits = dict.fromkeys(("min_share", "max_km", "max_cost"))
    districts = tuple(district.model_copy(update=no_limits) for district in inputs.data.districts)
    segments = inputs.segments.with_columns(must_build=pl.lit(False), never_build=pl.lit(False))
    inputs = replace(inputs, segments=segments, data=inputs.data.model_copy(update={"districts": districts}))
    return inputs, scenario.model_copy(update={"min_project_m": 0.0, "max_traffic_lane_km": None})
