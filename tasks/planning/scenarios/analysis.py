"""What a report adds to a plan: the budget curve, other utilities, and how firmly each street is chosen."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.forecast import GAINS
from laneplan.models.plan_inputs import PlanInputs, route_weights
from laneplan.models.planning import SolverOptions, Utility
from laneplan.models.scenario import Scenario
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.scenarios.movers import alternatives_of, riders_respond
from laneplan.tasks.planning.scenarios.problems import problem_of, riding_problem, utility_and_logit
from laneplan.tasks.planning.scenarios.resampling import resampled, resampled_switches, shortlisted, thinned
from laneplan.tasks.planning.scenarios.stayers import Stayers
from laneplan.tasks.planning.solver.bundle_curve import bundle_order
from laneplan.tasks.planning.solver.model.problem import Problem, with_switches

CURVE_REACH = 2.5
"""The curve goes on to this many times the budget."""

CONTINUITY_RANGE = (0.4, 1.6)
"""A resample multiplies ln α, or λ, by a factor in this range: α = 1.05 becomes 1.02 to 1.08."""

OTHER_ALPHAS = (1.0, 1.02, 1.05, 1.1, 1.2, 1.4)
QUICK = SolverOptions(gap=0.01)

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


def analysis_tables(
    inputs: PlanInputs,
    scenario: Scenario,
    plan: pl.DataFrame,
    resamples: int,
    advance: Callable[[int], None],
    mapper: Mapper,
) -> dict[str, pl.DataFrame]:
    """The rows of the warehouse's tables `plan_curve`, `plan_curve_gains`, `plan_candidates`, `plan_robustness` and
    `plan_tradeoffs`.

    `plan` has the `segment_id`, `corridor` and `length_m` of the plan's segments. Riders respond in the resampled plans
    if they do in the scenario, which has no logit. The rest is on fixed routes.
    `advance` is called with 1 after each resample, and after each of `OTHER_ALPHAS`. `mapper` is like `map`, and runs
    these trials, which do not depend on each other.
    """
    fixed = scenario.with_fixed_routes()
    curve, entries = budget_curve(inputs, fixed)
    on_curve = entries["segment_id"].to_list()
    gains = Stayers(inputs, fixed).gains(on_curve, in_order=True) if inputs.cost_function else GAINS.to_frame()
    chosen = []
    for ids in _resampled_plans(inputs, scenario, resamples, mapper):
        chosen.append(list(ids))
        advance(1)
    times = Counter(segment for ids in chosen for segment in ids)
    shares = pl.DataFrame(list(times.items()), {"segment_id": pl.Int64, "chosen_share": pl.Float64}, orient="row")
    tradeoffs = pl.DataFrame()
    if not inputs.data.is_for_access(scenario):
        tradeoffs = _tradeoffs(inputs, fixed.model_copy(update={"maximise": "utility"}), advance, mapper)
    candidates = entries.join(shares, on="segment_id", how="full", coalesce=True).sort("segment_id")
    return {
        "curve": curve,
        "curve_gains": gains.filter(pl.col("segment_id").is_in(on_curve)),
        "candidates": candidates.with_columns(pl.col("chosen_share").fill_null(0) / (len(chosen) or None)),
        "robustness": _robustness(plan, chosen),
        "tradeoffs": tradeoffs,
    }


def budget_curve(inputs: PlanInputs, scenario: Scenario) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The curve from a budget of zero, and the budget at which each segment enters it."""
    utility, _ = utility_and_logit(inputs, scenario)
    problem = problem_of(inputs, scenario)
    is_for_access = inputs.data.is_for_access(scenario)
    if is_for_access:
        order, baseline = bundle_order(problem, scenario.limit, scenario.limit * CURVE_REACH), 0.0
    else:
        curve = solver.budget_curve(problem, utility, up_to=scenario.limit * CURVE_REACH)
        order, baseline = curve.order, curve.baseline
    routes = inputs.today.routes
    flow = pl.Series(FlatRoutes.of(routes["segments"]).flows(routes["weight"].to_numpy(), inputs.segments.height))
    ridden = inputs.segments.select("segment_id", "length_m", "existing", share=flow * pl.col("length_m"))
    ridden = ridden.with_columns(pl.col("share") / pl.col("share").sum())
    today = float(ridden.filter("existing")["share"].sum())
    order = order.join(ridden, on="segment_id", how="left", maintain_order="left")
    lanes = pl.col("length_m", "share").fill_null(0.0).cum_sum()  # A crossing adds to neither.
    steps = order.with_columns(lanes).select(
        "objective", "upper_bound", length_km=pl.col("length_m") / 1000, budget="cost", coverage=pl.col("share") + today
    )
    if is_for_access:  # Its order has whole plans, and no point for a part of one.
        steps = steps.unique("budget", keep="last", maintain_order=True)
    origin = pl.DataFrame([(baseline, None, 0.0, 0.0, today)], steps.schema, orient="row")
    zero = baseline if scenario.maximise == "value" else 0.0  # A net value counts from today.
    points = pl.concat([origin, steps]).with_columns(pl.col("objective", "upper_bound") - zero)
    return points, order.select("segment_id", enters_at_budget="cost")


