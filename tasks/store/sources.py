"""What the warehouse knows of a source of files as a whole: whether it is loaded, and its first rides."""

from collections.abc import Collection

import polars as pl

from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import delete_deliveries

# Files that release 0.1 read, and that have not been read since.
_OLD_FILES = "FROM deliveries WHERE source = $source AND reading IS NULL AND state = 'loaded'"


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


def has_old_files(db: Database, source: str) -> bool:
    return bool(db.value(f"SELECT count(*) {_OLD_FILES}", source=source))


def forget_old_copies(db: Database, source: str, present: Collection[str]) -> None:
    """Forget files that are gone and were copies of present ones, before those are read again.

    Today's readers may give their rides other times or ids, so the old copies would count beside them.
    """
    files = db.run(f"SELECT key, fingerprint {_OLD_FILES} AND fingerprint <> ''", source=source).fetchall()
    still_there = {fingerprint for key, fingerprint in files if key in present}
    delete_deliveries(db, source, [key for key, mark in files if key not in present and mark in still_there])


def forget_old_trips(db: Database, source: str) -> None:
    """Forget the trips of files that are gone, where a present file has the same trip under another id."""
    db.run(
        f"""
        DELETE FROM trips AS old
        WHERE delivery_id IN (SELECT delivery_id {_OLD_FILES}) AND EXISTS (
            FROM trips AS new
            SEMI JOIN (FROM deliveries WHERE source = $source AND reading IS NOT NULL) USING (delivery_id)
            WHERE new.started_at = old.started_at AND new.trip_id <> old.trip_id
              AND new.start_lon = old.start_lon AND new.start_lat = old.start_lat
              AND new.end_lon = old.end_lon AND new.end_lat = old.end_lat
              AND coalesce(new.vehicle_id = old.vehicle_id, true)
        )
        """,
        source=source,
    )
