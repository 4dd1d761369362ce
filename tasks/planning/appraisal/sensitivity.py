"""How far the result moves when one assumption at a time is worse or better."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from laneplan.models.appraisal import AppraisalSettings
from laneplan.tasks.planning.appraisal.valuation import totals, value_segments, with_riders

_UNCHECKED_RIDERS_FACTORS = (0.5, 1.5)
_CONTINUITY_FACTORS = (0.0, 2.0)
_COST_FACTORS = (1.5, 0.75)
_VALUE_FACTORS = (0.75, 1.25)
_DISCOUNT_FACTORS = (2.0, 0.5)
_YEAR_FACTORS = (0.5, 1.5)
_AVOIDED_FACTORS = (0.15 / 0.28, 0.40 / 0.28)  # The confidence interval of Lusk and others, 0.85 to 0.60 around 0.72.
_PER_MINUTE = ("protected_per_minute", "painted_per_minute", "shared_per_minute")


class _Case(NamedTuple):
    assumption: str
    words: str
    segments: pl.DataFrame
    changes: dict[str, float]


def new_trips_ends(assumed: AppraisalSettings) -> list[dict[str, float]]:
    """The settings at the low and the high end of new trips, widened where needed to hold the central values."""
    ends: list[dict[str, float]] = [{}, {}]
    for name in ("new_trips", "trip_response"):
        if (central := getattr(assumed, name)) is not None:
            ends[0][name] = min(getattr(assumed, f"{name}_low"), central)
            ends[1][name] = max(getattr(assumed, f"{name}_high"), central)
    return ends


def sensitivity(segments: pl.DataFrame, assumed: AppraisalSettings) -> pl.DataFrame:
    """The rows of `plan_sensitivity`: for each plan, the assumption that matters most comes first.

    `segments` are as `valuation` describes them, with `plan_id`, `riders_low` and `riders_high`.
    """
    sides = []
    for side, name in enumerate(("worse", "better")):
        results = [
            totals(value_segments(case.segments, assumed.model_copy(update=case.changes)), ["plan_id"]).select(
                "plan_id",
                pl.lit(case.assumption).alias("assumption"),
                pl.lit(case.words).alias(f"{name}_case"),
                pl.col("benefit_cost_ratio").alias(f"{name}_ratio"),
                pl.col("break_even_riders").alias(f"{name}_break_even"),
            )
            for case in _cases(segments, assumed, side)
        ]
        sides.append(pl.concat(results))
    both = sides[0].join(sides[1], on=["plan_id", "assumption"])
    swing = pl.coalesce(
        pl.col("better_ratio") - pl.col("worse_ratio"), pl.col("worse_break_even") - pl.col("better_break_even")
    ).abs()
    ranked = both.filter(swing > 1e-9).sort("plan_id", swing, "assumption", descending=[False, True, False])
    return ranked.with_columns(rank=pl.int_range(1, pl.len() + 1).over("plan_id"))


def _cases(segments: pl.DataFrame, assumed: AppraisalSettings, side: int) -> Iterator[_Case]:
    """Side 0 is the worse one, and side 1 the better."""
    at_end = new_trips_ends(assumed)[side]
    has_forecast = pl.col("saved_m").is_not_null() if "saved_m" in segments.columns else pl.lit(False)
    responds = has_forecast & ("trip_response" in at_end)
    yield _Case("new trips", f"{at_end['new_trips']:.0%} more riding", segments.filter(~responds), at_end)
    yield _Case("new trips", f"{at_end.get('trip_response', 0):.0%} for a felt km", segments.filter(responds), at_end)

    if "joined_m" in segments.columns:
        factor = _CONTINUITY_FACTORS[side]
        joined = segments.filter(has_forecast).with_columns(pl.col("joined_m") * factor)
        yield _Case("the worth of continuity", f"{factor - 1:+.0%}", joined, {})

    end = ("low", "high")[side]
    has_range = pl.col("riders_low").is_not_null().any().over("plan_id")
    estimated = with_riders(segments.filter(has_range), pl.coalesce(f"riders_{end}", "riders"))
    yield _Case("the number of cyclists", f"{end} estimate", estimated, {})

    factor = _UNCHECKED_RIDERS_FACTORS[side]
    unchecked = with_riders(segments.filter(~has_range), pl.col("riders") * factor)
    yield _Case("the number of cyclists", f"{factor - 1:+.0%}", unchecked, {})

    factor = _COST_FACTORS[side]
    dearer = {"market_price_factor": assumed.market_price_factor * factor}  # It multiplies every cost.
    yield _Case("the cost of building", f"{factor - 1:+.0%}", segments, dearer)

    factor = _VALUE_FACTORS[side]
    per_minute = {name: getattr(assumed, name) * factor for name in _PER_MINUTE}
    yield _Case("the worth of a better ride", f"{factor - 1:+.0%}", segments, per_minute)

    avoided = min((1 - assumed.collision_factor) * _AVOIDED_FACTORS[side], 1)
    yield _Case("the effect on collisions", f"{avoided:.0%} fewer", segments, {"collision_factor": 1 - avoided})

    factor = _DISCOUNT_FACTORS[side]
    rates = {name: getattr(assumed, name) * factor for name in ("discount_rate", "health_discount_rate")}
    yield _Case("the discount rate", f"{100 * rates['discount_rate']:.3g}%", segments, rates)

    years = max(round(assumed.years * _YEAR_FACTORS[side]), 1)
    yield _Case("the years of use", f"{years} years", segments, {"years": years})
