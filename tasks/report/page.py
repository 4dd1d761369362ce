"""The report of one plan."""

from collections import Counter

import polars as pl

from laneplan.models.plan import UNNAMED
from laneplan.models.published import PublishedPlan
from laneplan.tasks.report import charts, words
from laneplan.tasks.report.plan_map import OFTEN_EMPTY, often_empty, plan_map
from laneplan.tasks.report.rendering import render

SLIDER_STOPS = 200
FIRM_SHARE = 0.8
_RUNNERS_UP = 10
_RUNNER_UP_M = 150


def render_report(plan: PublishedPlan, city: str | None, stamp: str) -> str:
    """`stamp` is written near the top of the file, for telling later whether it is up to date."""
    record = plan.record
    months = list(record.data.months.values())
    stops = _slider_stops(plan)
    figures = [plan_map(plan), charts.budget_chart(plan, stops), charts.tradeoff_chart(plan)]
    firm = plan.corridors.filter(pl.col("chosen_share") >= FIRM_SHARE)
    streets = plan.corridors.filter(pl.col("name") != UNNAMED).group_by("name").agg(pl.col("utility_lost").sum())
    gain = record.result.final.objective - record.result.baseline
    return render(
        "report.html",
        figures + (charts.profile_charts(plan.profile) if plan.profile.height else []),
        plan=plan,
        record=record,
        city=city,
        stamp=stamp,
        months=months,
        warnings=words.month_warnings(months),
        outcomes=sum((Counter(month.outcomes) for month in months), Counter()).most_common(),
        corridors=plan.corridors.with_columns(loss=pl.col("utility_lost") / (gain or None)).to_dicts(),
        leading=streets.sort("utility_lost", "name", descending=True)["name"].head(3).to_list(),
        firm_km=None if plan.corridors["chosen_share"].is_null().all() else firm["length_m"].sum() / 1000,
        firm_share=FIRM_SHARE,
        runners_up=_runners_up(plan),
        stock_outs=often_empty(plan.areas).height,
        often_empty=OFTEN_EMPTY,
        busiest=plan.streets["corrected_per_day"].max(),
        stops=[_stop_words(plan, stop) for stop in stops.iter_rows(named=True)],
    )


def _slider_stops(plan: PublishedPlan) -> pl.DataFrame:
    """Even steps of budget, the plan's own among them, each with the last point of the curve that it can pay for."""
    limit, last = plan.record.scenario.limit, plan.curve["budget"].to_numpy().max()
    step = limit / 40 if limit else 1.0
    budgets = [step * count for count in range(min(SLIDER_STOPS, int(max(last, limit) / step + 1.5)) + 1)]
    stops = pl.DataFrame({"budget": budgets}).with_columns(is_plan=(pl.col("budget") - limit).abs() < step / 2)
    return stops.join_asof(plan.curve.sort("budget", maintain_order=True), on="budget")


def _stop_words(plan: PublishedPlan, stop: dict[str, float]) -> dict[str, object]:
    result = plan.record.result
    own = result.final.length_km, result.measures.distance_coverage_ratio
    length_km, coverage = own if stop["is_plan"] else (stop["length_km"], stop["coverage"])
    lead = "The recommended plan" if stop["is_plan"] else f"With {words.budget_words(stop['budget'], plan.record)}"
    text = f"{lead}: {length_km:.1f} km of new lanes, and {coverage:.0%} of riding on a lane or path."
    return {"budget": stop["budget"], "isPlan": stop["is_plan"], "text": text}


def _runners_up(plan: PublishedPlan) -> list[dict[str, object]]:
    """The busiest streets that still have no lane."""
    length = pl.col("length_m")
    open_streets = plan.streets.drop_nulls(["name", "corrected_per_day"]).filter(
        pl.col("kind") == "street", pl.col("corridor").is_null(), ~plan.record.scenario.has_lane()
    )
    half_built = length.cum_sum() >= length.sum() / 2
    return (
        open_streets.sort("enters_at_budget", nulls_last=True)
        .group_by("name")
        .agg(
            length.sum(),
            riding=(length * pl.col("corrected_per_day")).sum(),
            enters_at_budget=pl.col("enters_at_budget").filter(half_built).first(),
            chosen_share=(length * pl.col("chosen_share").fill_null(0)).sum() / length.sum(),
        )
        .with_columns(riders_per_day=pl.col("riding") / length)
        .filter(length >= _RUNNER_UP_M)
        .sort("riders_per_day", "name", descending=True)
        .head(_RUNNERS_UP)
        .to_dicts()
    )
