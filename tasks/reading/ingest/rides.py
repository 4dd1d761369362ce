"""Rides straight from files, for work without a store."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl

from laneplan.models.base import checked
from laneplan.models.delivery import Batch, Delivery
from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.models.rides import RIDE_POINTS, RIDES, Rides
from laneplan.models.sources import FileSource
from laneplan.tasks.reading.files.tables import ZoneNeeded
from laneplan.tasks.reading.files.trip_ids import LONGEST_SILENCE, is_unique_id, ride_numbers
from laneplan.tasks.reading.ingest.mds.answers import joined
from laneplan.tasks.reading.ingest.ride_files.archives import members
from laneplan.tasks.reading.ingest.ride_files.siblings import Siblings
from laneplan.tasks.reading.ingest.ride_files.source_files import read_member

_MARK = "\0"  # Between a trip id and the number that tells its uses apart.


def read_rides(
    paths: Iterable[str | Path], timezone: str | None = None, *, notify: Callable[[str], object] | None = None
) -> tuple[Rides, pl.DataFrame]:
    """Read the rides by bike in files, without a workspace.

    Parameters
    ----------
    paths
        Files, folders and archives, in any format that a source of files takes.
    timezone
        The zone of times that name none, such as Europe/Oslo.
    notify
        Is given a line for each broken file, each doubt, and each reason that rows or trips were left out.

    Returns
    -------
    tuple
        The rides, with times in UTC and positions in WGS 84, and a frame that maps each `ride_id` to its `trip_id`.

    Raises
    ------
    InputError
        If there are no rides, or times have no zone and none is given. Without `notify`, also for a broken file.
    """
    source = checked(FileSource, {"name": "rides", "paths": list(paths), "timezone": timezone})
    root = Path.cwd()
    siblings = Siblings(source, timezone, root)
    deliveries = []
    broken = []
    for member in members(source.paths, root):
        try:
            deliveries.append(read_member(member, siblings.context(member.key)))
        except InputError as error:
            if not notify or isinstance(error, ZoneNeeded):
                raise
            broken.append(error)
    batch = joined(_told_apart(deliveries))
    rides, ids = rides_of(batch)
    if ids.is_empty():
        if broken:
            raise broken[0]
        raise InputError("there are no rides in it", "Give files of GPS points or of trips.", source.paths[0])
    if notify:
        for fault in broken:
            notify(f"Set aside: {fault}")
        for doubt, key in {doubt: delivery.key for delivery in deliveries for doubt in delivery.doubts}.items():
            notify(f"Warning: in {key}, {doubt}.")
        for reason, count in batch.rejects["reason"].value_counts(sort=True).rows():
            notify(f"Rows left out because {reason}: {count:,}")
        named = pl.concat([batch.trips["trip_id"], batch.points["trip_id"]]).drop_nulls()
        if others := named.n_unique() - ids.height:
            notify(f"Trips left out as rebalancing or not by bike: {others:,}")
    return rides, ids.with_columns(pl.col("trip_id").str.split(_MARK).list.first())


def _told_apart(deliveries: list[Delivery]) -> list[Batch]:
    """The files' records, in which a trip id that names several rides has each ride's number added."""
    batches = [delivery.batch for delivery in deliveries]
    files = [n for n, delivery in enumerate(deliveries) if delivery.endpoint is None]
    if not files:
        return batches
    trips = pl.concat(batches[n].trips.filter(~is_unique_id()).with_columns(file=n) for n in files)
    traces = pl.concat(_traces(batches[n].points).with_columns(file=n) for n in files)
    records = [part.with_columns(source=pl.lit(""), endpoint=pl.lit(None, pl.String)) for part in (trips, traces)]
    of_trips, of_traces = ride_numbers(*records)
    trips = records[0].with_columns(of_trips)
    traces = records[1].with_columns(of_traces)
    numbered = pl.format(f"{{}}{_MARK}{{}}", "trip_id", "ride")
    for n in files:
        own = batches[n].trips
        points = batches[n].points
        starts = traces.filter(file=n).select("trip_id", "ride", time="started_at").sort("time")
        if starts.height:
            points = points.sort("time").join_asof(starts, on="time", by="trip_id", check_sortedness=False)
            points = points.with_columns(trip_id=pl.coalesce(numbered, "trip_id")).drop("ride")
        renamed = trips.filter(file=n).with_columns(trip_id=numbered).select(own.columns)
        batches[n] = replace(batches[n], trips=pl.concat([own.filter(is_unique_id()), renamed]), points=points)
    return batches


def _traces(points: pl.DataFrame) -> pl.DataFrame:
    """A row for each unbroken run of points whose trip id may be used again."""
    short = points.select("trip_id").unique().filter(~is_unique_id())
    opens = (pl.col("trip_id") != pl.col("trip_id").shift()) | (pl.col("time").diff() > LONGEST_SILENCE)
    return (
        points.join(short, on="trip_id", how="semi")
        .sort("trip_id", "time", "lon", "lat")
        .group_by(opens.fill_null(True).cum_sum().alias("trace"))
        .agg(
            pl.col("trip_id", "vehicle_id").first(),
            pl.col("lon", "lat").first().name.prefix("start_"),
            pl.col("lon", "lat").last().name.prefix("end_"),
            started_at=pl.col("time").first(),
            ended_at=pl.col("time").last(),
        )
    )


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
