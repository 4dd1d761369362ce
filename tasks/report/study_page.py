"""The case study as tables, and as a page with its curves and maps."""

from dataclasses import dataclass

import polars as pl
from bokeh.models import NumeralTickFormatter
from bokeh.plotting import figure

from laneplan.models.study import Study, StudyPlan
from laneplan.tasks.report import style, words
from laneplan.tasks.report.canvas import Canvas
from laneplan.tasks.report.rendering import render

_LOOKS = (("#222222", "circle"), ("#0072b2", "square"), ("#d95f02", "triangle"), ("#cc79a7", "diamond"))
_TRADED = ("coverage_ratio", "connections_per_lane", "mean_run_segments")


@dataclass(frozen=True)
class StudyTable:
    title: str
    headers: tuple[str, ...]
    rows: list[tuple[str, ...]]


def study_tables(study: Study) -> list[StudyTable]:
    base = study.plans[0].measures
    topology = [_topology(plan) for plan in study.plans]
    traded = [
        (_model(plan), *(_change(getattr(base, name), getattr(plan.measures, name)) for name in _TRADED))
        for plan in study.plans[1:]
    ]
    curves = [
        (
            f"{plans[0].budget_km:g} km",
            *(f"{p.measures.coverage_ratio:.1%} / {p.measures.mean_run_segments:.1f}" for p in plans),
        )
        for plans in zip(*study.curves, strict=True)
    ]
    choices = [
        (
            _model(pair.fixed),
            f"{pair.shared_km:.2f} km",
            _change(pair.fixed_benefit, pair.choosing_benefit),
            *(_change(getattr(pair.fixed.measures, name), getattr(pair.choosing.measures, name)) for name in _TRADED),
        )
        for pair in study.choices
    ]
    measures = ("coverage ratio", "connections per lane", "mean run")
    return [
        StudyTable(
            f"Topology of the plans for {study.plans[0].budget_km:g} km, with runs in segments",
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


def render_study(study: Study, city: str | None) -> str:
    shown = {_model(plan): plan for plan in study.plans}
    for pair in study.choices:
        shown[f"{_model(pair.fixed)}, with route choice"] = pair.choosing
    focus = _lanes(study, *shown.values())
    maps = [_map(f"map-{number}", study, plan, focus) for number, plan in enumerate(shown.values())]
    curves = [
        _curves("coverage", "Coverage ratio", "coverage_ratio", study),
        _curves("runs", "Mean run (segments)", "mean_run_segments", study),
    ]
    curves[0].yaxis.formatter = NumeralTickFormatter(format="0%")
    period = words.period_words(list(study.data.months.values()))
    return render(
        "study.html",
        maps + curves,
        stamp=study.data.fingerprint,
        city=city,
        period=period,
        tables=study_tables(study),
        maps=list(shown),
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


def _lanes(study: Study, *plans: StudyPlan) -> pl.DataFrame:
    return study.segments.filter(
        pl.col("segment_id").is_in([segment for plan in plans for segment in plan.segment_ids])
    )


def _map(name: str, study: Study, plan: StudyPlan, focus: pl.DataFrame) -> figure:
    canvas = Canvas(name, focus if focus.height else study.segments, height=440, tools=False)
    near = canvas.in_view(study.segments)
    canvas.backdrop(near.filter(kind="street"), color=style.STREET, width=1)
    canvas.backdrop(near.filter("existing"), color=style.EXISTING, width=0.8, alpha=0.6)
    canvas.backdrop(_lanes(study, plan), color=style.SLIDER, width=3)
    return canvas.plot


def _curves(name: str, label: str, measure: str, study: Study) -> figure:
    plot = style.chart(name, "Budget (km)", label, height=320)
    for plans, (colour, marker) in zip(study.curves, _LOOKS, strict=True):
        xy = [plan.budget_km for plan in plans], [getattr(plan.measures, measure) for plan in plans]
        plot.line(*xy, color=colour, width=2, legend_label=_model(plans[0]))
        plot.scatter(*xy, color=colour, marker=marker, size=8, legend_label=_model(plans[0]))
    plot.legend.location = "bottom_right"
    return plot
