"""Reading what is known of where bikes stood."""

from collections.abc import Sequence
from datetime import datetime

import polars as pl

from laneplan.models.delivery import EVENTS, STATIONS
from laneplan.models.frames import conform
from laneplan.models.sources import KindSettings
from laneplan.models.supply import Supply
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.vehicles import listed_vehicles, with_kinds


def load_events(db: Database, source: str, kinds: KindSettings, start: datetime, end: datetime) -> pl.DataFrame:
    """`EVENTS` of the kinds of vehicle that count. Of a vehicle's events at one moment, the latest delivery's hold."""
    events = db.frame(
        """
        SELECT DISTINCT vehicle_id, time, available, lon, lat FROM events JOIN deliveries USING (delivery_id)
        WHERE source = $source AND time BETWEEN $start AND $end
        QUALIFY delivery_id = max(delivery_id) OVER (PARTITION BY vehicle_id, time)
        ORDER BY ALL
        """,
        source=source,
        start=start,
        end=end,
    )
    vehicles = events.select("vehicle_id").unique()
    vehicles = vehicles.with_columns(source=pl.lit(source), vehicle_kind=pl.lit(None, pl.String), is_mds=True)
    counted = with_kinds(vehicles, listed_vehicles(db), {source: kinds}).filter(pl.col("wrong_kind").is_null())
    return conform(events.join(counted, on="vehicle_id", how="semi", maintain_order="left"), EVENTS)


def load_snapshots(db: Database, sources: Sequence[str], kinds: KindSettings, start: datetime, end: datetime) -> Supply:
    """The snapshots of all `sources`, in which `bikes` counts the kinds of vehicle that are demand.

    Rows of bicycles stay even if those do not count, since they show that a place was observed.
    """
    stock = db.frame(
        """
        SELECT source, time, station_id, lon, lat,
               if(list_contains($kinds, coalesce(vehicle_kind, 'bicycle')), bikes, 0) AS bikes
        FROM stock JOIN deliveries USING (delivery_id)
        WHERE list_contains($sources, source) AND time BETWEEN $start AND $end
          AND (vehicle_kind IS NULL OR list_contains($kinds, vehicle_kind))
        """,
        sources=list(sources),
        kinds=list(kinds.vehicle_kinds),
        start=start,
        end=end,
    )
    stations = db.frame("FROM stations WHERE list_contains($sources, source) ORDER BY ALL", sources=list(sources))
    return Supply(stock=stock, stations=conform(stations, STATIONS))


def last_snapshot(db: Database, source: str) -> datetime | None:
    """The time of the source's newest snapshot, by the feed's own clock."""
    sql = "SELECT max(last_time) FROM deliveries WHERE source = $source AND snapshots > 0"
    return db.frame(sql, source=source).item()


def unplaced_stations(db: Database, sources: Sequence[str]) -> list[str]:
    """Those that have a status and no information."""
    sql = """
        SELECT DISTINCT station_id FROM stock JOIN deliveries USING (delivery_id)
        WHERE list_contains($sources, source) AND station_id IS NOT NULL AND lon IS NULL
        EXCEPT SELECT station_id FROM stations ORDER BY 1"""
    return db.column(sql, sources=list(sources))
