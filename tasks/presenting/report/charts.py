"""The report's charts."""

import numpy as np
import polars as pl
from markupsafe import Markup

from laneplan.models.published import PublishedPlan
from laneplan.tasks.presenting.maps.palette import COLOURS
from laneplan.tasks.presenting.report.drawing import Axis, Chart, percent
from laneplan.tasks.presenting.report.engineering import spent_of

_WEEKDAYS = dict(enumerate(("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"), 1))
_PROFILES = {
    "hour": ("Hour of the day", 1, (-1, 24), {hour: str(hour) for hour in range(0, 24, 6)}),
    "weekday": ("Day of the week", 1, (0.3, 7.7), _WEEKDAYS),
    "duration": ("Minutes", 5, (-4, 65), {0: "0", 15: "15", 30: "30", 45: "45", 60: "60+"}),
}
_MOST_SITES = 1000
_CHANGES = (-0.9, -0.75, -0.5, -0.25, -0.1, -0.05, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 9)
_MOST_LOG = float(np.log(12))  # An interval is cut short at a twelfth, and at twelve times.
_MARGIN_LOG = 0.03
_GUIDE = "#999999"


def budget_chart(plan: PublishedPlan) -> Markup:
    if plan.record.is_for_access:
        return _access_chart(plan)
    scenario = plan.record.scenario
    budgets, coverage = plan.curve.select("budget", "coverage").to_numpy().T
    own = plan.record.result.measures.distance_coverage_ratio
    chart = Chart(_budget_axis(plan), Axis(f"Riding {scenario.covered_words}", [*coverage, own], percent))
    chart.line(budgets / _budget_unit(plan), coverage, COLOURS["plan"])
    label = "this plan, predicted" if scenario.route_choice else "this plan"
    chart.point_out(spent_of(plan.record) / _budget_unit(plan), own, label, down=19)
    return chart.svg()


def _access_chart(plan: PublishedPlan) -> Markup:
    budgets, homes = plan.curve.select("budget", "objective").to_numpy().T
    own = plan.record.result.final.objective
    chart = Chart(_budget_axis(plan), Axis("Homes that gain access", [*homes, own]))
    chart.line(budgets / _budget_unit(plan), homes, COLOURS["plan"])
    chart.point_out(spent_of(plan.record) / _budget_unit(plan), own, "this plan", down=19)
    return chart.svg()


def value_chart(plan: PublishedPlan) -> Markup | None:
    """Benefits less costs along the budget curve. None where they are not known."""
    curve = plan.curve.drop_nulls("net_present_value")
    if curve.height < 2 or plan.appraisal is None:
        return None
    budgets, values = curve.select("budget", "net_present_value").to_numpy().T
    budgets = budgets / _budget_unit(plan)
    own = plan.appraisal["net_present_value"]
    margin = 0.08 * np.ptp([*values, own])
    title = f"Benefits less costs ({plan.appraisal['currency']})"
    chart = Chart(_budget_axis(plan), Axis(title, [*values, own, values.max() + margin]))
    chart.line(budgets, values, COLOURS["plan"])
    best = values.argmax()
    if 0 < best < len(values) - 1:
        chart.point_out(budgets[best], values[best], "stops paying", down=-9, colour=COLOURS["existing"])
    chart.point_out(spent_of(plan.record) / _budget_unit(plan), own, "this plan", down=19)
    return chart.svg()


