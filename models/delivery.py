"""What a source hands over: one file, one hour of one MDS endpoint, or one GBFS snapshot."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import polars as pl

from laneplan.models.frames import TIME
from laneplan.models.readings import Query

NOT_SERVED = "the provider has no data for this hour (HTTP 404)"
"""The cause of an hour that is missing, or in which the operator was closed."""

RESTING = "the point lies in a stop between rides"
OTHER_TRAVEL = "the point is not of a rider's trip by bike"
"""These two are reasons for leaving out rows that were read rightly."""

# One row a trip that the source describes as a whole. Bare tables of points have none: their trips are made
# from the points. Points in the same batch as their trip are its whole trace; other points add up across batches.
TRIPS = pl.Schema(
    {
        "trip_id": pl.String(),  # Unique within the source.
        "vehicle_id": pl.String(),
        "started_at": TIME,  # Null only for counted station pairs without dates.
        "ended_at": TIME,
        "start_lon": pl.Float64(),
        "start_lat": pl.Float64(),
        "end_lon": pl.Float64(),
        "end_lat": pl.Float64(),
        "start_station_id": pl.String(),
        "end_station_id": pl.String(),
        "rides": pl.Float64(),  # 1, or the count of a station pair.
        "excluded": pl.String(),  # Null, rebalancing or not_a_bike. The store goes by the kind instead of the last.
        "published_at": TIME,  # Of two records of a trip, the one published, or else delivered, later holds.
        "vehicle_kind": pl.String(),  # bicycle, scooter, moped or other; null where the record does not state it.
    }
)

# `trip_id` is null for telemetry that names no trip; it is then joined to trips by vehicle and time.
POINTS = pl.Schema(
    {"trip_id": pl.String(), "vehicle_id": pl.String(), "time": TIME, "lon": pl.Float64(), "lat": pl.Float64()}
)

# A vehicle's state from `time` until its next event. Those known not to be bikes are in `other_events`.
EVENTS = pl.Schema(
    {"vehicle_id": pl.String(), "time": TIME, "available": pl.Boolean(), "lon": pl.Float64(), "lat": pl.Float64()}
)

# Rentable bikes in a snapshot: a row a station, or a row a position of free bikes (`station_id` null).
# A dockless snapshot without any bike has one row with no station, no position and `bikes` 0.
# A station that is stale or not installed has no row; one that is not renting has 0.
STOCK = pl.Schema(
    {"time": TIME, "station_id": pl.String(), "lon": pl.Float64(), "lat": pl.Float64(), "bikes": pl.Int32()}
)

# The same for the other kinds of vehicle. `bikes` counts those of the row's kind, and is never 0.
OTHER_STOCK = pl.Schema({**STOCK, "vehicle_kind": pl.String()})

STATIONS = pl.Schema({"station_id": pl.String(), "name": pl.String(), "lon": pl.Float64(), "lat": pl.Float64()})

VEHICLES = pl.Schema({"vehicle_id": pl.String(), "is_bike": pl.Boolean(), "vehicle_kind": pl.String()})

# Rows that could not be used: where, and why. Their content is not kept, as it may name a rider.
REJECTS = pl.Schema({"place": pl.String(), "reason": pl.String()})

# Trips of which no row could be used. Each still gets an outcome, unless another delivery has usable rows of it.
UNUSABLE = pl.Schema({"trip_id": pl.String()})


@dataclass(frozen=True)
class Batch:
    """Records in our terms. Each frame has the schema of its name."""

    trips: pl.DataFrame = field(default_factory=TRIPS.to_frame().clone)
    points: pl.DataFrame = field(default_factory=POINTS.to_frame().clone)
    events: pl.DataFrame = field(default_factory=EVENTS.to_frame().clone)
    stock: pl.DataFrame = field(default_factory=STOCK.to_frame().clone)
    stations: pl.DataFrame = field(default_factory=STATIONS.to_frame().clone)
    vehicles: pl.DataFrame = field(default_factory=VEHICLES.to_frame().clone)
    rejects: pl.DataFrame = field(default_factory=REJECTS.to_frame().clone)
    unusable: pl.DataFrame = field(default_factory=UNUSABLE.to_frame().clone)
    other_events: pl.DataFrame = field(default_factory=EVENTS.to_frame().clone)
    other_stock: pl.DataFrame = field(default_factory=OTHER_STOCK.to_frame().clone)


@dataclass(frozen=True)
class Delivery:
    """One unit of loading. A later one with the same key replaces it whole."""

    key: str  # Unique within the source: a file's path, or an endpoint and hour.
    state: Literal["loaded", "pending", "missing", "set_aside"]
    fingerprint: str = ""  # Of the content, so that what is unchanged is not loaded again.
    cause: str | None = None  # Why it is not loaded, and the remedy.
    endpoint: Literal["trips", "telemetry", "events", "vehicles", "snapshot"] | None = None
    hour: datetime | None = None  # The UTC hour that an MDS answer covers, where that is known.
    batch: Batch = field(default_factory=Batch)
    stamp: str | None = None  # A file's size and time of change, with its reader's settings.
    reading: str | None = None  # How a file was understood, in lines for its user.
    doubts: tuple[str, ...] = ()  # What was assumed, or contradicts itself. Each is a clause without a full stop.
    queries: tuple[Query, ...] = ()  # What the settings could say so that a file that is set aside can be read.
