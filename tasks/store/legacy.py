"""What the store does only for files that release 0.1 read.

They are read again at the next run, and today's readers may give their rides other times or ids. So a file that is
gone by then, and whose rides stay as always, must not count beside a present one that has the same rides.
"""

from collections.abc import Collection

from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import delete_deliveries

# Later releases store how each file was read.
_OLD_FILES = "FROM deliveries WHERE source = $source AND reading IS NULL AND state = 'loaded'"


def has_old_files(db: Database, source: str) -> bool:
    return bool(db.value(f"SELECT count(*) {_OLD_FILES}", source=source))


def forget_old_copies(db: Database, source: str, present: Collection[str]) -> None:
    """Forget files that are gone and were copies of present ones, before those are read again."""
    files = db.run(f"SELECT key, fingerprint {_OLD_FILES} AND fingerprint <> ''", source=source).fetchall()
    still_there = {fingerprint for key, fingerprint in files if key in present}
    copies = [key for key, fingerprint in files if key not in present and fingerprint in still_there]
    delete_deliveries(db, source, copies)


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
