"""When each area had a bike, and when we could tell: from events, from snapshots, or inferred from the rides."""

from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from laneplan.models.delivery import EVENTS
from laneplan.models.demand import DemandSettings
from laneplan.models.frames import conform
from laneplan.tasks.demand.months.areas import cell, metres_between, station

SAME_PLACE_M = 150.0
"""Two positions of a parked bike this close together differ by GPS noise alone."""

MISSED_AFTER = 1.75
"""A snapshot was missed where the next comes this many usual intervals later."""

LONGEST_SNAPSHOT = timedelta(hours=1)
EVERY_CELL = "every cell"


@dataclass(frozen=True)
class Availability:
    """Spells with `area`, `start` and `end`, disjoint within an area. In `known`, `EVERY_CELL` stands for all cells."""

    stocked: pl.DataFrame
    known: pl.DataFrame


def from_events(events: pl.DataFrame, known: pl.DataFrame, settings: DemandSettings) -> Availability:
    """A vehicle is available from an event that says so until its next one, or until it has been silent too long."""
    expiry = timedelta(hours=settings.silent_vehicle_hours)
    same_vehicle = pl.col("vehicle_id") == pl.col("vehicle_id").shift(-1)
    lon, lat, time = pl.col("lon"), pl.col("lat"), pl.col("time")
    following = pl.when(same_vehicle).then(time.shift(-1))
    still_there = same_vehicle & (metres_between(lon, lat, lon.shift(-1), lat.shift(-1)) < SAME_PLACE_M)
    events = events.sort("vehicle_id", "time", "available", descending=[False, False, True]).with_columns(
        area=cell("lon", "lat", settings.h3_resolution),
        end=pl.when(still_there).then(following).otherwise(pl.min_horizontal(following, time + expiry)),
    )
    parked = events.filter("available").select("area", start="time", end="end")
    # A vehicle whose first event takes it away stood there before the record began.
    opening = events.filter(
        pl.col("vehicle_id").is_first_distinct(), ~pl.col("available"), time < time.min() + expiry
    ).select("area", start=time - expiry, end="time")
    return Availability(merged(pl.concat([parked, opening])), merged(known.with_columns(area=pl.lit(EVERY_CELL))))


def from_snapshots(stock: pl.DataFrame, settings: DemandSettings) -> Availability:
    """A snapshot holds until the next. After a missed one, the time beyond the usual interval is unknown."""
    stock = stock.with_columns(docked=pl.col("station_id").is_not_null())
    series = ["source", "docked"]
    gap = pl.col("time").shift(-1) - pl.col("time")
    usual = gap.median().fill_null(timedelta(minutes=10))
    holds = pl.min_horizontal(pl.when(gap < usual * MISSED_AFTER).then(gap).otherwise(usual), LONGEST_SNAPSHOT)
    snapshots = (
        stock.select(*series, "time").unique().sort("time").with_columns(end=pl.col("time") + holds.over(series))
    )
    spells = stock.join(snapshots, on=[*series, "time"]).select(
        "docked",
        "bikes",
        area=pl.coalesce(station("station_id"), cell("lon", "lat", settings.h3_resolution)),
        start="time",
        end="end",
    )
    cells_known = snapshots.filter(~pl.col("docked")).select(area=pl.lit(EVERY_CELL), start="time", end="end")
    known = pl.concat([spells.filter("docked").select("area", "start", "end"), cells_known])
    return Availability(merged(spells.filter(pl.col("bikes") > 0)), merged(known))


def events_from_rides(rides: pl.DataFrame) -> pl.DataFrame:
    """The events that rides imply. A bike that turns up elsewhere is taken to have been moved half way between."""
    rides = rides.drop_nulls(["vehicle_id", "started_at", "ended_at"]).sort("vehicle_id", "started_at")
    before = {name: pl.col(name).shift().over("vehicle_id") for name in ("ended_at", "end_lon", "end_lat")}
    apart_m = metres_between(pl.col("start_lon"), pl.col("start_lat"), before["end_lon"], before["end_lat"])
    half_way = before["ended_at"] + (pl.col("started_at") - before["ended_at"]) / 2
    moves = rides.with_columns(time=half_way).filter(apart_m > SAME_PLACE_M)
    parts = [
        departures(rides),
        rides.select("vehicle_id", time="ended_at", available=True, lon="end_lon", lat="end_lat"),
        moves.select("vehicle_id", "time", available=True, lon="start_lon", lat="start_lat"),
    ]
    return pl.concat(conform(part, EVENTS) for part in parts)


def departures(rides: pl.DataFrame) -> pl.DataFrame:
    """A ride takes its bike away, whether or not the feed sends an event for it."""
    events = rides.select("vehicle_id", time="started_at", available=False, lon="start_lon", lat="start_lat")
    return conform(events.drop_nulls(["vehicle_id", "time"]), EVENTS)


def merged(spells: pl.DataFrame) -> pl.DataFrame:
    """Join the spells of an area that touch or overlap."""
    opens = (pl.col("start") > pl.col("end").cum_max().shift()).fill_null(True).over("area")
    return (
        spells.filter(pl.col("area").is_not_null(), pl.col("end") > pl.col("start"))
        .sort("area", "start")
        .group_by(opens.cum_sum().alias("spell"), maintain_order=True)
        .agg(pl.col("area", "start").first(), pl.col("end").max())
        .drop("spell")
    )
