"""What each source has delivered. A delivery replaces the earlier one of the same key, whole."""

from collections.abc import Sequence
from datetime import datetime

import polars as pl

from laneplan.models.delivery import OTHER_TRAVEL, RESTING, Delivery
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.traces import to_traces

_RECORD_TABLES = ("trips", "traces", "events", "stock", "rejects", "unusable")
_MANY_TRIPS = 50_000
_TRIPS_AT_ONCE = 2**19
_DIGEST = "(md5_number(concat_ws('|', $source, {})) % 9223372036854775807)::BIGINT AS digest"
_TRIP_CONTENT = (
    "trip_id, vehicle_id, epoch_us(started_at), epoch_us(ended_at), start_lon, start_lat, end_lon, end_lat,"
    " start_station_id, end_station_id, rides, nullif(excluded, 'not_a_bike')"
)
_TRIP_DIGEST = _DIGEST.format(_TRIP_CONTENT)
# Many times quicker, but DuckDB may change it. That harms only rides whose matched route is kept by their digest.
_BARE_TRIP_DIGEST = f"(hash(hash($source, {_TRIP_CONTENT})) >> 1)::BIGINT AS digest"
_TRACE_DIGEST = _DIGEST.format("trip_id, vehicle_id, epoch_us(started_at), epoch_us(ended_at), content")
_OF_SPAN = """
    FROM deliveries WHERE source = $source
    AND coalesce(first_time < $end AND last_time >= $start, $start IS NULL AND first_time IS NULL AND trips > 0)"""


def list_deliveries(db: Database, source: str) -> pl.DataFrame:
    return db.frame("FROM deliveries WHERE source = $source ORDER BY delivery_id", source=source)


def rejected_rows(db: Database, source: str) -> pl.DataFrame:
    """For each `reason`, the number of `rows` that could not be used, and an `example` of where."""
    sql = """
        SELECT reason, count(*) AS rows, min(concat_ws(', ', key, place)) AS example
        FROM rejects JOIN deliveries USING (delivery_id) WHERE source = $source
        GROUP BY reason ORDER BY rows DESC, reason"""
    return db.frame(sql, source=source)


def save_deliveries(db: Database, source: str, deliveries: Sequence[Delivery]) -> int:
    """Store the deliveries that bring something new, and return how many did.

    One that failed never removes records: a file that has turned unreadable is marked, and keeps its earlier rows.
    """
    latest = {delivery.key: delivery for delivery in deliveries}
    rows = db.run(
        "SELECT key, state, fingerprint, cause FROM deliveries WHERE source = $source AND key IN (FROM keys)",
        source=source,
        keys=pl.DataFrame({"key": list(latest)}, schema={"key": pl.String}),
    ).fetchall()
    known = {key: rest for key, *rest in rows}
    fresh = []
    marked = 0
    for key, delivery in latest.items():
        status = [delivery.state, delivery.fingerprint, delivery.cause]
        if known.get(key) == status:
            continue
        if key not in known or delivery.state == "loaded":
            fresh.append(delivery)
        elif known[key][0] != "loaded" or delivery.state == "set_aside":
            marked += 1
            db.connection.execute(
                "UPDATE deliveries SET state = ?, fingerprint = ?, cause = ?, stamp = NULL"
                " WHERE source = ? AND key = ?",
                [*status, source, key],
            )
    if fresh:
        first_id = db.value("SELECT coalesce(max(delivery_id), 0) + 1 FROM deliveries")
        delete_deliveries(db, source, [delivery.key for delivery in fresh if delivery.key in known])
        _insert(db, source, dict(enumerate(fresh, first_id)))
    return len(fresh) + marked


def delivery_doubts(db: Database, source: str, span: tuple[datetime, datetime] | None) -> list[tuple[str, int, str]]:
    """Each doubt about the deliveries of a time (None for undated ones), how many have it, and the first one's key."""
    sql = f"""
        SELECT doubt, count(*), min(key) FROM (SELECT key, unnest(doubts) AS doubt FROM ({_OF_SPAN}))
        GROUP BY doubt ORDER BY doubt"""
    start, end = span or (None, None)
    return db.run(sql, source=source, start=start, end=end).fetchall()


def unread_rows(db: Database, source: str, span: tuple[datetime, datetime] | None) -> tuple[float, str | None]:
    """The share of rows that had a fault, in the deliveries of a time, and the most frequent reason."""
    sql = f"""
        WITH these AS ({_OF_SPAN} AND snapshots = 0), faults AS (
            SELECT reason, count(*) AS rows FROM rejects SEMI JOIN these USING (delivery_id)
            WHERE NOT list_contains($intended, reason) GROUP BY reason
        )
        SELECT sum(rows) / (SELECT sum(greatest(trips, points) + events + rejected) FROM these),
               first(reason ORDER BY rows DESC, reason)
        FROM faults"""
    start, end = span or (None, None)
    [(share, reason)] = db.run(sql, source=source, start=start, end=end, intended=[RESTING, OTHER_TRAVEL]).fetchall()
    return share or 0.0, reason


