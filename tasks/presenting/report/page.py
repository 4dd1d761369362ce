"""The report of one plan."""

from collections import Counter, defaultdict
from typing import Any
from urllib.parse import urlsplit

import polars as pl

from laneplan.models.plan import UNNAMED
from laneplan.models.published import PlanBrief, PublishedPlan
from laneplan.models.settings import ReportSettings
from laneplan.tasks.network.streets.findings import is_from_osm
from laneplan.tasks.presenting.maps import map_library, map_module, map_styles, palette
from laneplan.tasks.presenting.report import (
    access_words,
    advice,
    appraisal_words,
    charts,
    effect_words,
    engineering,
    flow_words,
    forecast_words,
    words,
)
from laneplan.tasks.presenting.report.appraisal_words import assumptions_of, values_the_forecast
from laneplan.tasks.presenting.report.doubts import data_doubts
from laneplan.tasks.presenting.report.plan_map import OFTEN_EMPTY, PlanMaps
from laneplan.tasks.presenting.report.rendering import render, template_text
from laneplan.tasks.presenting.report.sheets import FIRM_SHARE, corridor_facts

SLIDER_STOPS = 200
_LEADING = 3
_RUNNERS_UP = 10
_RUNNER_UP_M = 150


def render_report(plan: PublishedPlan, brief: PlanBrief, city: str | None, settings: ReportSettings, stamp: str) -> str:
    """`stamp` is written near the top of the file, for telling later whether it is up to date."""
    record = plan.record
    months = list(record.data.months.values())
    maps = PlanMaps(plan)
    stops = [_stop_words(brief, stop) for stop in _slider_stops(plan).iter_rows(named=True)]
    firm = plan.corridors.filter(pl.col("chosen_share") >= FIRM_SHARE)
    from_osm = settings.credit_osm and is_from_osm(plan.streets)
    credit = " · ".join(filter(None, [words.OSM_CREDIT if from_osm else "", settings.map_credit]))
    live = {
        "stops": stops,
        "tiles": settings.tiles,
        "credit": credit,
        "inMiles": plan.units.long == "miles",
        "minCount": plan.min_count,
        "hasRides": not record.has_only_potential,
        "joins": {advice.label_words(work): access_words.join_words(work) for work in brief.works},
        **maps.live_settings(),
    }
    return render(
        "report.html",
        plan=plan,
        brief=brief,
        units=plan.units,
        advice=advice,
        access_words=access_words,
        forecast_words=forecast_words,
        record=record,
        city=city,
        stamp=stamp,
        from_osm=from_osm,
        tile_server=settings.tiles and "{0.scheme}://{0.netloc}".format(urlsplit(settings.tiles)),
        maps=maps,
        live=live,
        map_library=map_library(),
        page_module=map_module(template_text("report.js")),
        map_styles=map_styles(),
        stress_colours=palette.STRESS,
        island_colours=palette.ISLANDS,
        charts=charts,
        engineering=engineering,
        effect_words=effect_words,
        flow_words=flow_words,
        appraisal_words=appraisal_words,
        doubts=data_doubts(plan),
        months=months,
        routed_months=[month for month in months if month.routing and month.routed > month.outcomes.get("matched", 0)],
        warnings=words.month_warnings(months),
        outcomes=sum((Counter(month.outcomes) for month in months), Counter()).most_common(),
        assumed=dict(plan.assumptions.select("setting", "shown").rows()),
        assumptions=assumptions_of(plan).to_dicts(),
        values_the_forecast=values_the_forecast(plan),
        corridors=_corridors(plan, brief),
        crossings=_crossings(plan, brief),
        leading=_leading(brief),
        has_trials=any(work["chosen_share"] is not None for work in brief.works),
        firm_km=None if plan.corridors["chosen_share"].is_null().all() else firm["length_m"].sum() / 1000,
        firm_share=FIRM_SHARE,
        runners_up=_runners_up(plan),
        often_empty=OFTEN_EMPTY,
    )


def _corridors(plan: PublishedPlan, brief: PlanBrief) -> list[dict[str, Any]]:
    """The brief's corridors, each with the `facts` of its sheet."""
    result = plan.record.result
    gain = result.final.objective - result.baseline
    length = pl.col("length_m")
    along = (pl.col("all_riders_low", "all_riders_high", "inferred_share") * length).sum() / length.sum()
    means = plan.streets.drop_nulls("corridor").group_by("corridor").agg(along)
    by_corridor = means.rows_by_key("corridor", named=True, unique=True)
    corridors = [corridor | by_corridor[corridor["number"]] for corridor in brief.corridors]
    for corridor in corridors:
        lost = corridor["utility_lost"]
        corridor["loss"] = lost / gain if lost is not None and gain > 0 else None
        corridor["facts"] = corridor_facts(plan, corridor)
    return corridors


def _crossings(plan: PublishedPlan, brief: PlanBrief) -> list[dict[str, Any]]:
    """The brief's crossings, each with its row of `crossings`."""
    rated = plan.crossings.drop_nulls("number").rows_by_key("number", named=True, unique=True)
    return [rated[crossing["number"]] | crossing for crossing in brief.crossings]


def _leading(brief: PlanBrief) -> list[str]:
    """The recommended streets and crossings on which most of the objective rests."""
    lost: dict[str, float] = defaultdict(float)
    for work in advice.with_reservation(brief.works, None):
        if work["name"] != UNNAMED:
            lost[work["name"]] += work["utility_lost"] or 0.0
    return sorted(lost, key=lambda name: (lost[name], name), reverse=True)[:_LEADING]


def _slider_stops(plan: PublishedPlan) -> pl.DataFrame:
    """Even steps of budget, the plan's own among them, each with the last point of the curve that it can pay for."""
    limit, last = plan.record.scenario.limit, plan.curve["budget"].to_numpy().max()
    step = limit / 40 if limit else 1.0
    budgets = [step * count for count in range(min(SLIDER_STOPS, int(max(last, limit) / step + 1.5)) + 1)]
    stops = pl.DataFrame({"budget": budgets}).with_columns(is_plan=(pl.col("budget") - limit).abs() < step / 2)
    return stops.join_asof(plan.curve.sort("budget", maintain_order=True), on="budget")


def _stop_words(plan: PlanBrief, stop: dict[str, float]) -> dict[str, object]:
    record = plan.record
    budget = words.budget_words(stop["budget"], record, plan.units)
    lead = f"With {budget}"
    extent = f"{plan.units.km_words(stop['length_km'])} of streets"
    coverage = f"{stop['coverage']:.0%}"
    if stop["is_plan"]:
        lead = "The plan"
        extent = advice.extent_words(plan.works, plan.units) or "nothing new"
        coverage = f"{record.result.measures.distance_coverage_ratio:.0%}"
        if record.scenario.route_choice:
            coverage = f"a predicted {coverage}"
    text = f"{lead}: {extent}, and {coverage} of riding {record.scenario.covered_words}."
    if record.is_for_access:
        homes = record.result.final.objective if stop["is_plan"] else stop["objective"]
        text = f"{lead}: {extent}, and about {words.about(homes)} homes gain access."
    return {"budget": stop["budget"], "budgetWords": budget, "isPlan": stop["is_plan"], "text": text}


def _runners_up(plan: PublishedPlan) -> list[dict[str, object]]:
    """The busiest streets that still have no lane."""
    length = pl.col("length_m")
    open_streets = plan.streets.drop_nulls(["name", "corrected_per_day"]).filter(
        pl.col("kind") == "street", pl.col("corridor").is_null(), ~plan.record.scenario.needs_no_lane()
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
