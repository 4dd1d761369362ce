"""The present values of building each item, and their sums. An item is a segment or a crossing.

A plan with a forecast has each item's gains in felt metres. They bring new trips in proportion, which count for their
whole length. Without one, or with the city's own `new_trips`, riding grows alike on every new lane. A count on a
segment is no number of trips, so those new trips are the new kilometres over the length of a trip.

The functions take a row for each item, with
- `length_m`, which is 0 for a crossing, `facility` (today's), `new_facility`, and `cost`, null where the city has none;
- `riders`: all cyclists a day, or null where they are unknown;
- `collisions`, the `collision_years` that they span, and the share of the city's collisions that has each severity:
  `fatal_share`, `serious_share`, `slight_share` and `unrated_share`. Any of these may be null;
- in a plan with a forecast, the columns of `GAINS`.
"""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import polars as pl

from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.forecast import GAINS
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.scenario import LaneType
from laneplan.tasks.planning.appraisal import amat

RIDERS_GAINS = ("pv_journey_quality", "pv_health", "pv_absence", "pv_car_travel")
FELT_GAINS = ("saved_m", "joined_m", "moved_m")
_SUMMED = (
    *("length_km", "new_trips_per_day", "car_km_per_year", "collisions_avoided_per_year", "building_cost"),
    *(*RIDERS_GAINS, "pv_collisions", "pv_building", "pv_upkeep", "pv_benefits", "pv_costs", "pv_at_base"),
)
_SEVERITIES = ("fatal", "serious", "slight", "unrated")
_has_forecast = pl.col("saved_m").is_not_null()


class Rates(NamedTuple):
    """Present values for one felt metre that one cyclist gains each day."""

    comfort: float
    new_trips_per_km: float
    """For each kilometre of that cyclist's journey."""


def to_appraise(inputs: PlanInputs, gains: pl.DataFrame) -> pl.DataFrame:
    """The items that have these gains, with the columns that the other functions take."""
    collisions = pl.col("collisions").sum().clip(1)
    shares = {f"{name}_share": pl.col(f"{name}_collisions").sum() / collisions for name in _SEVERITIES}
    years = inputs.data.collision_years
    is_crossing = pl.col("kind") == "crossing"
    riders = pl.when(is_crossing).then("today").otherwise(pl.col("all_riders_per_day").fill_null(0.0))
    items = inputs.items.with_columns(**shares).drop("rides").join(gains, on="segment_id", maintain_order="left")
    return items.select(
        *gains.columns,
        *("name", "facility", "new_facility", "cost", "collisions", *shares),
        length_m=pl.when(is_crossing).then(0.0).otherwise("length_m"),
        riders=pl.when(inputs.data.riders is not None).then(riders),
        collision_years=pl.lit(years and years[1] - years[0] + 1, pl.Int32),
    )


def rates_of(assumed: AppraisalSettings) -> Rates:
    """A felt metre is worth as much as a metre on a protected lane."""
    comfort = _per_daily_km(assumed) * assumed.protected_per_minute
    per_new_km = sum(_per_new_daily_km(assumed).values())
    return Rates(comfort / 1000, (assumed.trip_response or 0.0) * per_new_km / 1000)


