"""Tables with a row a GPS point."""

from datetime import timedelta

import polars as pl

from laneplan.models.delivery import OTHER_TRAVEL, POINTS, RESTING, TRIPS, Batch
from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.files.trip_ids import LONGEST_SILENCE, is_unique_id
from laneplan.tasks.reading.ingest.common import checks
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.tables import clocks, recordings
from laneplan.tasks.reading.ingest.ride_files.tables.cells import by_staff, degrees, identifiers, vehicle_kinds
from laneplan.tasks.reading.ingest.ride_files.tables.date_order import date_order

_IMPOSSIBLE_M_S = 70
_NEVER = timedelta(days=365)


def read_points(table: Table, context: Context) -> Batch:
    """Points with their trips' ids. A table that names no trips holds recordings, which are split at their stops."""
    trips = _trip_column(table)
    rows = _rows(table, trips, context)
    faults = {checks.NO_TIME: pl.col("time").is_null(), checks.NO_POSITION: ~checks.is_position()}
    if trips:
        faults[checks.NO_TRIP_ID] = pl.col("trip_id").is_null()
    faults[OTHER_TRAVEL] = pl.col("other_travel")
    points, rejects = checks.sift(rows, faults, table.unit)
    if trips and points.height and not points.select(pl.col("trip_id").unique()).select(is_unique_id().all()).item():
        _check_one_rider(points, table, 1 / 3, "Give each ride a trip id of its own, or each rider a file.")
    if points.is_empty() or (trips and not context.source.split_at_stops):
        unusable = checks.unusable(rows.filter(~pl.col("other_travel")) if rejects.height else rows, points)
        return Batch(_not_by_bike(points), conform(points, POINTS), rejects=rejects, unusable=unusable)
    points = points.with_columns(pl.col("recording").cast(pl.String).fill_null(""))
    if not trips:
        _check_one_rider(points, table, 1 / 10, "Add a column trip_id, or name it under `columns`.")
    points, stops = checks.sift(_split(points, table, context), {RESTING: pl.col("trip_id").is_null()}, table.unit)
    return Batch(_not_by_bike(points), conform(points, POINTS), rejects=pl.concat([rejects, stops]))


def _rows(table: Table, trips: str | None, context: Context) -> pl.DataFrame:
    """Each row in our terms. It is `other_travel` if it is the staff's, or of a kind that the source does not count."""
    ids = [identifiers(table, trips).alias("trip_id"), identifiers(table, "vehicle_id")]
    rows = pl.DataFrame([table.frame["line"], *ids, vehicle_kinds(table), *degrees(table, context)])
    recording = table.frame.get_column("recording", default=rows["trip_id" if trips else "vehicle_id"])
    passes = clocks.both_passes(table, "time", "date", date_order(table, context), context)
    other_kind = ~pl.col("vehicle_kind").is_in(context.source.vehicle_kinds)
    return rows.with_columns(
        time=clocks.point_times(passes, recording),
        recording=recording,
        other_travel=other_kind.fill_null(False) | by_staff(table),
    )


def _split(points: pl.DataFrame, table: Table, context: Context) -> pl.DataFrame:
    stop = timedelta(minutes=context.source.stop_minutes)
    if context.source.split_at_stops is False:
        stop = _NEVER
    else:
        context.reading.append(f"Rides: recordings are cut at stops of {context.source.stop_minutes:g} minutes")
    parts = [(points, stop)]
    if "whole" in table.frame.columns:  # Lines that have times for their ends only say nothing of stops.
        whole = pl.col("line").is_in(table.frame.filter("whole")["line"].implode())
        parts = [(points.filter(whole), _NEVER), (points.filter(~whole), stop)]
    return pl.concat(recordings.split_at_stops(part, length) for part, length in parts if part.height)


def _not_by_bike(points: pl.DataFrame) -> pl.DataFrame:
    """`TRIPS` for the rides on other kinds of vehicle, since points have no column for the kind."""
    kind = pl.col("vehicle_kind")
    if points["vehicle_kind"].null_count() == points.height:
        return TRIPS.to_frame()
    others = points.filter(kind != "bicycle")
    if others.is_empty():
        return TRIPS.to_frame()
    others = others.sort("trip_id", "time")
    opens = (pl.col("trip_id") != pl.col("trip_id").shift()) | (pl.col("time").diff() > LONGEST_SILENCE)
    trips = others.group_by(opens.fill_null(True).cum_sum().alias("ride"), maintain_order=True).agg(
        pl.col("trip_id", "vehicle_id", "vehicle_kind").first(),
        pl.col("lon", "lat").first().name.prefix("start_"),
        pl.col("lon", "lat").last().name.prefix("end_"),
        started_at=pl.col("time").first(),
        ended_at=pl.col("time").last(),
    )
    return conform(trips.with_columns(rides=1.0, excluded=pl.lit("not_a_bike")), TRIPS)


def _trip_column(table: Table) -> str | None:
    """A column called just `id` names trips if it repeats, and rows if not."""
    if "trip_id" in table.headers and table.frame["trip_id"].is_not_null().any():
        return "trip_id"
    if "id" in table.headers and 0 < table.frame["id"].drop_nulls().n_unique() <= table.frame.height / 2:
        return "id"
    return None


def _check_one_rider(points: pl.DataFrame, table: Table, share: float, remedy: str) -> None:
    """The points of riders who were out at the same time, taken for one recording, leap to and fro: over `share` do."""
    steps = points.sort("recording", "time").with_columns(recordings.in_metres())
    metres = (pl.col("x").diff() ** 2 + pl.col("y").diff() ** 2).sqrt()
    leap = metres > 300 + _IMPOSSIBLE_M_S * pl.col("time").diff().dt.total_seconds()
    leaps = steps.filter(leap, pl.col("recording") == pl.col("recording").shift()).height
    if leaps > max(10, points.height * share):
        cause = "the points of several rides are mixed, and no column tells them apart"
        raise InputError(cause, f"{remedy} Rider ids are not read.", table.file)
