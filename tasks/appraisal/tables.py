"""The rows of the published tables that hold appraisals. `segments` are as `valuation` describes them."""

import polars as pl

from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.counts import MeanOf
from laneplan.tasks.appraisal.sensitivity import new_trips_range
from laneplan.tasks.appraisal.valuation import totals, value_segments


def plan_appraisals(segments: pl.DataFrame, assumed: AppraisalSettings) -> pl.DataFrame:
    """A row for each plan, each of its phases and each of its corridors. `segments` has those three columns too."""
    parts = pl.concat(
        segments.with_columns(part=pl.lit(part), number=number.cast(pl.Int32))
        for part, number in (("plan", pl.lit(0)), ("phase", pl.col("phase")), ("corridor", pl.col("corridor")))
    )
    keys = ["plan_id", "part", "number"]

    def totals_with(new_trips: float) -> pl.DataFrame:
        return totals(value_segments(parts, assumed.model_copy(update={"new_trips": new_trips})), keys)

    low, high = new_trips_range(assumed)
    without = totals_with(0.0)
    return totals_with(assumed.new_trips).with_columns(
        ratio_low=totals_with(low)["benefit_cost_ratio"],
        ratio_high=totals_with(high)["benefit_cost_ratio"],
        ratio_without_new_trips=without["benefit_cost_ratio"],
        break_even_without_new_trips=without["break_even_riders"],
        days_per_year=assumed.days_per_year,
    )


def curve_values(segments: pl.DataFrame, assumed: AppraisalSettings) -> pl.DataFrame:
    """The `net_present_value` of all that each plan's budget curve has built at each `budget`.

    `segments` has the curve's segments, with `plan_id` and the `budget` from which each is built.
    """
    steps = totals(value_segments(segments, assumed), ["plan_id", "budget"])
    return steps.select("plan_id", "budget", pl.col("net_present_value").cum_sum().over("plan_id"))


def assumed_for(settings: AppraisalSettings, mean_of: MeanOf | None) -> AppraisalSettings:
    """The assumptions in the city's currency, for a plan whose cyclists a day are a mean of these days."""
    return settings.converted().model_copy(update={"days_per_year": settings.days_for(mean_of)})


def assumption_table(settings: AppraisalSettings, currency: str, mean_of: MeanOf | None = None) -> pl.DataFrame:
    """Every assumption of `assumed_for`, with its value in the city's currency and its source."""
    assumed = assumed_for(settings, mean_of)
    rows = []
    for name, field in AppraisalSettings.model_fields.items():
        value = getattr(assumed, name)
        if value is None:
            continue
        unit = AppraisalSettings.unit_of(name)
        is_default = name not in settings.model_fields_set
        source = field.description if is_default else "The city's settings"
        if unit == "money" and is_default and settings.exchange_rate:
            source = f"{source}; converted from £{field.default:,.10g}"
        if name == "days_per_year" and value != settings.days_per_year:
            source = "The cyclists a day are a mean over all days"
        shown = value if unit == "word" else _value_words(value, unit, currency)
        number = None if unit == "word" else float(value)
        rows.append((name, field.title, number, shown, source, is_default))
    return pl.DataFrame(rows, ["setting", "title", "value", "shown", "source", "is_default"], orient="row")


def _value_words(value: float, unit: str, currency: str) -> str:
    if unit == "share":
        return f"{100 * value:.4g}%"
    amount = f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
    if unit == "number":
        return amount
    return f"{amount} {currency}" if currency.isalpha() else f"{currency}{amount}"
