"""Rides to and from movingpandas."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from laneplan.models.base import checked
from laneplan.models.errors import InputError
from laneplan.models.rides import Rides
from laneplan.models.sources import FileSource
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.parquet import in_wgs84
from laneplan.tasks.reading.ingest.ride_files.tables.points import read_points
from laneplan.tasks.reading.ingest.rides import rides_of

if TYPE_CHECKING:
    from movingpandas import Trajectory, TrajectoryCollection

_NAME = "the trajectory collection"


def from_trajectories(
    collection: "TrajectoryCollection", timezone: str | None = None, *, split_at_stops: bool = False
) -> tuple[Rides, pl.DataFrame]:
    """Make a ride of each trajectory of a movingpandas collection.

    Parameters
    ----------
    collection
        In any coordinate system. The trajectories' ids become trip ids, so they must not name riders.
    timezone
        The zone of the collection's times, if they had none.
    split_at_stops
        Cut each trajectory into rides wherever it stands still for five minutes.

    Returns
    -------
    tuple
        The rides, with times in UTC and positions in WGS 84, and a frame that maps each `ride_id` to its `trip_id`.

    Raises
    ------
    InputError
        If the collection is empty, or its times have no zone and none is given.
    """
    return rides_of(read_points(*_table(collection, timezone, split_at_stops)))


def save_trajectories(
    collection: "TrajectoryCollection", path: str | Path, timezone: str | None = None, *, split_at_stops: bool = False
) -> None:
    """Write a collection as a Parquet file for a source of files. Only ids, times and positions are written.

    Parameters
    ----------
    collection
        In any coordinate system. The trajectories' ids become trip ids, so they must not name riders.
    path
        The file to write.
    timezone
        The zone of the collection's times, if they had none.
    split_at_stops
        Cut each trajectory into rides wherever it stands still for five minutes.

    Raises
    ------
    InputError
        If the collection is empty, or its times have no zone and none is given.
    """
    read_points(*_table(collection, timezone, split_at_stops)).points.drop("vehicle_id").write_parquet(path)


def to_trajectories(rides: Rides) -> "TrajectoryCollection":
    """Hand rides to movingpandas.

    Parameters
    ----------
    rides
        As `read_rides` gives them.

    Returns
    -------
    TrajectoryCollection
        In WGS 84 and UTC, with a trajectory under its `ride_id` for each ride that has two points or both its ends.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About an optional smoother, and about time zones, which it keeps apart.
        import movingpandas

        untraced = rides.rides.join(rides.points, on="ride_id", how="anti")
        ends = (
            untraced.select("ride_id", time=time, lon=f"{end}_lon", lat=f"{end}_lat")
            for end, time in (("start", "started_at"), ("end", "ended_at"))
        )
        points = pl.concat([rides.points, *ends]).drop_nulls().unique(["ride_id", "time"], keep="first")
        groups = points.filter(pl.len().over("ride_id") > 1).sort("ride_id", "time").partition_by("ride_id")
        trajectories = []
        for group in groups:
            frame = group.to_pandas().set_index("time")
            trajectories.append(movingpandas.Trajectory(frame, group["ride_id"][0], "ride_id", x="lon", y="lat"))
        return movingpandas.TrajectoryCollection(trajectories)


def _table(collection: "TrajectoryCollection", timezone: str | None, split: bool) -> tuple[Table, Context]:
    if not collection.trajectories:
        raise InputError("it holds no trajectory", "Check the filters that made it.", _NAME)
    settings = {"name": "trajectories", "paths": ["."], "timezone": timezone, "split_at_stops": split}
    points = pl.concat(_points(trajectory) for trajectory in collection.trajectories)
    points = points.with_columns(in_wgs84(points["lon"], points["lat"], collection.trajectories[0].crs))
    zone = getattr(collection.trajectories[0], "df_orig_tz", None)
    if zone is not None:  # movingpandas keeps clock times, and their zone apart.
        offset = zone.utcoffset(None)
        if offset is None:
            timezone = str(zone)
        else:
            timezone = "UTC"
            points = points.with_columns(pl.col("time") - offset)
    table = Table(points.with_row_index("line", 1), _NAME, {name: name for name in points.columns}, unit="point")
    return table, Context(checked(FileSource, settings), timezone)


def _points(trajectory: "Trajectory") -> pl.DataFrame:
    frame = trajectory.to_point_gdf()
    times = frame.index.to_numpy().astype("datetime64[us]")
    positions = {"lon": frame.geometry.x.to_numpy(), "lat": frame.geometry.y.to_numpy()}
    return pl.DataFrame({"trip_id": str(trajectory.id), "time": times, **positions})
