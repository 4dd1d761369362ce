"""The rows of the published tables that hold appraisals. `segments` are as `valuation` describes them."""

import polars as pl

from laneplan.models.appraisal import RESPONSE, AppraisalSettings
from laneplan.models.counts import MeanOf
from laneplan.models.effects import CityResponse
from laneplan.tasks.planning.appraisal.sensitivity import new_trips_ends
from laneplan.tasks.planning.appraisal.valuation import along, totals, value_segments

_PART_KEYS = ["plan_id", "part", "number"]


def plan_appraisals(segments: pl.DataFrame, assumed: AppraisalSettings) -> pl.DataFrame:
    """A row for each plan, and each of its phases, corridors and crossings. `segments` has the columns of `_parts`."""
    parts = _parts(segments)

    def totals_with(changes: dict[str, float]) -> pl.DataFrame:
        return totals(value_segments(parts, assumed.model_copy(update=changes)), _PART_KEYS)

    low, high = new_trips_ends(assumed)
    without = totals_with(dict.fromkeys(low, 0.0))
    return totals_with({}).with_columns(
        ratio_low=totals_with(low)["benefit_cost_ratio"],
        ratio_high=totals_with(high)["benefit_cost_ratio"],
        ratio_without_new_trips=without["benefit_cost_ratio"],
        break_even_without_new_trips=without["break_even_riders"],
        days_per_year=assumed.days_per_year,
    )


def plan_forecasts(segments: pl.DataFrame, assumed: AppraisalSettings) -> pl.DataFrame:
    """The same rows, of the plans that have a forecast, with their riders before and after."""
    parts = _parts(segments.drop_nulls("saved_m"))

    def forecast_with(changes: dict[str, float]) -> pl.DataFrame:
        by_part = value_segments(parts, assumed.model_copy(update=changes)).group_by(_PART_KEYS)
        return by_part.agg(
            counts=pl.when(pl.col("riders").is_null().any()).then(pl.lit("trips")).otherwise(pl.lit("cyclists")),
            before=along("base"),
            moved=along(pl.max_horizontal("arrivals", -pl.col("base"))),
            new=along("new_passing_at_base"),
            new_trips=pl.col("new_trips_at_base").sum(),
        ).sort(_PART_KEYS)

    low, high = new_trips_ends(assumed)
    return forecast_with({}).with_columns(
        after=pl.col("before") + pl.col("moved") + pl.col("new"),
        new_trips_low=forecast_with(low)["new_trips"],
        new_trips_high=forecast_with(high)["new_trips"],
    )


def _parts(segments: pl.DataFrame) -> pl.DataFrame:
    """Each item once for its `plan_id`, once for its `phase`, and once for its `corridor` or its `crossing` number."""
    parts = [part for part in ("phase", "corridor", "crossing") if part in segments.columns]
    numbers = {"plan": pl.lit(0)} | {part: pl.col(part) for part in parts}
    rows = (segments.with_columns(part=pl.lit(part), number=number.cast(pl.Int32)) for part, number in numbers.items())
    return pl.concat(rows).drop_nulls("number")


def curve_values(segments: pl.DataFrame, assumed: AppraisalSettings) -> pl.DataFrame:
    """The `net_present_value` of all that each plan's budget curve has built at each `budget`.

    `segments` has the curve's segments, with `plan_id` and the `budget` from which each is built.
    """
    steps = totals(value_segments(segments, assumed), ["plan_id", "budget"])
    return steps.select("plan_id", "budget", pl.col("net_present_value").cum_sum().over("plan_id"))


def assumed_for(
    settings: AppraisalSettings, mean_of: MeanOf | None, measured: CityResponse | None = None
) -> AppraisalSettings:
    """The assumptions in the city's currency, for a plan whose cyclists a day are a mean of these days.

    The plan's `measured` response takes the place of the published one, but never of one that the city has set.
    """
    changes: dict[str, float | None] = {"days_per_year": settings.days_for(mean_of)}
    if settings.has_own_growth:
        changes["trip_response"] = None
    if measured and not settings.has_own_response:
        changes |= measured.model_dump(include=set(RESPONSE))
    return settings.converted().model_copy(update=changes)


def assumption_table(
    settings: AppraisalSettings, currency: str, mean_of: MeanOf | None = None, measured: CityResponse | None = None
) -> pl.DataFrame:
    """Every assumption of `assumed_for`, with its value in the city's currency and its source."""
    assumed = assumed_for(settings, mean_of, measured)
    unused = RESPONSE if assumed.trip_response is None else ()
    rows = []
    for name, field in AppraisalSettings.model_fields.items():
        value = getattr(assumed, name)
        if value is None or name in unused:
            continue
        unit = AppraisalSettings.unit_of(name)
        is_default = name not in settings.model_fields_set
        source = field.description if is_default else "The city's settings"
        if unit == "money" and is_default and settings.exchange_rate:
            source = f"{source}; converted from £{field.default:,.10g}"
        if name == "days_per_year" and value != settings.days_per_year:
            source = "The cyclists a day are a mean over all days"
        if name in RESPONSE and measured and not settings.has_own_response:
            source = f"The city's {measured.evidence} after lanes opened, weighed against the published figure"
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
