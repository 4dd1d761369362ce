"""Tables with a row a trip, or a row a counted pair of stations."""

import hashlib
from datetime import timedelta

import polars as pl

from laneplan.models.delivery import TRIPS, Batch
from laneplan.models.frames import conform
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.ingest.common import checks, kinds
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.tables import clocks
from laneplan.tasks.reading.ingest.ride_files.tables.cells import by_staff, degrees, identifiers, vehicle_kinds
from laneplan.tasks.reading.ingest.ride_files.tables.date_order import date_order
from laneplan.tasks.reading.ingest.ride_files.tables.durations import with_stated_durations
from laneplan.tasks.reading.ingest.ride_files.tables.station_positions import placed

_ENDS = ("start_", "end_")
_END_COLUMNS = [end + part for end in _ENDS for part in ("station_id", "lon", "lat")]
_STARTED = pl.col("started_at")
_ENDED = pl.col("ended_at")
_NO_END = pl.when(False).then(_ENDED)  # Nulls of the column's own name and type.


def read_trips(table: Table, context: Context) -> Batch:
    """The `TRIPS` of a table whose columns have their roles' names, with times in UTC and both ends in degrees."""
    counted = "rides" in table.headers
    id_role = "trip_id" if "trip_id" in table.headers or counted else "id"
    rows = pl.DataFrame([table.frame["line"], vehicle_kinds(table)]).with_columns(
        *(identifiers(table, role) for role in ("vehicle_id", "start_station_id", "end_station_id")),
        *degrees(table, context, "start_"),
        *degrees(table, context, "end_"),
        *_times(table, context),
        trip_id=identifiers(table, id_role),
        rides=table.numbers("rides", kind="count", strict=False) if counted else 1.0,
        excluded=kinds.exclusion(pl.col("vehicle_kind"), by_staff(table)),
    )
    rows = placed(rows, table, context)
    dated = not table.headers.keys().isdisjoint({"started_at", "start_date", "time", "date"})
    if counted or not dated:
        # Its times bound a period, not a ride. A period of several days is no date.
        dated = dated and not (rows["ended_at"] - rows["started_at"] > timedelta(hours=25)).any()
        rows = rows.with_columns(pl.when(dated).then(_STARTED), _NO_END)
    else:
        if _only_dates(rows, context.timezone):
            rows = rows.with_columns(_NO_END)
        rows = with_stated_durations(rows, table, context)
    if not dated and not counted:
        context.reading.append("Times: none, so the trips are undated, and `days` says how many days they cover")
    is_placed = checks.is_position("start_") & checks.is_position("end_")
    faults = {
        checks.NO_TIME: _STARTED.is_null() & dated,
        checks.ENDS_FIRST: _ENDED < _STARTED,
        "an end has no position, and no station with a known one": ~is_placed,
        "the count is missing or negative": (pl.col("rides") >= 0).fill_null(False).not_(),
    }
    kept, rejects = checks.sift(rows, faults, table.unit)
    trips = _with_ids(kept, dated).with_columns(start_station_id="start_station", end_station_id="end_station")
    return Batch(trips=conform(trips, TRIPS), rejects=rejects, unusable=checks.unusable(rows, kept))


def _times(table: Table, context: Context) -> pl.DataFrame:
    """`started_at` and `ended_at`. Each may have a date of its own, or both may share one."""
    has = table.headers.keys()
    time = "started_at" if has & {"started_at", "start_date"} else "time"
    start_date = "start_date" if "start_date" in has else "date"
    end_date = "end_date" if "end_date" in has or "ended_at" not in has else start_date
    order = date_order(table, context)
    starts = clocks.both_passes(table, time, start_date, order, context)
    ends = clocks.both_passes(table, "ended_at", end_date, order, context)
    times = clocks.trip_times(starts, ends)
    if end_date == start_date and start_date in has:
        overnight = pl.duration(hours=12) < _STARTED - _ENDED
        times = times.with_columns(ended_at=pl.when(overnight).then(_ENDED + pl.duration(days=1)).otherwise(_ENDED))
    return times


def _only_dates(rows: pl.DataFrame, timezone: str | None) -> bool:
    midnight = pl.all().dt.convert_time_zone(timezone or "UTC").dt.time() == pl.time(0)
    times = rows.select("started_at", "ended_at")
    return all(all(part.select(midnight.all()).row(0)) for part in (times.head(100), times))


def _with_ids(trips: pl.DataFrame, dated: bool) -> pl.DataFrame:
    if not trips["trip_id"].has_nulls():
        return trips
    facts = trips.select("started_at", "ended_at", "vehicle_id", *_END_COLUMNS)
    for end in _ENDS:  # A station's position may be corrected later, while its rides stay the same.
        facts = facts.with_columns(pl.when(pl.col(f"{end}station_id").is_null()).then(pl.col(f"{end}lon", f"{end}lat")))
    # Friends may ride together, so equal rows are different rides unless they name the same bike.
    turn = pl.when(pl.col("vehicle_id").is_null()).then(pl.int_range(pl.len()).over(facts.columns))
    facts = facts.with_columns(turn=turn)
    if not dated:  # Nothing but the counts themselves tells one period's table from another's.
        counts = checks.made_up_ids(trips.select(*_END_COLUMNS, "rides")).sort()
        facts = facts.with_columns(table=pl.lit(hashlib.sha256("".join(counts).encode()).hexdigest()))
    return trips.with_columns(pl.col("trip_id").fill_null(checks.made_up_ids(facts)))
