"""The case study as tables, and as a page with its curves and maps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from laneplan.models.study import Study, StudyPlan
from laneplan.models.units import Units
from laneplan.tasks.network.streets.findings import is_from_osm
from laneplan.tasks.presenting.maps import Atlas, MapContent, Stroke
from laneplan.tasks.presenting.maps.palette import COLOURS
from laneplan.tasks.presenting.report import words
from laneplan.tasks.presenting.report.drawing import Axis, Chart, percent, short
from laneplan.tasks.presenting.report.rendering import render

_CURVE_COLOURS = ("#222222", "#0072b2", "#d95f02", "#cc79a7")
_TRADED = ("coverage_ratio", "connections_per_lane", "mean_run_segments")


@dataclass(frozen=True)
class StudyTable:
    title: str
    headers: tuple[str, ...]
    rows: list[tuple[str, ...]]


def study_tables(study: Study, units: Units) -> list[StudyTable]:
    base = study.plans[0].measures
    topology = [_topology(plan) for plan in study.plans]
    traded = [
        (_model(plan), *(_change(getattr(base, name), getattr(plan.measures, name)) for name in _TRADED))
        for plan in study.plans[1:]
    ]
    curves = [
        (
            units.budget_words(plans[0].budget_km),
            *(f"{p.measures.coverage_ratio:.1%} / {p.measures.mean_run_segments:.1f}" for p in plans),
        )
        for plans in zip(*study.curves, strict=True)
    ]
    choices = [
        (
            _model(pair.fixed),
            units.km_words(pair.shared_km, 2),
            _change(pair.fixed_benefit, pair.choosing_benefit),
            *(_change(getattr(pair.fixed.measures, name), getattr(pair.choosing.measures, name)) for name in _TRADED),
        )
        for pair in study.choices
    ]
    measures = ("coverage ratio", "connections per lane", "mean run")
    return [
        StudyTable(
            f"Topology of the plans for {units.budget_words(study.plans[0].budget_km)}, with runs in segments",
            (
                "model",
                "lanes",
                "continuous pairs",
                "connections per lane",
                "mean run",
                "longest run",
                "coverage ratio",
                "gap",
            ),
            topology,
        ),
        StudyTable("Coverage against continuity: change from λ = 0", ("model", *measures), traded),
        StudyTable("Coverage ratio / mean run, by budget", ("budget", *(_model(c[0]) for c in study.curves)), curves),
        StudyTable(
            f"Planning for route choice (η = {study.route_choice.eta:g}): change from planning for fixed routes",
            ("model", "lanes in common", "benefit if riders choose", *measures),
            choices,
        ),
    ]


def render_study(study: Study, city: str | None, units: Units, *, credit_osm: bool) -> str:
    shown = {_model(plan): plan for plan in study.plans}
    for pair in study.choices:
        shown[f"{_model(pair.fixed)}, with route choice"] = pair.choosing
    return render(
        "study.html",
        stamp=study.data.fingerprint,
        city=city,
        from_osm=credit_osm and is_from_osm(study.segments),
        tile_server=None,
        period=words.period_words(list(study.data.months.values())),
        tables=study_tables(study, units),
        legend={_model(plans[0]): colour for plans, colour in zip(study.curves, _CURVE_COLOURS, strict=True)},
        curves=[
            _curves(study, "Coverage ratio", "coverage_ratio", percent, units),
            _curves(study, "Mean run (segments)", "mean_run_segments", short, units),
        ],
        maps=_maps(study, shown, units),
    )


def _topology(plan: StudyPlan) -> tuple[str, ...]:
    m = plan.measures
    counts = f"{m.lanes:,}", f"{m.continuous_pairs:,}", f"{m.connections_per_lane:.2f}"
    runs = f"{m.mean_run_segments:.2f}", f"{m.longest_run_segments}"
    return _model(plan), *counts, *runs, f"{m.coverage_ratio:.1%}", "none" if plan.gap is None else f"{plan.gap:.3%}"


def _model(plan: StudyPlan) -> str:
    return words.utility_words(plan.utility)


def _change(before: float, after: float) -> str:
    return f"{(after - before) / abs(before):+.1%}" if before else "-"


def _maps(study: Study, plans: dict[str, StudyPlan], units: Units) -> dict[str, Markup]:
    """All in the same view."""
    atlas = Atlas(MapContent(study.segments), units)
    ids = study.segments["segment_id"].to_numpy()
    lanes = {title: np.isin(ids, plan.segment_ids) for title, plan in plans.items()}
    focus = np.any(list(lanes.values()), axis=0)
    if not focus.any():
        focus = ~focus
    existing = Stroke(study.segments["existing"].to_numpy(), COLOURS["existing"], 0.8, opacity=0.6)
    return {
        title: atlas.draw(focus, [existing, Stroke(new, COLOURS["plan"], 3)], title=title, width=460, height=440)
        for title, new in lanes.items()
    }


def _curves(study: Study, title: str, measure: str, tick_words: Callable[[float], str], units: Units) -> Markup:
    budgets = [[units.of_km(plan.budget_km) for plan in plans] for plans in study.curves]
    values = [[getattr(plan.measures, measure) for plan in plans] for plans in study.curves]
    chart = Chart(Axis(f"Budget ({units.long})", budgets), Axis(title, values, tick_words))
    for x, y, colour in zip(budgets, values, _CURVE_COLOURS, strict=True):
        chart.line(x, y, colour, width=2)
        chart.dots(x, y, colour)
    return chart.svg()