def delete_deliveries(db: Database, source: str, keys: Sequence[str]) -> None:
    if keys:
        ids = db.column(
            "DELETE FROM deliveries WHERE source = $source AND list_contains($keys, key) RETURNING delivery_id",
            source=source,
            keys=list(keys),
        )
        for table in _RECORD_TABLES:
            db.run(f"DELETE FROM {table} WHERE delivery_id IN (SELECT unnest($ids))", ids=ids)


def forget_faults(db: Database, source: str, keys: Sequence[str]) -> None:
    """For broken files that are gone. Records that they brought before they broke stay."""
    these = "source = $source AND list_contains($keys, key)"
    never_read = db.column(f"SELECT key FROM deliveries WHERE {these} AND first_time IS NULL", source=source, keys=keys)
    delete_deliveries(db, source, never_read)
    sql = f"UPDATE deliveries SET state = 'loaded', fingerprint = '', cause = NULL WHERE {these}"
    db.run(sql, source=source, keys=keys)


def deliveries_digest(
    db: Database, sources: Sequence[str], start: datetime, end: datetime, *, of_stock: bool = False
) -> str:
    """Changes whenever a delivery does that could bear on the time from `start` to `end`, or only on its stock."""
    return db.value(
        """
        SELECT concat(count(*), ' ', bit_xor(md5_number(concat_ws('|', source, key, state, fingerprint))))
        FROM deliveries
        WHERE list_contains($sources, source)
          AND (hour BETWEEN $start AND $end OR coalesce(first_time <= $end AND last_time >= $start, hour IS NULL)
               OR (state = 'set_aside' AND hour IS NULL))
          AND (NOT $of_stock OR events > 0 OR snapshots > 0 OR endpoint = 'events')
        """,
        of_stock=of_stock,
        sources=list(sources),
        start=start,
        end=end,
    )


def _insert(db: Database, source: str, deliveries: dict[int, Delivery]) -> None:
    def gathered(table: str) -> pl.DataFrame:
        frames = {number: getattr(delivery.batch, table) for number, delivery in deliveries.items()}
        numbered = [frame.with_columns(delivery_id=pl.lit(n, pl.Int64)) for n, frame in frames.items() if frame.height]
        return pl.concat(numbered) if numbered else pl.DataFrame()

    rows = [_row(*item) for item in deliveries.items()]
    db.append(
        "deliveries",
        pl.DataFrame(rows, schema_overrides={"doubts": pl.List(pl.String)}, infer_schema_length=None),
        source=source,
    )
    trips = gathered("trips")
    if trips.height:
        _insert_trips(db, source, trips, [n for n, delivery in deliveries.items() if _is_large_and_bare(delivery)])
    points = gathered("points")
    if points.height:
        sql = f"INSERT INTO traces BY NAME SELECT * EXCLUDE (content), {_TRACE_DIGEST} FROM arrived"
        db.run(sql, arrived=to_traces(points), source=source)
    for table in ("events", "stock", "rejects"):
        db.append(table, gathered(table))
    for table in ("events", "stock"):
        db.append(table, gathered(f"other_{table}"))
    for delivery_id, delivery in deliveries.items():
        batch = delivery.batch
        if batch.unusable.height:
            near = pl.concat([batch.trips["started_at"], batch.points["time"]]).median()
            db.append("unusable", batch.unusable, delivery_id=delivery_id, near=near)
    for table, key in (("stations", "station_id"), ("vehicles", "vehicle_id")):
        listed = gathered(table)
        if listed.height:
            listed = listed.drop("delivery_id").unique(key, keep="last", maintain_order=True)
            sql = f"DELETE FROM {table} WHERE source = $source AND {key} IN (SELECT {key} FROM listed)"
            db.run(sql, listed=listed, source=source)
            db.append(table, listed, source=source)


def _is_large_and_bare(delivery: Delivery) -> bool:
    return delivery.batch.trips.height >= _MANY_TRIPS and not delivery.batch.points.height and not delivery.endpoint


def _insert_trips(db: Database, source: str, trips: pl.DataFrame, bare_deliveries: list[int]) -> None:
    is_bare = trips["delivery_id"].is_in(bare_deliveries)
    for rows, digest in ((trips.filter(~is_bare), _TRIP_DIGEST), (trips.filter(is_bare), _BARE_TRIP_DIGEST)):
        for some in rows.iter_slices(_TRIPS_AT_ONCE):
            db.run(f"INSERT INTO trips BY NAME SELECT *, {digest} FROM arrived", arrived=some, source=source)


def _row(delivery_id: int, delivery: Delivery) -> dict[str, object]:
    batch = delivery.batch
    timed = (batch.points, batch.events, batch.other_events, batch.stock)
    times = pl.concat([batch.trips["started_at"], *(frame["time"] for frame in timed)])
    return {
        "delivery_id": delivery_id,
        **{
            name: getattr(delivery, name)
            for name in ("key", "state", "fingerprint", "stamp", "cause", "endpoint", "hour", "reading")
        },
        "doubts": list(delivery.doubts),
        "trips": batch.trips.height,
        "points": batch.points.height,
        "events": batch.events.height + batch.other_events.height,
        "snapshots": batch.stock["time"].n_unique(),
        "rejected": batch.rejects.height,
        "first_time": times.min(),
        "last_time": times.max(),
    }
