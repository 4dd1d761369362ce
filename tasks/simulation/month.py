"""Simulated days of a bike-share system: all that riders wanted, and the part of it that the operator saw."""

import uuid
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import polars_h3
import shapely

from laneplan.models.delivery import EVENTS, POINTS, STOCK, TRIPS, VEHICLES, Batch
from laneplan.models.frames import TIME, conform
from laneplan.models.network import Network
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.simulation.fleet import run_fleet
from laneplan.tasks.simulation.riders import simulate_requests
from laneplan.tasks.simulation.traces import simulate_traces

SPOT_RESOLUTION = 10
"""Bikes park at one spot in each H3 cell of this resolution."""


@dataclass(frozen=True)
class SimulatedMonth:
    batch: Batch
    """What the operator would report."""
    wanted: pl.DataFrame
    """The truth: every wanted ride with its times and ends, its `segment_ids`, and whether it was `served`."""


def simulate_month(
    network: Network,
    start: datetime,
    days: int,
    *,
    rides_per_day: float,
    bikes: int,
    seed: int = 0,
    interval_s: float = 15.0,
    spots: int | None = None,
    west_favour: float = 1.0,
) -> SimulatedMonth:
    """`start` is a local midnight. The fewer `bikes`, the more of the wanted rides are lost.

    With a `west_favour` below 1, the operator stocks the town's western half that much more thinly.
    """
    rng = np.random.default_rng([seed, int(start.timestamp())])
    parking = _parking_spots(network, spots, seed)
    requests = simulate_requests(parking, start, days, rides_per_day, seed)
    ridden = simulate_traces(network, requests, seed, interval_s=interval_s)
    wanted = (
        requests.join(ridden.rides.select("ride_id", "ended_at"), on="ride_id")
        .join(ridden.routes.select("ride_id", "segment_ids"), on="ride_id")
        .with_columns(pl.col("ended_at").dt.truncate("1s"))
        .sort("ride_id")
    )
    log = run_fleet(wanted, np.where(parking["lon"] < parking["lon"].median(), west_favour, 1.0), bikes, start, seed)
    fleet = _ids(bikes, np.random.default_rng(seed))
    rides = wanted.join(log.served, on="ride_id", maintain_order="left")
    trips = pl.concat([rides, log.moves.with_columns(excluded=pl.lit("rebalancing"))], how="diagonal")
    trips = trips.with_columns(
        *(
            parking[axis].gather(trips[spot]).alias(f"{end}_{axis}")
            for end, spot in (("start", "origin"), ("end", "destination"))
            for axis in ("lon", "lat")
        ),
        trip_id=_ids(trips.height, rng),
        vehicle_id=fleet.gather(trips["bike"]),
        rides=1.0,
    )
    put_out = pl.lit(start - timedelta(hours=1)).cast(TIME)
    events = [
        parking[log.parked_at_first].with_columns(vehicle_id=fleet, time=put_out, available=True),
        trips.select("vehicle_id", time="started_at", available=False, lon="start_lon", lat="start_lat"),
        trips.select("vehicle_id", time="ended_at", available=True, lon="end_lon", lat="end_lat"),
    ]
    points = ridden.points.join(
        trips.select("ride_id", "trip_id", "vehicle_id", "ended_at"), on="ride_id", maintain_order="left"
    )
    batch = Batch(
        trips=conform(trips, TRIPS),
        points=conform(points.filter(pl.col("time") <= pl.col("ended_at")), POINTS),
        events=pl.concat(conform(part, EVENTS) for part in events).sort("time", "vehicle_id"),
        vehicles=conform(pl.DataFrame({"vehicle_id": fleet, "is_bike": True}), VEHICLES),
    )
    return SimulatedMonth(batch, wanted.with_columns(served=pl.col("ride_id").is_in(rides["ride_id"].implode())))


def snapshots(events: pl.DataFrame, start: datetime, end: datetime, every: timedelta) -> pl.DataFrame:
    """The stock that a poller of a dockless feed would have stored, with its `source`."""
    until = pl.col("time").shift(-1).over("vehicle_id").fill_null(pl.lit(end).cast(TIME))
    first, last = (
        ((time - pl.lit(start).cast(TIME)) / every).ceil().cast(pl.Int64) for time in (pl.col("time"), until)
    )
    seen = events.sort("time").with_columns(poll=pl.int_ranges(first.clip(0), last)).filter("available").explode("poll")
    counts = seen.drop_nulls("poll").group_by("poll", "lon", "lat").agg(bikes=pl.len())
    stock = conform(counts.with_columns(time=pl.lit(start).cast(TIME) + pl.col("poll") * every), STOCK)
    return stock.with_columns(source=pl.lit("simulated"))


def _parking_spots(network: Network, most: int | None, seed: int) -> pl.DataFrame:
    streets = shapes_of(network.segments.filter(pl.col("kind") == "street"))
    middles = shapely.get_coordinates(shapely.line_interpolate_point(streets, 0.5, normalized=True)).round(6)
    spots = pl.DataFrame(middles, ["lon", "lat"])
    spots = spots.filter(polars_h3.latlng_to_cell("lat", "lon", SPOT_RESOLUTION).is_first_distinct())
    return spots[np.sort(np.random.default_rng(seed).permutation(spots.height)[:most])]


def _ids(count: int, rng: np.random.Generator) -> pl.Series:
    return pl.Series([str(uuid.UUID(bytes=rng.bytes(16), version=4)) for _ in range(count)], dtype=pl.String)
