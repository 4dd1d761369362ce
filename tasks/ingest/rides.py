"""Rides straight from files, for work without a store."""

from collections.abc import Callable, Iterable
from pathlib import Path

import polars as pl

from laneplan.models.base import checked
from laneplan.models.delivery import Batch
from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.models.rides import RIDE_POINTS, RIDES, Rides
from laneplan.models.sources import FileSource
from laneplan.tasks.ingest.archives import members
from laneplan.tasks.ingest.checks import merged
from laneplan.tasks.ingest.files import read_member, source_context


def read_rides(
    paths: Iterable[str | Path], timezone: str | None = None, *, notify: Callable[[str], object] | None = None
) -> tuple[Rides, pl.DataFrame]:
    """The rides in files, and a frame of `ride_id` and `trip_id`. A broken file raises `InputError`.

    `notify` is given a line for each reason that rows or trips were left out, with their count.
    """
    source = checked(FileSource, {"name": "rides", "paths": list(paths), "timezone": timezone})
    root = Path.cwd()
    context = source_context(source, timezone, root)
    batch = merged(read_member(member, context).batch for member in members(source.paths, root))
    rides, ids = rides_of(batch)
    if ids.is_empty():
        raise InputError("there are no rides in it", "Give files of GPS points or of trips.", source.paths[0])
    if notify:
        for reason, count in batch.rejects["reason"].value_counts(sort=True).rows():
            notify(f"Rows left out because {reason}: {count:,}")
        if others := pl.concat([batch.trips["trip_id"], batch.points["trip_id"]]).drop_nulls().n_unique() - ids.height:
            notify(f"Trips left out as rebalancing or not by bike: {others:,}")
    return rides, ids


def rides_of(batch: Batch) -> tuple[Rides, pl.DataFrame]:
    """The rides by bike in a batch, numbered in order of time. Of two records of a trip, the later holds."""
    trips = batch.trips.sort("published_at", maintain_order=True).unique("trip_id", keep="last")
    points = _with_trips(batch.points, trips)
    spans = points.group_by("trip_id").agg(
        pl.col("vehicle_id").first(), started_at=pl.col("time").min(), ended_at=pl.col("time").max()
    )
    others = batch.vehicles.filter(~pl.col("is_bike"))
    rides = (
        pl.concat([trips, spans.join(trips, on="trip_id", how="anti")], how="diagonal")
        .filter(pl.col("excluded").is_null())
        .join(others, on="vehicle_id", how="anti")
        .sort("started_at", "trip_id")
        .with_columns(ride_id=pl.int_range(pl.len()))
    )
    ids = rides.select("ride_id", "trip_id")
    points = points.join(ids, on="trip_id", maintain_order="left")
    return Rides(conform(rides, RIDES), conform(points, RIDE_POINTS)), ids


def _with_trips(points: pl.DataFrame, trips: pl.DataFrame) -> pl.DataFrame:
    """Telemetry that names no trip belongs to the one that its vehicle was on."""
    if not points["trip_id"].has_nulls():
        return points
    spans = trips.select("trip_id", "vehicle_id", "started_at", "ended_at").drop_nulls().sort("started_at")
    loose = points.filter(pl.col("trip_id").is_null()).drop("trip_id").sort("time")
    found = loose.join_asof(spans, left_on="time", right_on="started_at", by="vehicle_id", check_sortedness=False)
    return pl.concat([points.drop_nulls("trip_id"), found.filter(pl.col("time") <= pl.col("ended_at"))[points.columns]])
