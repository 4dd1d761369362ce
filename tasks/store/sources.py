"""What the warehouse knows of a source of files as a whole: whether it is loaded, and its first rides."""

import polars as pl

from laneplan.tasks.store.database import Database


def source_stamp(db: Database, source: str) -> str | None:
    """The stamp that the source's files had when all of them were last loaded."""
    return db.value("SELECT stamp FROM source_stamps WHERE source = $source", source=source)


def set_source_stamp(db: Database, source: str, stamp: str | None) -> None:
    db.run("DELETE FROM source_stamps WHERE source = $source", source=source)
    if stamp:
        db.add_row("source_stamps", source=source, stamp=stamp)


def first_rides(db: Database, key: str, source: str, count: int) -> pl.DataFrame:
    """The times and ends of the first rides of one delivery, with their number of `points`."""
    ends = "started_at, ended_at, start_lon, start_lat, end_lon, end_lat"
    sql = f"""
        SELECT * EXCLUDE (delivery_id)
        FROM (SELECT delivery_id, {ends}, start_station_id, end_station_id, rides FROM trips WHERE excluded IS NULL
              UNION ALL BY NAME SELECT delivery_id, {ends}, points FROM traces)
        WHERE delivery_id = (SELECT delivery_id FROM deliveries WHERE source = $source AND key = $key)
        ORDER BY points IS NULL, started_at LIMIT $count"""
    return db.frame(sql, source=source, key=key, count=count)
