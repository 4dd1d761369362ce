"""Reading what is known of where bikes stood."""

from collections.abc import Sequence
from datetime import datetime

import polars as pl

from laneplan.models.delivery import EVENTS, STATIONS
from laneplan.models.frames import conform
from laneplan.models.supply import Supply
from laneplan.tasks.store.database import Database


def load_supply(db: Database, source: str, sources: Sequence[str], start: datetime, end: datetime) -> Supply:
    """The events of `source` or, if it has none, the snapshots of all `sources`.

    Of a vehicle's events at one moment, those of the latest delivery hold.
    """
    events = db.frame(
        """
        SELECT DISTINCT vehicle_id, time, available, lon, lat FROM events JOIN deliveries USING (delivery_id)
        ANTI JOIN (FROM vehicles WHERE NOT is_bike) USING (source, vehicle_id)
        WHERE source = $source AND time BETWEEN $start AND $end
        QUALIFY delivery_id = max(delivery_id) OVER (PARTITION BY vehicle_id, time)
        ORDER BY ALL
        """,
        source=source,
        start=start,
        end=end,
    )
    if events.height:
        hours = delivered_hours(db, source, "events")
        return Supply(conform(events, EVENTS), hours if len(hours) else None)
    stock = db.frame(
        """
        SELECT source, time, station_id, lon, lat, bikes FROM stock JOIN deliveries USING (delivery_id)
        WHERE list_contains($sources, source) AND time BETWEEN $start AND $end
        """,
        sources=list(sources),
        start=start,
        end=end,
    )
    stations = db.frame("FROM stations WHERE list_contains($sources, source) ORDER BY ALL", sources=list(sources))
    return Supply(stock=stock, stations=conform(stations, STATIONS))


def delivered_hours(db: Database, source: str, endpoint: str) -> pl.Series:
    sql = """SELECT DISTINCT hour FROM deliveries
             WHERE source = $source AND endpoint = $endpoint AND state = 'loaded' AND hour IS NOT NULL ORDER BY hour"""
    return db.frame(sql, source=source, endpoint=endpoint)["hour"]


def unplaced_stations(db: Database, sources: Sequence[str]) -> list[str]:
    """Those that have a status and no information."""
    sql = """
        SELECT DISTINCT station_id FROM stock JOIN deliveries USING (delivery_id)
        WHERE list_contains($sources, source) AND station_id IS NOT NULL AND lon IS NULL
        EXCEPT SELECT station_id FROM stations ORDER BY 1"""
    return db.column(sql, sources=list(sources))
