"""What a report adds to a plan: the budget curve, other utilities, and how firmly each street is chosen."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from laneplan.flows.steps import log
from laneplan.flows.steps.groundwork import Groundwork, recall
from laneplan.flows.steps.problems import problem_of, solve_among_many
from laneplan.models.plan import PlanRecord
from laneplan.models.planning import SolverOptions, Utility
from laneplan.models.scenario import Scenario
from laneplan.models.workspace import Workspace
from laneplan.tasks import planning
from laneplan.tasks.store.plans import analysed_resamples, plan_segments, save_analysis
from laneplan.tasks.store.warehouse import reading, writing

CURVE_REACH = 2.5
"""The curve goes on to this many times the budget."""

CONTINUITY_RANGE = (0.4, 1.6)
"""A resample multiplies ln α, or λ, by a factor in this range: α = 1.05 becomes 1.02 to 1.08."""

OTHER_ALPHAS = (1.0, 1.02, 1.05, 1.1, 1.2, 1.4)
RESAMPLED_STEPS = 30_000_000
"""Large cities get fewer resamples: as many as hold this many steps of routes in all, but at least five."""

QUICK = SolverOptions(gap=0.01)


def analyse(workspace: Workspace, record: PlanRecord, resamples: int) -> None:
    """Work these out once for a plan, with fixed routes, and store them beside it."""
    with reading(workspace) as db:
        if analysed_resamples(db, record.plan_id) == resamples:
            return
        plan = plan_segments(db, record)
    log.info(f"Analysing {record.label}: budget curve, other utilities and robustness")
    scenario = record.scenario.model_copy(update={"route_choice": None})
    ground = recall(workspace, record, scenario)
    curve, entries = budget_curve(ground, scenario)
    chosen = [list(ids) for ids in _resampled_plans(ground, scenario, resample_count(ground, resamples))]
    times = Counter(segment for ids in chosen for segment in ids)
    shares = pl.DataFrame(list(times.items()), {"segment_id": pl.Int64, "chosen_share": pl.Float64}, orient="row")
    candidates = entries.join(shares, on="segment_id", how="full", coalesce=True).sort("segment_id")
    tables = {
        "curve": curve,
        "candidates": candidates.with_columns(pl.col("chosen_share").fill_null(0) / (len(chosen) or None)),
        "robustness": _robustness(plan, chosen),
        "tradeoffs": _tradeoffs(ground, scenario),
    }
    with writing(workspace) as db:
        save_analysis(db, record.plan_id, resamples, tables)


def resample_count(ground: Groundwork, asked: int) -> int:
    return min(asked, max(5, RESAMPLED_STEPS // int(ground.routes["segment_ids"].list.len().sum() + 1)))


def budget_curve(ground: Groundwork, scenario: Scenario) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The curve from a budget of zero, and the budget at which each segment enters it."""
    curve = planning.budget_curve(problem_of(ground, scenario), scenario.utility, up_to=scenario.limit * CURVE_REACH)
    ridden = ground.segments.select("segment_id", "existing", share=pl.col("corrected_per_day") * pl.col("length_m"))
    ridden = ridden.with_columns(pl.col("share") / pl.col("share").sum())
    today = float(ridden.filter("existing")["share"].sum())
    order = curve.order.join(ridden, on="segment_id", maintain_order="left")
    steps = order.select(
        "length_km", "objective", "upper_bound", budget="cost", coverage=pl.col("share").cum_sum() + today
    )
    origin = pl.DataFrame([(0.0, curve.baseline, None, 0.0, today)], steps.schema, orient="row")
    return pl.concat([origin, steps]), order.select("segment_id", enters_at_budget="cost")


def _resampled_plans(ground: Groundwork, scenario: Scenario, count: int) -> Iterator[tuple[int, ...]]:
    """Plans for days drawn with replacement, each with its own taste for continuity. Undated counts are kept."""
    rng = np.random.default_rng(0)
    days = ground.routes["day"].drop_nulls().unique().sort()
    for factor in np.linspace(*CONTINUITY_RANGE, count) if count > 1 else np.ones(count):
        drawn = np.bincount(rng.integers(len(days) or 1, size=len(days)), minlength=len(days))
        times = pl.col("day").replace_strict(days, pl.Series(drawn, dtype=pl.Float64), default=1.0)
        routes = ground.routes.with_columns(pl.col("weight") * times).filter(pl.col("weight") > 0)
        problem = problem_of(replace(ground, routes=routes), scenario)
        yield solve_among_many(problem, scenario.limit, _varied(scenario.utility, factor), QUICK).segment_ids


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


def _tradeoffs(ground: Groundwork, scenario: Scenario) -> pl.DataFrame:
    problem, plain = problem_of(ground, scenario), problem_of(ground, scenario, equity=False)
    rows = []
    for alpha in OTHER_ALPHAS:
        solution = solve_among_many(problem, scenario.limit, Utility(alpha=alpha), QUICK)
        measures = planning.measures(plain, solution.segment_ids)
        rows.append((f"α = {alpha:g}", measures.distance_coverage_ratio, measures.mean_run_m))
    return pl.DataFrame(rows, ["model", "coverage", "mean_run_m"], orient="row")
