"""The report's charts."""

import numpy as np
import polars as pl
from bokeh.models import FixedTicker, NumeralTickFormatter, Span
from bokeh.plotting import figure

from laneplan.models.published import PublishedPlan
from laneplan.tasks.report import style

_WEEKDAYS = dict(enumerate(("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"), 1))
_PROFILES = {
    "hour": ("Hour of the day", 1, (-1, 24), {hour: str(hour) for hour in range(0, 24, 6)}),
    "weekday": ("Day of the week", 1, (0.3, 7.7), _WEEKDAYS),
    "duration": ("Minutes", 5, (-4, 65), {0: "0", 15: "15", 30: "30", 45: "45", 60: "60+"}),
}


def budget_chart(plan: PublishedPlan, curve: pl.DataFrame) -> figure:
    record = plan.record
    unit = (record.data.currency or "money") if record.scenario.in_money else "km"
    plot = style.chart("budget", f"Budget ({unit})", "Riding on a lane or path", height=300)
    plot.line(curve["budget"].to_numpy(), curve["coverage"].to_numpy(), color=style.SLIDER, width=2.5)
    _mark_plan(plot, record.scenario.limit, record.result.measures.distance_coverage_ratio, -8)
    plot.add_layout(Span(name="cursor", location=record.scenario.limit, dimension="height", line_dash="dotted"))
    plot.yaxis.formatter = NumeralTickFormatter(format="0%")
    plot.xaxis.formatter = NumeralTickFormatter(format="0.[0]a")
    return plot


def tradeoff_chart(plan: PublishedPlan) -> figure:
    """Utilities that give nearly the same plan share a label."""
    plot = style.chart("tradeoff", "Usual unbroken stretch (m)", "Riding on a lane or path", height=300)
    own = plan.record.result.measures
    xy = np.array(
        [*plan.tradeoffs.select("mean_run_m", "coverage").rows(), (own.mean_run_m, own.distance_coverage_ratio)]
    )
    extent = np.maximum(np.ptp(xy, axis=0), [0.1 * xy[:, 0].max() + 1, 0.02])
    plot.line(*xy[:-1].T, color=style.DEMAND)
    plot.scatter(*xy[:-1].T, size=8, color=style.EXISTING)
    groups: list[list[int]] = []
    for row in range(plan.tradeoffs.height):
        if groups and (np.abs(xy[row] - xy[groups[-1][0]]) / extent < [0.3, 0.1]).all():
            groups[-1].append(row)
        else:
            groups.append([row])
    models = plan.tradeoffs["model"]
    texts = [models[g[0]] + (f" to {models[g[-1]].rpartition(' ')[2]}" if len(g) > 1 else "") for g in groups]
    spots = xy[[group[0] for group in groups]]
    plot.text(*spots.T, texts, x_offset=6, y_offset=-7, text_font_size="12px", text_font={"value": style.FONT})
    _mark_plan(plot, xy[-1, 0], xy[-1, 1], 22)
    low, high = xy.min(axis=0) - 0.2 * extent, xy.max(axis=0) + [0.4, 0.2] * extent
    plot.x_range.update(start=low[0], end=high[0])
    plot.y_range.update(start=low[1], end=high[1])
    plot.yaxis.formatter = NumeralTickFormatter(format="0.0%")
    return plot


def profile_charts(profile: pl.DataFrame) -> list[figure]:
    plots: list[figure] = []
    for dimension, (label, step, limits, ticks) in _PROFILES.items():
        bins = profile.filter(pl.col("dimension") == dimension).drop_nulls()
        plot = style.chart(dimension, label, "Rides" if not plots else "", height=210, x_range=limits)
        plot.vbar(x=bins["bin"].to_numpy(), top=bins["rides"].to_numpy(), width=0.8 * step, color=style.EXISTING)
        plot.y_range.start = 0
        plot.xaxis[0].update(ticker=FixedTicker(ticks=list(ticks)), major_label_overrides=ticks)
        plot.yaxis.formatter = NumeralTickFormatter(format="0,0")
        plots.append(plot)
    return plots


def _mark_plan(plot: figure, x: float, y: float, below_px: int) -> None:
    plot.scatter([x], [y], marker="diamond", size=15, fill_color=style.INK, line_color="white")
    plot.text(
        [x],
        [y],
        ["this plan"],
        x_offset=-8,
        y_offset=below_px,
        text_align="right",
        text_font_size="12px",
        text_font={"value": style.FONT},
    )
