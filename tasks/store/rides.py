"""Reading a month's rides, and their points a partition at a time."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import polars as pl

from laneplan.models.frames import conform
from laneplan.models.month import UNDATED, Month
from laneplan.models.rides import RIDE_POINTS, RIDES, Rides
from laneplan.models.sources import KindSettings
from laneplan.tasks.store.assembly import Assembly, assemble
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.vehicles import listed_vehicles

MARGIN = timedelta(days=2)
"""Records this far outside a month are read with it, as they may belong to its rides or correct them."""


def ride_months(db: Database, sources: Sequence[str], timezone: str) -> list[str]:
    """Every month in which a record of these sources begins."""
    return db.column(
        """
        WITH starts AS (
            SELECT DISTINCT time_bucket(INTERVAL 15 MINUTE, started_at) AS time
            FROM (SELECT delivery_id, started_at FROM trips UNION ALL SELECT delivery_id, started_at FROM traces)
            SEMI JOIN (FROM deliveries WHERE list_contains($sources, source)) USING (delivery_id)
        )
        SELECT DISTINCT coalesce(strftime(timezone($timezone, time), '%Y-%m'), $undated) FROM starts ORDER BY 1
        """,
        sources=list(sources),
        timezone=timezone,
        undated=UNDATED,
    )


def month_rides(
    db: Database, sources: Sequence[str], month: str, timezone: str, kinds: Mapping[str, KindSettings] | None = None
) -> Assembly:
    """The rides that began in a month.

    Parameters
    ----------
    db
        The warehouse.
    sources
        The names of the sources whose rides count.
    month
        As YYYY-MM, or `UNDATED` for the rides that have no time.
    timezone
        The zone in which the month begins and ends. The rides' times are in UTC.
    kinds
        `Settings.kinds`. A source that it lacks counts bicycles.
    """
    if month == UNDATED:
        within = "started_at IS NULL"
        bounds = {}
    else:
        start, end = Month.parse(month).span(timezone)
        within = "started_at BETWEEN $start AND $end"
        bounds = {"start": start - MARGIN, "end": end + MARGIN}

    def records(table: str, columns: str) -> pl.DataFrame:
        sql = f"""
            SELECT {columns}, source, endpoint FROM (FROM {table} WHERE {within}) AS record
            JOIN deliveries USING (delivery_id) WHERE list_contains($sources, source)"""
        return db.frame(sql, sources=list(sources), **bounds)

    trips = records("trips", "record.* EXCLUDE (end_station_id)")
    traces = records("traces", "record.* EXCLUDE (time, lon, lat)")
    found = assemble(trips, traces, listed_vehicles(db), kinds or {})
    if month == UNDATED:
        return found
    return Assembly(found.rides.filter(pl.col("started_at").is_between(start, end, closed="left")), found.pieces)


def unusable_rides(db: Database, sources: Sequence[str], start: datetime, end: datetime) -> int:
    """How many trips were delivered around this time, and have no usable row in any delivery."""
    return db.value(
        """
        WITH usable AS (
            SELECT source, trip_id
            FROM (SELECT delivery_id, trip_id, started_at FROM trips
                  UNION ALL SELECT delivery_id, trip_id, started_at FROM traces)
            JOIN deliveries USING (delivery_id) WHERE started_at BETWEEN $start - $margin AND $end + $margin
        )
        SELECT count(DISTINCT (source, trip_id))
        FROM unusable JOIN deliveries USING (delivery_id) ANTI JOIN usable USING (source, trip_id)
        WHERE list_contains($sources, source) AND near >= $start AND near < $end
        """,
        sources=list(sources),
        start=start,
        end=end,
        margin=MARGIN,
    )


def with_points(db: Database, rides: pl.DataFrame, pieces: pl.DataFrame) -> Rides:
    """Fetch the points of some assembled rides. Of two points at one time, the later delivery's holds."""
    wanted = pieces.join(rides, on="ride_id", how="semi")
    traces = db.frame(
        """
        SELECT delivery_id, digest, time, lon, lat FROM traces SEMI JOIN wanted USING (delivery_id, digest)
        WHERE started_at BETWEEN $first AND $last AND NOT erased
        """,
        wanted=wanted.select("delivery_id", "digest"),
        first=wanted["started_at"].min(),
        last=wanted["started_at"].max(),
    )
    spans = rides.select("ride_id", "started_at", "ended_at")
    traces = (
        wanted.drop("started_at")
        .join(traces, on=["delivery_id", "digest"])
        .join(spans, on="ride_id")
        .with_columns(spread=pl.len().over("ride_id") > 1)
        .sort("ride_id", "delivery_id", "digest")
    )
    plain = ~pl.col("spread") & ~pl.col("by_vehicle")
    mixed = (
        traces.filter(~plain)
        .explode("time", "lon", "lat")
        .filter(~pl.col("by_vehicle") | pl.col("time").is_between("started_at", "ended_at"))
        .filter(pl.col("delivery_id") == pl.col("delivery_id").max().over("ride_id", "time"))
    )
    points = [traces.filter(plain).select(RIDE_POINTS.names()).explode("time", "lon", "lat"), mixed]
    ends = (pl.when("described").then(name) for name in ("start_lon", "start_lat", "end_lon", "end_lat"))
    return Rides(conform(rides.with_columns(ends), RIDES), pl.concat(conform(part, RIDE_POINTS) for part in points))


def sample_starts(db: Database, sources: Sequence[str], limit: int = 20_000) -> pl.DataFrame:
    """Where some stored rides began, as `lon` and `lat`."""
    return db.frame(
        """
        SELECT start_lon AS lon, start_lat AS lat
        FROM (SELECT delivery_id, digest, start_lon, start_lat FROM trips
              UNION ALL SELECT delivery_id, digest, start_lon, start_lat FROM traces)
        SEMI JOIN (FROM deliveries WHERE list_contains($sources, source)) USING (delivery_id)
        WHERE start_lon IS NOT NULL ORDER BY digest LIMIT $limit
        """,
        sources=list(sources),
        limit=limit,
    )


def has_traces(db: Database, month: str, timezone: str) -> bool:
    """Whether any ride of the month can have points."""
    if month == UNDATED:
        return bool(db.value("SELECT count(*) FROM traces WHERE started_at IS NULL"))
    start, end = Month.parse(month).span(timezone)
    sql = "SELECT count(*) FROM traces WHERE started_at BETWEEN $start AND $end"
    return bool(db.value(sql, start=start - MARGIN, end=end + MARGIN))
