"""The present values of building on each segment, and their sums.

A count on a segment is not a number of trips, since one trip passes many segments. So every gain to riders is reckoned
from the kilometres ridden, which add up: new trips are new kilometres over the length of a trip. A trip along several
corridors is thereby counted once, and each corridor has the part of it that lies there.

The functions take a row for each segment that gets a lane, with
- `length_m`, `facility` (today's), `new_facility`, and `cost`, which is null where the city gives none;
- `riders`: all cyclists a day, or null where they are unknown;
- `collisions`, the `collision_years` that they span, and the share of the city's collisions that has each severity:
  `fatal_share`, `serious_share`, `slight_share` and `unrated_share`. Any of these may be null.
"""

from collections.abc import Sequence

import polars as pl

from laneplan.models.appraisal import AppraisalSettings
from laneplan.tasks.appraisal import amat

RIDERS_GAINS = ("pv_journey_quality", "pv_health", "pv_absence", "pv_car_travel")
_SUMMED = (
    *("length_km", "ridden_km", "new_trips_per_day", "car_km_per_year", "collisions_avoided_per_year", "building_cost"),
    *(*RIDERS_GAINS, "pv_collisions", "pv_building", "pv_upkeep", "pv_benefits", "pv_costs", "pv_per_rider"),
)


def value_segments(segments: pl.DataFrame, assumed: AppraisalSettings) -> pl.DataFrame:
    """Add each segment's effects and present values. `assumed` has its amounts in the city's currency."""
    annuity = amat.annuities(assumed)
    km = pl.col("length_m") / 1000

    # For one cyclist a day along the segment:
    growth = assumed.new_trips * _improvement(protected=1.0, painted=assumed.paint_effect)
    new_trips = growth * km / (assumed.trip_km * assumed.trip_share_on_lanes)
    car_km = new_trips * assumed.trip_km * assumed.days_per_year * assumed.car_km_per_km
    minutes = 60 * km / assumed.speed_kmh * assumed.days_per_year * (1 + growth / 2)  # New riders gain half.
    per_minute = _improvement(assumed.protected_per_minute, assumed.painted_per_minute, assumed.shared_per_minute)
    per_rider = {
        "pv_journey_quality": minutes * per_minute * annuity.time,
        "pv_health": new_trips * amat.health_per_daily_trip(assumed) * annuity.health,
        "pv_absence": new_trips * amat.absence_per_daily_trip(assumed) * annuity.time,
        "pv_car_travel": car_km * assumed.car_km_value * annuity.use,
    }

    avoided = _collisions_avoided(assumed)
    unit_costs = assumed.protected_cost_per_km, assumed.painted_cost_per_km, assumed.shared_cost_per_km
    cost = pl.coalesce("cost", km * _by_facility("new_facility", *unit_costs))
    riders = pl.col("riders")
    valued = segments.with_columns(
        **{name: riders * value for name, value in per_rider.items()},
        pv_per_rider=pl.sum_horizontal(per_rider.values()),
        length_km=km,
        ridden_km=riders * km,
        new_trips_per_day=riders * new_trips,
        car_km_per_year=riders * car_km,
        collisions_avoided_per_year=avoided,
        pv_collisions=avoided * _mean_collision_value(assumed) * annuity.flat,
        building_cost=cost,
        pv_building=cost * (1 + assumed.optimism_bias) * assumed.market_price_factor,
        pv_upkeep=cost * assumed.upkeep * assumed.market_price_factor * annuity.flat,
    )
    return valued.with_columns(
        pv_benefits=riders * pl.col("pv_per_rider") + pl.col("pv_collisions").fill_null(0),
        pv_costs=pl.col("pv_building") + pl.col("pv_upkeep"),
    )


def totals(valued: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The sums of `value_segments` for each group of segments, with its ratio and its break-even number of riders."""
    known_sums = [pl.when(pl.col(name).is_not_null().all()).then(pl.col(name).sum()) for name in _SUMMED]
    sums = valued.group_by(keys).agg(*known_sums, costs_assumed=pl.col("cost").is_null().any()).sort(keys)
    costs = pl.col("pv_costs")
    uncovered = (costs - pl.col("pv_collisions").fill_null(0)).clip(0)
    per_rider = pl.col("pv_per_rider")
    return sums.with_columns(
        all_riders_per_day=pl.col("ridden_km") / pl.col("length_km"),
        net_present_value=pl.col("pv_benefits") - costs,
        benefit_cost_ratio=pl.when(costs > 0).then(pl.col("pv_benefits") / costs),
        break_even_riders=pl.when(uncovered == 0).then(0.0).when(per_rider > 0).then(uncovered / per_rider),
    ).drop("ridden_km", "pv_per_rider")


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
