"""Tables with a row a GPS point."""

from datetime import timedelta

import polars as pl

from laneplan.models.delivery import POINTS, Batch
from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.tasks.files.tables import Table
from laneplan.tasks.files.trip_ids import is_unique_id
from laneplan.tasks.ingest.common import checks
from laneplan.tasks.ingest.files.context import Context
from laneplan.tasks.ingest.files.tables import clocks, recordings
from laneplan.tasks.ingest.files.tables.cells import degrees, identifiers

_IMPOSSIBLE_M_S = 70
_NEVER = timedelta(days=365)


def read_points(table: Table, context: Context) -> Batch:
    """Points with their trips' ids. A table that names no trips holds recordings, which are split at their stops."""
    trips = _trip_column(table)
    rows = pl.DataFrame(
        [table.frame["line"], identifiers(table, trips).alias("trip_id"), identifiers(table, "vehicle_id")]
    ).hstack(degrees(table))
    recording = table.frame.get_column("recording", default=rows["trip_id" if trips else "vehicle_id"])
    times = clocks.point_times(clocks.both_passes(table, "time", "date", context), recording)
    rows = rows.with_columns(
        identifiers(table, "vehicle_type"), identifiers(table, "trip_type"), time=times, recording=recording
    )
    faults = {checks.NO_TIME: pl.col("time").is_null(), checks.NO_POSITION: ~checks.is_position()}
    if trips:
        faults[checks.NO_TRIP_ID] = pl.col("trip_id").is_null()
    if "vehicle_type" in table.headers or "trip_type" in table.headers:
        excluded = checks.exclusion(pl.col("vehicle_type"), pl.col("trip_type"))
        faults["the point is not of a rider's trip by bike"] = excluded.is_not_null()
    points, rejects = checks.sift(rows, faults, table.unit)
    split = context.source.split_at_stops
    if trips and points.height and not points.select(pl.col("trip_id").unique()).select(is_unique_id().all()).item():
        _check_one_rider(points, table, 1 / 3, "Give each ride a trip id of its own, or each rider a file.")
    if points.is_empty() or (trips and not split):
        by_bike = (
            rows.filter(checks.exclusion(pl.col("vehicle_type"), pl.col("trip_type")).is_null())
            if rejects.height
            else rows
        )
        return Batch(points=conform(points, POINTS), rejects=rejects, unusable=checks.unusable(by_bike, points))
    points = points.with_columns(pl.col("recording").cast(pl.String).fill_null(""))
    if not trips:
        _check_one_rider(points, table, 1 / 10, "Add a column trip_id, or name it under `columns`.")
    stop = _NEVER if split is False else timedelta(minutes=context.source.stop_minutes)
    resting = {"the point lies in a stop between rides": pl.col("trip_id").is_null()}
    if "whole" in table.frame.columns:  # Lines that have times for their ends only say nothing of stops.
        whole = pl.col("line").is_in(table.frame.filter("whole")["line"].implode())
        parts = [(points.filter(whole), _NEVER), (points.filter(~whole), stop)]
    else:
        parts = [(points, stop)]
    points = pl.concat(recordings.split_at_stops(*part) for part in parts if part[0].height)
    points, stops = checks.sift(points, resting, table.unit)
    return Batch(points=conform(points, POINTS), rejects=pl.concat([rejects, stops]))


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
