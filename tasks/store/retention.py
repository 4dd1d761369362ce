"""Erasing raw positions. What is left of one is the centre of its H3 cell, which is all that decensoring needs."""

from datetime import datetime

import polars as pl
import polars_h3

from laneplan.tasks.store.database import Database

# For each table: the column that dates a row, and its positions with the condition under which they are private.
_POSITIONS = {
    "trips": ("started_at", {"start_": "start_station_id IS NULL", "end_": "end_station_id IS NULL"}),
    "traces": ("started_at", {"start_": "true", "end_": "true"}),
    "events": ("time", {"": "true"}),
    "stock": ("time", {"": "station_id IS NULL"}),
}


def expiring_months(db: Database, cutoff: datetime, timezone: str) -> list[str]:
    """The months of the rides that `erase_before` would take positions from."""
    sql = """
        SELECT DISTINCT strftime(timezone($timezone, started_at), '%Y-%m')
        FROM (SELECT started_at, erased FROM trips UNION ALL SELECT started_at, erased FROM traces)
        WHERE started_at < $cutoff AND NOT erased ORDER BY 1"""
    return db.column(sql, cutoff=cutoff, timezone=timezone)


def expired_rows(db: Database, cutoff: datetime) -> int:
    return sum(
        db.value(f"SELECT count(*) FROM {table} WHERE {dated} < $cutoff AND NOT erased", cutoff=cutoff)
        for table, (dated, _) in _POSITIONS.items()
    )


def erase_before(db: Database, cutoff: datetime, resolution: int) -> None:
    for table, (dated, positions) in _POSITIONS.items():
        expired = f"{dated} < $cutoff AND NOT erased"
        for prefix, private in positions.items():
            lon = f"{table}.{prefix}lon"
            lat = f"{table}.{prefix}lat"
            sql = f"SELECT DISTINCT {lon} AS x, {lat} AS y FROM {table} WHERE {expired} AND {private}"
            cell = polars_h3.latlng_to_cell("y", "x", resolution)
            centres = db.frame(sql, cutoff=cutoff).drop_nulls()
            centres = centres.with_columns(to_x=polars_h3.cell_to_lng(cell), to_y=polars_h3.cell_to_lat(cell))
            db.run(
                f"""UPDATE {table} SET {prefix}lon = to_x, {prefix}lat = to_y FROM centres
                    WHERE {expired} AND {private} AND {lon} = x AND {lat} = y""",
                centres=centres.cast(pl.Float64),
                cutoff=cutoff,
            )
        emptied = ", time = NULL, lon = NULL, lat = NULL" if table == "traces" else ""
        db.run(f"UPDATE {table} SET erased = true{emptied} WHERE {expired}", cutoff=cutoff)
