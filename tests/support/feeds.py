"""A small simulated fleet, and ways to read it back."""

import uuid
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from laneplan.models.delivery import EVENTS, POINTS, STATIONS, TRIPS, VEHICLES, Batch
from laneplan.models.frames import conform
from laneplan.models.sources import FileSource
from laneplan.tasks.reading.ingest import read_files
from laneplan.tasks.reading.ingest.common.checks import merged

START = datetime(2024, 6, 1, 22, tzinfo=UTC)
HOUR = timedelta(hours=1)


def small_fleet(rides=18, points_a_ride=40, hours=3, vehicles=6, seed=0):
    """Rides that cross hours and midnight. The last vehicle is a scooter, and the second trip is the operator's."""
    rng = np.random.default_rng(seed)
    ids = [str(uuid.UUID(bytes=rng.bytes(16), version=4)) for _ in range(rides + vehicles)]
    ride, step = np.divmod(np.arange(rides * points_a_ride), points_a_ride)
    walk = rng.normal([2e-4, 1e-4], 5e-5, (rides, points_a_ride, 2)).cumsum(axis=1)
    positions = (rng.uniform([10.7, 59.9], [10.8, 59.95], (rides, 1, 2)) + walk).reshape(-1, 2).round(6)
    seconds = 500 + ride * (hours * 3600 // rides) + step * 5
    points = pl.DataFrame(
        {
            "trip_id": pl.Series(ids).gather(ride),
            "vehicle_id": pl.Series(ids).gather(rides + ride % vehicles),
            "time": (int(START.timestamp()) + seconds) * 10**6,
            "lon": positions[:, 0],
            "lat": positions[:, 1],
        }
    ).cast(POINTS)
    trips = points.group_by("trip_id", "vehicle_id", maintain_order=True).agg(
        pl.col("lon", "lat").first().name.prefix("start_"),
        pl.col("lon", "lat").last().name.prefix("end_"),
        started_at=pl.col("time").first(),
        ended_at=pl.col("time").last(),
    )
    excluded = pl.when(vehicle_id=ids[-1]).then(pl.lit("not_a_bike")).when(trip_id=ids[1]).then(pl.lit("rebalancing"))
    events = pl.concat(
        trips.select("vehicle_id", time=time, available=end == "end", lon=f"{end}_lon", lat=f"{end}_lat")
        for end, time in (("start", "started_at"), ("end", "ended_at"))
    )
    docks = trips.tail(vehicles).gather_every(2).select(lon="end_lon", lat="end_lat").with_row_index("station_id")
    kinds = pl.DataFrame({"vehicle_id": ids[rides:], "vehicle_kind": ["bicycle"] * (vehicles - 1) + ["scooter"]})
    return Batch(
        trips=conform(trips.with_columns(rides=1, excluded=excluded), TRIPS),
        points=points,
        events=conform(events, EVENTS),
        stations=conform(docks.with_columns(name=pl.format("Dock {}", "station_id")), STATIONS),
        vehicles=conform(kinds.with_columns(is_bike=pl.col("vehicle_kind") == "bicycle"), VEHICLES),
    )


def deliveries_of(path, timezone="Europe/Oslo", **settings):
    return list(read_files(FileSource(name="test", paths=[path], **settings), timezone, {}, path.parent))


def batch_of(path, timezone="Europe/Oslo", **settings):
    """All records under a path, none of whose files may be set aside."""
    deliveries = deliveries_of(path, timezone, **settings)
    assert [delivery.cause for delivery in deliveries if delivery.state != "loaded"] == []
    return merged(delivery.batch for delivery in deliveries)


def cause_of(path, timezone="Europe/Oslo", **settings):
    """Why the one file at a path is set aside."""
    (delivery,) = deliveries_of(path, timezone, **settings)
    assert delivery.state == "set_aside"
    return delivery.cause


def saved(folder, content, name="rides.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