def value_segments(segments: pl.DataFrame, assumed: AppraisalSettings) -> pl.DataFrame:
    """Add each item's effects and present values. `assumed` has its amounts in the city's currency.

    The gains to riders are first reckoned for a `base` of them: the forecast's riders, or without a forecast one.
    """
    missing = {name: pl.lit(None, dtype) for name, dtype in GAINS.items() if name not in segments.columns}
    riders = pl.col("riders")
    base = pl.when(_has_forecast).then(pl.coalesce(riders, "today")).otherwise(1.0)
    times = pl.when(_has_forecast & riders.is_not_null()).then(1.0).otherwise(riders)
    km = pl.col("length_m") / 1000

    responds = _has_forecast & (assumed.trip_response is not None)
    response = (assumed.trip_response or 0.0) / 1000
    growth = pl.when(responds).then(0.0).otherwise(assumed.new_trips * _improvement(1.0, assumed.paint_effect))
    by_growth = base * growth * km / (assumed.trip_km * assumed.trip_share_on_lanes)
    new_trips = pl.when(responds).then(response * pl.sum_horizontal(FELT_GAINS)).otherwise(by_growth)
    new_km = new_trips * pl.when(responds).then("trip_km").otherwise(assumed.trip_km)

    per_minute = _improvement(assumed.protected_per_minute, assumed.painted_per_minute, assumed.shared_per_minute)
    on_lane = base * km * (1 + growth / 2) * per_minute * _per_daily_km(assumed)  # New riders gain half.
    is_no_lane = pl.col("new_facility").is_in(["calmed", "crossing"])  # The toolkit has no value for these.
    felt_m = pl.sum_horizontal("joined_m", "moved_m", pl.when(is_no_lane).then("saved_m"))
    gains = {"quality": on_lane + felt_m * rates_of(assumed).comfort, "new_trips": new_trips, "new_km": new_km}
    items = _following_the_riders(segments.with_columns(**missing).with_columns(**gains), list(gains))
    new_trips = pl.col("new_trips")
    new_km = pl.col("new_km")
    at_base = {"pv_journey_quality": pl.col("quality")}
    at_base |= {name: new_km * value for name, value in _per_new_daily_km(assumed).items()}

    flat = amat.annuities(assumed).flat
    avoided = _collisions_avoided(assumed)
    cost = pl.coalesce("cost", _assumed_cost(assumed))
    valued = items.with_columns(
        **{name: times * value for name, value in at_base.items()},
        pv_at_base=pl.sum_horizontal(at_base.values()),
        times=times,
        base=base,
        new_trips_at_base=new_trips,
        new_passing_at_base=pl.when(responds).then(response * pl.col("passing_m")).otherwise(base * growth),
        length_km=km,
        new_trips_per_day=times * new_trips,
        car_km_per_year=times * new_km * assumed.days_per_year * assumed.car_km_per_km,
        collisions_avoided_per_year=avoided,
        pv_collisions=avoided * _mean_collision_value(assumed) * flat,
        building_cost=cost,
        pv_building=cost * (1 + assumed.optimism_bias) * assumed.market_price_factor,
        pv_upkeep=cost * assumed.upkeep * assumed.market_price_factor * flat,
    )
    return valued.drop(gains).with_columns(
        pv_benefits=pl.col("times") * pl.col("pv_at_base") + pl.col("pv_collisions").fill_null(0),
        pv_costs=pl.col("pv_building") + pl.col("pv_upkeep"),
    )


def _following_the_riders(items: pl.DataFrame, gains: Sequence[str]) -> pl.DataFrame:
    """These columns are first reckoned for today's riders. Where an item loses some, their part goes to the items that
    draw riders, so that a street that people leave does not seem to pay. A plan's sums stay as they are."""
    if not (items["arrivals"] < 0).any():
        return items
    plan = "plan_id" if "plan_id" in items.columns else pl.lit(0)
    drawing_m = pl.col("moved_m") * (pl.col("arrivals") > 0)
    with_shares = items.with_columns(
        drawn_share=(drawing_m / drawing_m.sum().over(plan)).fill_nan(None),
        leaving_share=(-pl.col("arrivals") / pl.col("today")).fill_nan(0.0).clip(0, 1),
    )
    moved = {}
    for name in gains:
        taken_along = pl.col(name) * pl.col("leaving_share")
        drawn = taken_along.sum().over(plan) * pl.col("drawn_share")
        moved[name] = pl.coalesce(pl.col(name) - taken_along + drawn, name)
    return with_shares.with_columns(**moved).drop("drawn_share", "leaving_share")


def with_riders(segments: pl.DataFrame, riders: pl.Expr) -> pl.DataFrame:
    """The items with other numbers of cyclists, and with gains in proportion."""
    factor = pl.when(pl.col("riders") > 0).then(riders / pl.col("riders")).otherwise(1.0)
    gains = (pl.col(name) * factor for name in FELT_GAINS if name in segments.columns)
    return segments.with_columns(*gains, riders=riders)


