"""Tables with a row a trip or a counted pair of stations, and tables of stations."""

import hashlib
import re
from datetime import timedelta

import polars as pl

from laneplan.models.delivery import STATIONS, TRIPS, Batch
from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.tasks.files.tables import Table
from laneplan.tasks.ingest.common import checks
from laneplan.tasks.ingest.files.context import Context
from laneplan.tasks.ingest.files.tables import clocks
from laneplan.tasks.ingest.files.tables.cells import degrees, identifiers

_ENDS = ("start_", "end_")
_PLACES = [end + part for end in _ENDS for part in ("station_id", "lon", "lat")]
_SECONDS_IN = {r"milli|[\W_]ms\b": 0.001, "min": 60, r"hour|[\W_]h(rs?)?\b": 3600}


def read_trips(table: Table, context: Context) -> Batch:
    counted = "rides" in table.headers
    texts = ("vehicle_id", "start_station_id", "end_station_id", "vehicle_type", "trip_type")
    rows = pl.DataFrame([table.frame["line"], *(identifiers(table, name) for name in texts)]).with_columns(
        *degrees(table, "start_"),
        *degrees(table, "end_"),
        *_times(table, context),
        trip_id=identifiers(table, "trip_id" if "trip_id" in table.headers or counted else "id"),
        rides=table.numbers("rides", kind="count", strict=False) if counted else 1.0,
        vehicle_kind=checks.vehicle_kind(pl.col("vehicle_type")),
        excluded=checks.exclusion(pl.col("vehicle_type"), pl.col("trip_type")),
    )
    for end in _ENDS:
        rows = _placed(rows, end, table, context.stations)
    dated = not counted or not {"started_at", "start_date", "time", "date"}.isdisjoint(table.headers)
    if counted:  # Its times bound a period, not a ride. A period of several days is no date.
        dated = dated and not (rows["ended_at"] - rows["started_at"] > timedelta(hours=25)).any()
        rows = rows.with_columns(pl.when(dated).then("started_at"), pl.when(False).then("ended_at"))
    faults = {
        checks.NO_TIME: pl.col("started_at").is_null() & dated,
        checks.ENDS_FIRST: pl.col("ended_at") < pl.col("started_at"),
        "an end has no position, and no station with a known one": ~checks.is_position("start_")
        | ~checks.is_position("end_"),
        "the count is missing or negative": (pl.col("rides") >= 0).fill_null(False).not_(),
    }
    trips, rejects = checks.sift(rows, faults, table.unit)
    return Batch(trips=conform(_with_ids(trips, dated), TRIPS), rejects=rejects, unusable=checks.unusable(rows, trips))


def read_stations(table: Table) -> Batch:
    key = next(name for name in ("station_id", "id", "name") if name in table.headers)
    rows = degrees(table).with_columns(
        table.frame["line"], identifiers(table, "name"), station_id=identifiers(table, key)
    )
    faults = {"the station has no id": pl.col("station_id").is_null(), checks.NO_POSITION: ~checks.is_position()}
    stations, rejects = checks.sift(rows, faults, table.unit)
    return Batch(stations=conform(stations, STATIONS), rejects=rejects)


def _times(table: Table, context: Context) -> pl.DataFrame:
    time = "started_at" if {"started_at", "start_date"} & set(table.headers) else "time"
    start_date = "start_date" if "start_date" in table.headers else "date"
    end_date = "end_date" if "end_date" in table.headers or "ended_at" not in table.headers else start_date
    starts = clocks.both_passes(table, time, start_date, context)
    ends = clocks.both_passes(table, "ended_at", end_date, context)
    times = clocks.trip_times(starts, ends)
    started, ended = pl.col("started_at"), pl.col("ended_at")
    if end_date == start_date and start_date in table.headers:  # One date for both times: some rides pass midnight.
        overnight = started - ended > pl.duration(hours=12)
        times = times.with_columns(ended_at=pl.when(overnight).then(ended + pl.duration(days=1)).otherwise(ended))
    if "rides" in table.headers:
        return times
    if _only_dates(times, context.timezone):
        times = times.with_columns(pl.when(False).then(ended))
    if "duration_s" in table.headers and (unknown := (times["ended_at"] == times["started_at"]).fill_null(True)).any():
        seconds = _durations_s(table)  # Also for times that were rounded, to the quarter hour say, until they met.
        lasted = pl.when(unknown, seconds.abs() < 1e8).then(seconds * 1000).cast(pl.Int64, strict=False)
        times = times.with_columns(ended_at=pl.coalesce(started + pl.duration(milliseconds=lasted), ended))
    return times


def _only_dates(times: pl.DataFrame, timezone: str | None) -> bool:
    midnight = pl.all().dt.convert_time_zone(timezone or "UTC").dt.time() == pl.time(0)
    return all(times.select(midnight.all()).row(0))


def _durations_s(table: Table) -> pl.Series:
    header = table.headers["duration_s"]
    unit = next((seconds for word, seconds in _SECONDS_IN.items() if re.search(word, header, re.IGNORECASE)), 1)
    return table.numbers("duration_s", kind="count", strict=False) * unit


def _placed(rows: pl.DataFrame, end: str, table: Table, stations: pl.DataFrame) -> pl.DataFrame:
    """Rows in which an end without a position has that of its station, found by id or else by name."""
    if stations.is_empty():
        if f"{end}lon" not in table.headers:
            remedy = "Set `stations` to a table with station_id, lat and lon, or put stations.csv among the files."
            raise InputError("the trips name stations but not their positions", remedy, table.file)
        return rows
    keys = pl.concat(stations.select(pl.col(key).alias("key"), "lon", "lat") for key in ("station_id", "name"))
    exact = keys.drop_nulls().unique("key", keep="first")
    # Spreadsheets drop leading zeros, often from one of the two files only.
    bare = exact.with_columns(pl.col("key").str.strip_chars_start("0")).unique("key", keep="none")
    named = pl.col(f"{end}station_id")
    key = pl.when(named.is_in(exact["key"].implode())).then(named).otherwise(named.str.strip_chars_start("0"))
    known = pl.concat([exact, bare]).unique("key", keep="first")
    rows = rows.with_columns(key=key).join(known, on="key", how="left", maintain_order="left")
    own = checks.is_position(end)
    placed = (pl.when(own).then(end + axis).otherwise(axis).alias(end + axis) for axis in ("lon", "lat"))
    return rows.with_columns(placed).drop("key", "lon", "lat")


def _with_ids(trips: pl.DataFrame, dated: bool) -> pl.DataFrame:
    if not trips["trip_id"].has_nulls():
        return trips
    facts = trips.select("started_at", "ended_at", "vehicle_id", *_PLACES)
    for end in _ENDS:  # A station's position may be corrected later, while its rides stay the same.
        facts = facts.with_columns(pl.when(pl.col(f"{end}station_id").is_null()).then(pl.col(f"{end}lon", f"{end}lat")))
    # Friends may ride together, so equal rows are different rides unless they name the same bike.
    turn = pl.when(pl.col("vehicle_id").is_null()).then(pl.int_range(pl.len()).over(facts.columns))
    facts = facts.with_columns(turn=turn)
    if not dated:  # Nothing but the counts themselves tells one period's table from another's.
        counts = checks.made_up_ids(trips.select(*_PLACES, "rides")).sort()
        facts = facts.with_columns(table=pl.lit(hashlib.sha256("".join(counts).encode()).hexdigest()))
    return trips.with_columns(pl.col("trip_id").fill_null(checks.made_up_ids(facts)))