def counts_chart(counters: pl.DataFrame, column: str, title: str, *, diagonal: bool = False) -> Markup:
    """The counts against a column of `counter_sites`. A flow too small to publish is drawn at zero."""
    sites = counters.gather_every(counters.height // _MOST_SITES + 1)
    values, counted = sites.select(pl.col(column).fill_null(0), "counted_per_day").to_numpy().T
    most = max(values.max(), counted.max())
    x = Axis(title, [0, most if diagonal else values.max()])
    y = Axis("Cyclists counted a day", [0, most if diagonal else counted.max()])
    chart = Chart(x, y)
    if diagonal:
        chart.line([0, x.high], [0, x.high], _GUIDE, width=1.5, dashed=True)
    radius = 4 if sites.height < 200 else 2
    chart.dots(values, counted, COLOURS["counter"], radius=radius, names=sites["site"].fill_null("").to_list())
    return chart.svg()


def effect_chart(periods: pl.DataFrame) -> Markup | None:
    """One kind of evidence's rows of `lane_effect_periods`, on a scale on which halving and doubling look alike."""
    if periods.is_empty():
        return None
    logs = (pl.coalesce(name, "effect").log1p().clip(-_MOST_LOG, _MOST_LOG) for name in ("effect", "low", "high"))
    months, effects, lows, highs = periods.select("months_from_opening", *logs).to_numpy().T
    unit, times = ("Months", months) if np.any(months % 12) else ("Years", months / 12)
    step = np.gcd.reduce(times.astype(int))
    labelled = step * (2 if len(times) > 10 else 1)
    ticks = {int(time): f"{time:+.0f}" for time in times if time % labelled == 0} | {0: "0"}
    span = [min(times.min(), 0) - step / 2, max(times.max(), 0) + step / 2]
    x = Axis(f"{unit} from the opening", span, ticks=ticks)
    y = _change_axis("Against streets that got nothing", min(lows.min(), 0), max(highs.max(), 0))
    chart = Chart(x, y)
    chart.line([0, 0], [y.low, y.high], _GUIDE, width=1.5, dashed=True)
    for time, middle, low, high in zip(times, effects, lows, highs, strict=True):
        colour = COLOURS["plan" if time > 0 else "existing"]
        chart.line([time, time], [low, high], colour, width=1.5)
        chart.dots([time], [middle], colour, radius=4.5)
    return chart.svg()


def tradeoff_chart(plan: PublishedPlan) -> Markup:
    """Utilities that give nearly the same plan share a label."""
    own = plan.record.result.measures
    others = plan.tradeoffs.select("mean_run_m", "coverage").rows()
    xy = np.array([*others, (own.mean_run_m, own.distance_coverage_ratio)]) / [plan.units.m_per_short, 1]
    extent = np.maximum(np.ptp(xy, axis=0), [0.1 * xy[:, 0].max() + 1, 0.02])
    low = np.maximum(xy.min(axis=0) - 0.2 * extent, 0)
    high = xy.max(axis=0) + [0.5, 0.2] * extent
    chart = Chart(
        Axis(f"Usual unbroken stretch ({plan.units.short})", [low[0], high[0]]),
        Axis(f"Riding {plan.record.scenario.covered_words}", [low[1], high[1]], percent),
    )
    chart.line(xy[:-1, 0], xy[:-1, 1], _GUIDE, width=1)
    chart.dots(xy[:-1, 0], xy[:-1, 1], COLOURS["existing"])
    groups: list[list[int]] = []
    for row in range(len(others)):
        if groups and (np.abs(xy[row] - xy[groups[-1][0]]) / extent < [0.6, 0.12]).all():
            groups[-1].append(row)
        else:
            groups.append([row])
    models = plan.tradeoffs["model"]
    for first, *rest in groups:
        label = models[first]
        if rest:
            label += f" to {models[rest[-1]].rpartition(' ')[2]}"
        chart.text(xy[first, 0], xy[first, 1], label, right=7, down=-7, anchor="start")
    chart.dots(xy[-1:, 0], xy[-1:, 1], COLOURS["ink"], radius=5.5)
    chart.text(xy[-1, 0], xy[-1, 1], "this plan", down=19)
    return chart.svg()


def profile_charts(profile: pl.DataFrame) -> list[Markup]:
    charts = []
    for dimension, (title, step, limits, ticks) in _PROFILES.items():
        bins = profile.filter(dimension=dimension).drop_nulls()
        if bins.height:
            chart = Chart(Axis(title, limits, ticks=ticks), Axis("Rides", [0, *bins["rides"]]), width=310, height=200)
            chart.bars(bins["bin"].to_numpy(), bins["rides"].to_numpy(), 0.8 * step, COLOURS["existing"])
            charts.append(chart.svg())
    return charts


def _change_axis(title: str, low: float, high: float) -> Axis:
    """Of logarithms, labelled as changes."""
    low, high = low - _MARGIN_LOG, high + _MARGIN_LOG
    changes = [change for change in _CHANGES if low <= np.log1p(change) <= high]
    ticks = {0.0: "0%"}
    for change in sorted(changes, key=lambda change: -abs(np.log1p(change))):
        if all(abs(np.log1p(change) - tick) > (high - low) / 9 for tick in ticks):
            ticks[float(np.log1p(change))] = f"{change:+.0%}"
    return Axis(title, [low, high], ticks=ticks)


def _budget_axis(plan: PublishedPlan) -> Axis:
    record = plan.record
    unit = (record.data.currency or "money") if record.scenario.in_money else plan.units.long
    budgets = np.array([0, record.scenario.limit, *plan.curve["budget"]])
    return Axis(f"Budget ({unit})", budgets / _budget_unit(plan))


def _budget_unit(plan: PublishedPlan) -> float:
    """What one unit of that axis is in the plan's own: money, or kilometres."""
    return 1.0 if plan.record.scenario.in_money else plan.units.km_per_long
