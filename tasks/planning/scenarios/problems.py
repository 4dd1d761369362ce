"""From a scenario and its inputs to the planner's problem."""

from dataclasses import replace

import numpy as np
import polars as pl

from laneplan.models.forecast import CONTINUITY_M, FELT_M_PER_UTILITY
from laneplan.models.plan_inputs import BUILDABLE, PlanInputs
from laneplan.models.planning import UNIT_M, RouteChoice, SolverOptions, Utility
from laneplan.models.roles import Level
from laneplan.models.scenario import Scenario
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.planning.appraisal.valuation import rates_of, to_appraise, value_segments
from laneplan.tasks.planning.scenarios.access_bundles import access_bundles
from laneplan.tasks.planning.scenarios.crossings import item_routes, own_item_routes
from laneplan.tasks.planning.scenarios.movers import alternatives_of, of_kinds, riders_respond, switches_of
from laneplan.tasks.planning.scenarios.stayers import CONTINUITY, Stayers, route_km
from laneplan.tasks.planning.solver import Problem, Solution, solve
from laneplan.tasks.planning.solver.model.bundles import Bundles
from laneplan.tasks.planning.solver.model.problem import observed_flows, with_switches
from laneplan.tasks.planning.solver.search.switching import HURRIED_GAP

_BEARABLE_STRESS = 2
_TAKES_TRAFFIC_LANE = (pl.col("room") == "traffic_lane") & (pl.col("new_facility") != "calmed")


def utility_and_logit(inputs: PlanInputs, scenario: Scenario) -> tuple[Utility, RouteChoice | None]:
    """The utility and the logit with which the scenario's problem is solved and scored."""
    utility = CONTINUITY if scenario.maximise == "value" else scenario.utility
    return utility, None if inputs.choices is None else scenario.route_choice


def problem_of(inputs: PlanInputs, scenario: Scenario) -> Problem:
    """What a plan is chosen for: every kind of demand, with the scenario's and the districts' weights.

    A plan for value is chosen for all of today's cyclists, each alike, and a plan for access for homes.
    """
    if inputs.data.is_for_access(scenario):
        return _problem_of_access(inputs, scenario)
    if scenario.maximise == "value":
        problem = _problem_of_value(inputs, scenario)
    else:
        problem = _problem_of_utility(inputs, scenario, equity=True)
    if not riders_respond(inputs, scenario):
        return problem
    alternatives = alternatives_of(inputs)
    riders = alternatives.riders
    if scenario.maximise == "value":
        per_felt_m = _value_of_felt_metre(inputs, riders)
    else:
        weight = _with_equity(inputs, riders)["weight"].to_numpy()
        per_felt_m = weight * _unit_utility(scenario.utility) / FELT_M_PER_UTILITY
    return with_switches(problem, switches_of(alternatives, per_felt_m * of_kinds(riders, inputs)))


def riding_problem(inputs: PlanInputs, scenario: Scenario, planned: Problem | None = None) -> Problem:
    """What measures and flows are taken of: today's riding, without the districts' weights.

    `planned` is the scenario's `problem_of`, which serves where it is the same.
    """
    is_for_utility = scenario.maximise != "value" and not inputs.data.is_for_access(scenario)
    is_plain = is_for_utility and inputs.today is inputs and not _has_equity_weights(inputs)
    if planned is not None and is_plain:
        return planned
    return _problem_of_utility(inputs.today, scenario, equity=False)


def _problem_of_utility(inputs: PlanInputs, whole: Scenario, *, equity: bool) -> Problem:
    scenario = whole.up_to(Level.PROBLEM)

    def counted(routes: pl.DataFrame) -> pl.DataFrame:
        return _with_equity(inputs, routes) if equity else routes

    routes = ridden = counted(inputs.routes).with_columns(own_item_routes(inputs, scenario))
    if scenario.route_choice and inputs.choices is not None:
        routes = item_routes(counted(inputs.choices), inputs, scenario)
    return _problem(inputs, whole, routes, pl.col("penalty") - _extra_worth(inputs, scenario, ridden))


def _problem_of_value(inputs: PlanInputs, scenario: Scenario) -> Problem:
    """The objective is in money. Routes carry the value of continuity, and each item's penalty carries the rest."""
    assert inputs.data.appraisal is not None
    routes = inputs.routes.with_columns(weight=CONTINUITY_M * _value_of_felt_metre(inputs, inputs.routes))
    problem = _problem(inputs, scenario, routes.with_columns(own_item_routes(inputs, scenario)), pl.lit(0.0))
    valued = value_segments(to_appraise(inputs, Stayers(inputs, scenario).savings()), inputs.data.appraisal)
    net_value = (valued["pv_benefits"] - valued["pv_costs"]).to_numpy()
    for_length = observed_flows(problem) * problem.length_m / UNIT_M  # The part of a run's utility that is no bonus.
    is_open = inputs.items.select(BUILDABLE).to_series().to_numpy()
    return replace(problem, penalty=np.where(is_open, for_length - net_value, 0.0))


