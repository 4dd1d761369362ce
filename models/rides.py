"""Rides on their way to the matcher, and the routes that come back."""

from dataclasses import dataclass

import polars as pl

from laneplan.models.frames import TIME

# The ends are null where only points are known, and the times where a count has no dates.
RIDES = pl.Schema(
    {
        "ride_id": pl.Int64(),
        "started_at": TIME,
        "ended_at": TIME,
        "start_lon": pl.Float64(),
        "start_lat": pl.Float64(),
        "end_lon": pl.Float64(),
        "end_lat": pl.Float64(),
    }
)

# As delivered: in any order, with repeats, standstills and jumps.
RIDE_POINTS = pl.Schema({"ride_id": pl.Int64(), "time": TIME, "lon": pl.Float64(), "lat": pl.Float64()})

OUTCOMES = pl.Schema(
    {
        "ride_id": pl.Int64(),
        "status": pl.String(),  # matched, inferred (routed between its ends), or why it has no route.
        "quality": pl.Float64(),  # 0 to 1; null without a matched trace.
        "length_m": pl.Float64(),
        "duration_s": pl.Float64(),
    }
)

# A row a connected part of a ride.
ROUTES = pl.Schema(
    {"ride_id": pl.Int64(), "part": pl.Int32(), "segment_ids": pl.List(pl.Int64), "length_m": pl.Float64()}
)


@dataclass(frozen=True)
class Rides:
    """Frames with the schemas `RIDES` and `RIDE_POINTS`."""

    rides: pl.DataFrame
    points: pl.DataFrame


@dataclass(frozen=True)
class Matches:
    """Exactly one row of `OUTCOMES` for each ride, and the `ROUTES` of those that have any."""

    outcomes: pl.DataFrame
    routes: pl.DataFrame