def _resampled_plans(inputs: PlanInputs, scenario: Scenario, count: int, mapper: Mapper) -> Iterator[tuple[int, ...]]:
    """Plans for other days and other inferred routes, each with its own preference for continuity."""
    utility, _ = utility_and_logit(inputs, scenario)
    if riders_respond(inputs, scenario):
        alternatives_of(inputs)  # For all routes, before a trial asks with its own.
    factors = np.linspace(*CONTINUITY_RANGE, count) if count > 1 else np.ones(count)
    utilities = [_varied(utility, factor) for factor in factors]
    # The trials need the alternatives, but not the route search that found them, which is large.
    memo = {name: value for name, value in inputs.memo.items() if name != "response"}
    trial = partial(_resampled_plan, replace(inputs, memo=memo), scenario)
    return mapper(trial, zip(utilities, np.random.SeedSequence(0).spawn(count), strict=True))


def _resampled_plan(
    inputs: PlanInputs, scenario: Scenario, job: tuple[Utility, np.random.SeedSequence]
) -> tuple[int, ...]:
    utility, seed = job
    rng = np.random.default_rng(seed)
    weights = route_weights(resampled(inputs.uses, rng), inputs.routes.height)
    problem = problem_of(thinned(inputs, weights, rng), scenario)
    if problem.switches is not None:
        problem = with_switches(problem, resampled_switches(problem.switches, rng))
    return solver.solve(shortlisted(problem, scenario.limit), scenario.limit, utility, QUICK).segment_ids


def _varied(utility: Utility, factor: float) -> Utility:
    if utility.alpha:
        return utility.model_copy(update={"alpha": utility.alpha**factor})
    return utility.model_copy(update={"pair_bonus": utility.pair_bonus and utility.pair_bonus * factor})


def _robustness(plan: pl.DataFrame, chosen: list[list[int]]) -> pl.DataFrame:
    if not chosen:
        return pl.DataFrame()
    length = pl.col("length_m")
    built = [length.filter(pl.col("segment_id").is_in(ids)).sum() >= length.sum() / 2 for ids in chosen]
    return plan.group_by("corridor").agg(chosen_share=pl.mean_horizontal(built)).sort("corridor")


def _tradeoffs(
    inputs: PlanInputs, scenario: Scenario, advance: Callable[[int], None] = lambda count: None, mapper: Mapper = map
) -> pl.DataFrame:
    def sample(whole: PlanInputs) -> PlanInputs:
        return thinned(whole, whole.routes["weight"].to_numpy(), np.random.default_rng(0))

    problem = shortlisted(problem_of(sample(inputs), scenario), scenario.limit)
    plain = riding_problem(sample(inputs.today), scenario)
    rows = []
    for row in mapper(partial(_tradeoff, problem, plain, scenario), OTHER_ALPHAS):
        if row is not None:
            rows.append(row)
        advance(1)
    return pl.DataFrame(rows, ["model", "coverage", "mean_run_m"], orient="row")


def _tradeoff(problem: Problem, plain: Problem, scenario: Scenario, alpha: float) -> tuple[str, float, float] | None:
    """The plan for `problem` at this α, measured on `plain`."""
    utility = Utility(alpha=alpha, size=scenario.utility.size, saturation_km=scenario.utility.saturation_km)
    try:
        plan = solver.solve(problem, scenario.limit, utility, QUICK)
    except InputError:  # Without saturation, the higher α overflow on long routes.
        return None
    measures = solver.measures(plain, plan.segment_ids)
    return f"α = {alpha:g}", measures.distance_coverage_ratio, measures.mean_run_m