def _problem_of_access(inputs: PlanInputs, scenario: Scenario) -> Problem:
    """The objective is the homes that gain access. Nobody's route of today has a part in it."""
    no_riders = item_routes(inputs.routes.head(1), inputs, scenario).with_columns(weight=0.0)
    problem = _problem(inputs, scenario, no_riders, pl.lit(0.0))
    on_budget_alone = replace(problem.with_rules(must_build=(), min_project_m=0.0), districts=(), caps=())

    def trial(bundles: Bundles, budget: float) -> tuple[int, ...]:
        trial_problem = with_switches(on_budget_alone, bundles)
        return solve_among_many(trial_problem, budget, CONTINUITY, SolverOptions(gap=HURRIED_GAP)).segment_ids

    return with_switches(problem, access_bundles(inputs, scenario, trial))


def _value_of_felt_metre(inputs: PlanInputs, routes: pl.DataFrame) -> np.ndarray:
    """By route: the present value of a felt metre that each of its cyclists gains."""
    assert inputs.data.appraisal is not None
    rates = rates_of(inputs.data.appraisal)
    return routes["cyclists"].to_numpy() * (rates.comfort + rates.new_trips_per_km * route_km(routes, inputs))


def _problem(inputs: PlanInputs, whole: Scenario, routes: pl.DataFrame, penalty: pl.Expr) -> Problem:
    scenario = whole.up_to(Level.PROBLEM)
    items = inputs.items.select(
        "segment_id",
        "from_node",
        "to_node",
        "length_m",
        "name",
        "existing",
        "must_build",
        "district",
        penalty=penalty,
        stands_alone=pl.col("kind") == "crossing",
        traffic_lane_km=pl.when(_TAKES_TRAFFIC_LANE).then(pl.col("length_m") / 1000).otherwise(0.0),
        never_build=pl.col("never_build") | ~BUILDABLE,
        cost=pl.col("cost" if scenario.in_money else "budget_km"),
    )
    limits = [(d.name, d.max_cost if scenario.in_money else d.max_km, d.min_share) for d in inputs.data.districts]
    districts = pl.DataFrame(limits, {"district": pl.String, "cap": pl.Float64, "min_share": pl.Float64}, orient="row")
    districts = districts.filter(pl.col("cap").is_not_null() | pl.col("min_share").is_not_null())
    caps = {} if scenario.max_traffic_lane_km is None else {"traffic_lane_km": scenario.max_traffic_lane_km}
    return Problem.from_frames(
        items,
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


def _with_equity(inputs: PlanInputs, routes: pl.DataFrame) -> pl.DataFrame:
    if not _has_equity_weights(inputs):
        return routes
    return routes.with_columns(pl.col("weight") * _equity_weights(inputs, routes))


def _extra_worth(inputs: PlanInputs, scenario: Scenario, routes: pl.DataFrame) -> pl.Expr:
    """The utility a day that an item gains, for today's riders, by relieving stress, collisions or a hard crossing."""
    if not scenario.stress_worth and not scenario.collision_worth_m and inputs.crossings.is_empty():
        return pl.lit(0.0)
    riders = FlatRoutes.of(routes["segments"]).flows(routes["weight"].to_numpy(), inputs.items.height)

    size = pl.col("length_m") / UNIT_M if scenario.utility.size == "length" else pl.lit(1.0)
    levels = pl.when(pl.col("new_facility") == "protected").then((pl.col("stress") - _BEARABLE_STRESS).clip(0))
    for_stress = scenario.stress_worth * levels.otherwise(0) * size
    for_collisions = scenario.collision_worth_m * pl.col("collisions").fill_null(0) / UNIT_M
    for_crossing = pl.when(pl.col("kind") == "crossing").then(pl.col("saving_m") / FELT_M_PER_UTILITY).otherwise(0.0)
    return ((for_stress + for_collisions + for_crossing) * _unit_utility(scenario.utility) * pl.Series(riders)).round(9)


def _unit_utility(utility: Utility) -> float:
    """The utility of a lane of size 1 without any bonus for continuity. A table of one's own has its own scale."""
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
    inputs = inputs.with_columns(must_build=pl.lit(False), never_build=pl.lit(False))
    inputs = replace(inputs, data=inputs.data.model_copy(update={"districts": districts}))
    return inputs, scenario.model_copy(update={"min_project_m": 0.0, "max_traffic_lane_km": None})
