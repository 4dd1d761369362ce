"""Correcting one source's month of rides for the times when no bike was there."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from laneplan.models.demand import Basis, DemandSettings
from laneplan.models.supply import Supply
from laneplan.tasks.demand.months import availability, estimators
from laneplan.tasks.demand.months.areas import cell, located, metres_between, start_stations
from laneplan.tasks.demand.months.availability import EVERY_CELL, SAME_PLACE_M, Availability
from laneplan.tasks.demand.months.periods import PERIOD_S, Exposure, Floats, Periods, exposure


@dataclass(frozen=True)
class Correction:
    """`weights` has `ride_id` and `weight`, the wanted rides that it stands for; a ride that is not listed weighs 1."""

    basis: Basis | None = None
    weights: pl.DataFrame = field(default_factory=pl.Schema({"ride_id": pl.Int64(), "weight": pl.Float64()}).to_frame)
    areas: pl.DataFrame = field(default_factory=pl.DataFrame)
    stock: pl.DataFrame = field(default_factory=pl.DataFrame)


def correct(
    rides: pl.DataFrame,
    supply: Supply,
    span: tuple[datetime, datetime],
    timezone: str,
    days: float,
    settings: DemandSettings,
) -> Correction:
    """Weigh the rides. Excluded ones, such as rebalancing, move bikes but are no demand."""
    wanted = rides.filter(pl.col("excluded").is_null(), pl.col("rides") == 1).drop_nulls("started_at")
    if wanted.is_empty() or (found := _availability(rides, supply, timezone, settings)) is None:
        return Correction()
    basis, stock, events = found
    stations = pl.concat([supply.stock.select("station_id", "lon", "lat"), supply.stations.drop("name")])
    named = pl.concat([stock.stocked["area"], stock.known["area"]]).unique()
    areas = located(named.filter(named != EVERY_CELL), stations)
    wanted = wanted.with_columns(area=_origins(wanted, areas, events, stock, settings)).drop_nulls("area")
    if wanted.is_empty():
        return Correction()
    areas = located(pl.concat([areas["area"], wanted["area"]]).unique(), stations).with_columns(
        row=pl.int_range(pl.len())
    )
    periods = Periods(*span, timezone)
    wanted = wanted.join(areas.select("area", "row"), on="area").sort("ride_id")
    wanted = wanted.with_columns(period=periods.index(wanted["started_at"]))
    window = estimators.busiest_fortnight(periods, wanted["period"].to_numpy())
    exposed = exposure(stock, areas, wanted, periods, window)
    if not exposed.known.any():
        return Correction()
    share = estimators.stocked_share(exposed)
    rows, period = wanted["row"].to_numpy(), wanted["period"].to_numpy()
    scale = np.ones(wanted.height)
    if settings.estimator == "paper":
        window_days = len(np.unique(periods.day[window]))
        weight = estimators.paper_weights(exposed, window_days)[rows, periods.of_day[period]]
        scale = window[period] * days / window_days
    elif settings.estimator == "profile":
        weight = 1 / np.where(share > 0, share, 1.0)[rows]
    else:
        weight = np.ones(wanted.height)
    wanted = wanted.with_columns(
        weight=np.minimum(weight, settings.max_weight) * scale, capped=(weight > settings.max_weight) & (scale > 0)
    )
    return Correction(
        basis,
        wanted.select("ride_id", "weight"),
        _area_table(areas, share, wanted, days).with_columns(basis=pl.lit(basis)),
        _stock_table(areas, exposed),
    )


def _availability(
    rides: pl.DataFrame, supply: Supply, timezone: str, settings: DemandSettings
) -> tuple[Basis, Availability, pl.DataFrame | None] | None:
    """The best evidence there is, with the events behind it."""
    if supply.events.height:
        events = pl.concat([supply.events, availability.departures(rides)])
        if supply.event_hours is None:
            known = _days_of(supply.events["time"], timezone)
        else:
            known = pl.DataFrame({"start": supply.event_hours, "end": supply.event_hours + timedelta(hours=1)})
        return "events", availability.from_events(events, known, settings), events
    if supply.stock.height:
        return "snapshots", availability.from_snapshots(supply.stock, settings), None
    if settings.infer_stock and (events := availability.events_from_rides(rides)).height:
        return "inferred", availability.from_events(events, _days_of(events["time"], timezone), settings), events
    return None


def _days_of(times: pl.Series, timezone: str) -> pl.DataFrame:
    midnights = times.dt.convert_time_zone(timezone).dt.truncate("1d").unique()
    days = pl.DataFrame({"start": midnights, "end": midnights.dt.offset_by("1d")})
    return days.select(pl.all().dt.convert_time_zone("UTC"))


def _origins(
    rides: pl.DataFrame, areas: pl.DataFrame, events: pl.DataFrame | None, stock: Availability, settings: DemandSettings
) -> pl.Series:
    """The area whose stock each ride drew on: where its bike was parked, if events tell, as a first fix is noisy."""
    if events is not None:
        parked = events.filter("available").drop_nulls().sort("time")
        by_time = rides.with_row_index("order").sort("started_at")
        last = by_time.join_asof(parked, left_on="started_at", right_on="time", by="vehicle_id", check_sortedness=False)
        apart_m = metres_between(pl.col("lon"), pl.col("lat"), pl.col("start_lon"), pl.col("start_lat"))
        rides = last.sort("order").with_columns(
            pl.when(apart_m < SAME_PLACE_M).then(axis).otherwise(f"start_{axis}").alias(f"start_{axis}")
            for axis in ("lon", "lat")
        )
    docked = start_stations(rides, areas.filter(pl.col("kind") == "station"))
    if EVERY_CELL not in stock.known["area"]:
        return docked
    return docked.fill_null(rides.select(cell("start_lon", "start_lat", settings.h3_resolution)).to_series())


def _area_table(areas: pl.DataFrame, share: Floats, rides: pl.DataFrame, days: float) -> pl.DataFrame:
    """The corrected demand of an area that was never seen with a bike is unknown: null, not zero."""
    totals = rides.group_by("row").agg(pl.col("weight").sum(), pl.col("capped").any(), rides=pl.len())
    return (
        areas.with_columns(empty_share=pl.Series(1 - share).fill_nan(None).round(6))
        .join(totals, on="row", how="left", maintain_order="left")
        .with_columns(pl.col("rides", "weight").fill_null(0), pl.col("capped").fill_null(False))
        .with_columns(
            observed_per_day=pl.col("rides") / days,
            corrected_per_day=pl.when(pl.col("empty_share") < 1).then(pl.col("weight").round(9) / days),
        )
        .drop("row", "weight")
    )


def _stock_table(areas: pl.DataFrame, exposed: Exposure) -> pl.DataFrame:
    rows, period = np.nonzero(exposed.known)
    minutes = PERIOD_S / 60
    return pl.DataFrame(
        {
            "area": areas["area"].gather(rows),
            "period": period,
            "known_minutes": exposed.known[rows, period] * minutes,
            "stocked_minutes": exposed.stocked[rows, period] * minutes,
        }
    )
