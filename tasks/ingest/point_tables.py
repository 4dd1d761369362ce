"""Tables with a row a GPS point."""

from datetime import timedelta

import polars as pl

from laneplan.models.delivery import POINTS, Batch
from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.tasks.files.tables import Table
from laneplan.tasks.ingest import checks, clocks, recordings
from laneplan.tasks.ingest.cells import degrees, identifiers
from laneplan.tasks.ingest.context import Context

_IMPOSSIBLE_M_S = 70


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
    if points.is_empty() or (trips and not split):
        by_bike = (
            rows.filter(checks.exclusion(pl.col("vehicle_type"), pl.col("trip_type")).is_null())
            if rejects.height
            else rows
        )
        return Batch(points=conform(points, POINTS), rejects=rejects, unusable=checks.unusable(by_bike, points))
    points = points.with_columns(pl.col("recording").cast(pl.String).fill_null(""))
    if not trips:
        _check_one_rider(points, table)
    stop = timedelta(days=365) if split is False else timedelta(minutes=context.source.stop_minutes)
    resting = {"the point lies in a stop between rides": pl.col("trip_id").is_null()}
    points, stops = checks.sift(recordings.split_at_stops(points, stop), resting, table.unit)
    return Batch(points=conform(points, POINTS), rejects=pl.concat([rejects, stops]))


def _trip_column(table: Table) -> str | None:
    """A column called just `id` names trips if it repeats, and rows if not."""
    if "trip_id" in table.headers and table.frame["trip_id"].is_not_null().any():
        return "trip_id"
    if "id" in table.headers and 0 < table.frame["id"].drop_nulls().n_unique() <= table.frame.height / 2:
        return "id"
    return None


def _check_one_rider(points: pl.DataFrame, table: Table) -> None:
    """The points of riders who were out at the same time, taken for one recording, leap to and fro."""
    steps = points.sort("recording", "time").with_columns(recordings.in_metres())
    metres = (pl.col("x").diff() ** 2 + pl.col("y").diff() ** 2).sqrt()
    leap = metres > 100 + _IMPOSSIBLE_M_S * pl.col("time").diff().dt.total_seconds()
    leaps = steps.filter(leap, pl.col("recording") == pl.col("recording").shift()).height
    if leaps > max(10, points.height / 10):
        cause = "the points of several rides are mixed, and no column tells them apart"
        raise InputError(cause, "Add a column trip_id, or name it under `columns`. Rider ids are not read.", table.file)