def along(column: str | pl.Expr) -> pl.Expr:
    """The mean along a group's streets. That of crossings alone is their plain mean."""
    weight = pl.col("length_m").clip(1e-9)
    value = pl.col(column) if isinstance(column, str) else column
    return pl.when(value.is_not_null().all()).then((value * weight).sum() / weight.sum())


def totals(valued: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The sums of `value_segments` for each group of segments, with its ratio and its break-even number of riders."""
    known_sums = [pl.when(pl.col(name).is_not_null().all()).then(pl.col(name).sum()) for name in _SUMMED]
    means = {"all_riders_per_day": along("riders"), "base": along("base")}
    sums = valued.group_by(keys).agg(*known_sums, **means, costs_assumed=pl.col("cost").is_null().any()).sort(keys)
    costs = pl.col("pv_costs")
    uncovered = (costs - pl.col("pv_collisions").fill_null(0)).clip(0)
    per_rider = pl.when(pl.col("base") > 0).then(pl.col("pv_at_base") / pl.col("base"))
    return sums.with_columns(
        net_present_value=pl.col("pv_benefits") - costs,
        benefit_cost_ratio=pl.when(costs > 0).then(pl.col("pv_benefits") / costs),
        break_even_riders=pl.when(uncovered == 0).then(0.0).when(per_rider > 0).then(uncovered / per_rider),
    ).drop("base", "pv_at_base")


def _per_daily_km(assumed: AppraisalSettings) -> float:
    """The present value of a kilometre a day, if each of its minutes is worth one unit of money."""
    return 60 / assumed.speed_kmh * assumed.days_per_year * amat.annuities(assumed).time


def _per_new_daily_km(assumed: AppraisalSettings) -> dict[str, float]:
    """The present values of a kilometre a day that was not cycled before."""
    annuity = amat.annuities(assumed)
    return {
        "pv_health": amat.health_per_daily_trip(assumed) / assumed.trip_km * annuity.health,
        "pv_absence": amat.absence_per_daily_trip(assumed) / assumed.trip_km * annuity.time,
        "pv_car_travel": assumed.days_per_year * assumed.car_km_per_km * assumed.car_km_value * annuity.use,
    }


def _assumed_cost(assumed: AppraisalSettings) -> pl.Expr:
    rates = {facility: getattr(assumed, f"{facility}_cost_per_km") for facility in get_args(LaneType)}
    per_km = pl.col("new_facility").replace_strict(rates, default=0.0, return_dtype=pl.Float64)
    is_crossing = pl.col("new_facility") == "crossing"
    return pl.when(is_crossing).then(assumed.cost_per_crossing).otherwise(per_km * pl.col("length_m") / 1000)


def _by_facility(column: str, protected: float, painted: float, shared: float, none: float = 0.0) -> pl.Expr:
    values = {"protected": protected, "painted": painted, "shared": shared}
    return pl.col(column).replace_strict(values, default=none, return_dtype=pl.Float64)


def _improvement(protected: float, painted: float, shared: float = 0.0) -> pl.Expr:
    """What the new facility has over today's."""
    after = _by_facility("new_facility", protected, painted, shared)
    return (after - _by_facility("facility", protected, painted, shared)).clip(0)


def _collisions_avoided(assumed: AppraisalSettings) -> pl.Expr:
    factors = assumed.collision_factor, max(assumed.painted_collision_factor, 1e-9), 1.0, 1.0
    remaining = _by_facility("new_facility", *factors) / _by_facility("facility", *factors)
    is_protected_today = pl.col("facility") == "protected"
    years = assumed.collision_years or pl.col("collision_years")
    return pl.col("collisions") / years * pl.when(is_protected_today).then(0.0).otherwise(1 - remaining)


def _mean_collision_value(assumed: AppraisalSettings) -> pl.Expr:
    """At the whole city's mix of severities, since whether one street's few collisions were fatal is mostly chance."""
    values = {"fatal": assumed.fatal_value, "serious": assumed.serious_value, "slight": assumed.slight_value}
    values["unrated"] = values[assumed.unrated_severity]
    return pl.sum_horizontal(pl.col(f"{severity}_share") * value for severity, value in values.items())
