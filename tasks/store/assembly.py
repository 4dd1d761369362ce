"""From stored records to rides: each ride once, as its latest records describe it.

A ride may be spread over deliveries (MDS 2 telemetry, a file that ends at midnight), stand in several (overlapping
files), or be corrected by a later one.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from laneplan.models.sources import KindSettings
from laneplan.tasks.reading.files.trip_ids import RECORD, is_unique_id, ride_numbers
from laneplan.tasks.store.vehicles import with_kinds

_COLUMNS = ["ride_id", *RECORD, "start_station_id", "rides", "vehicle_kind", "excluded"]
_COLUMNS += ["points", "described", "by_vehicle", "erased"]
_NO_TRACE = {"trace_digest": pl.lit(0, pl.Int64), "points": pl.lit(0, pl.Int64)}
_NO_TRACE |= dict.fromkeys(("trace_erased", "by_vehicle", "telemetry"), pl.lit(False))


@dataclass(frozen=True)
class Assembly:
    """`rides` has a row a ride. `pieces` names the traces that hold its points."""

    rides: pl.DataFrame
    pieces: pl.DataFrame


def assemble(
    trips: pl.DataFrame, traces: pl.DataFrame, vehicles: pl.DataFrame, kinds: Mapping[str, KindSettings]
) -> Assembly:
    """Join records into rides. A ride's id is a digest of its records, so it changes exactly when they do.

    `vehicles` and `kinds` settle each ride's `vehicle_kind`, and whether that excludes it (see `with_kinds`).
    """
    is_alone = _is_alone(trips, traces)
    joined, pieces = _joined(trips.filter(~is_alone), traces)
    joined = _settled(joined, vehicles, kinds).sort("started_at", "source", "ride_id")
    is_repeat = ~pl.struct("trip_id", "started_at").is_first_distinct() & pl.col("started_at").is_not_null()
    again = pl.when(is_repeat & is_unique_id()).then(pl.lit("in_another_source"))
    joined = joined.with_columns(excluded=pl.coalesce("excluded", again))
    alone = _settled(trips.filter(is_alone).with_columns(**_NO_TRACE), vehicles, kinds)
    pieces = pieces.join(joined.select("ride", "ride_id"), on="ride")
    return Assembly(
        pl.concat([joined.select(_COLUMNS), alone.select(_COLUMNS)], how="vertical_relaxed"),
        pieces.select("ride_id", "delivery_id", "digest", "started_at", by_vehicle=pl.col("trip_id").is_null()),
    )


def _is_alone(trips: pl.DataFrame, traces: pl.DataFrame) -> pl.Series:
    """Whether a trip is all that is known of its ride, as most of a docked system's are. Those need no joining."""
    ids = pl.concat([trips["trip_id"], traces["trip_id"]]).hash()
    may_borrow = trips["source"].is_in(traces.filter(pl.col("trip_id").is_null())["source"].unique().implode())
    return _is_unique(ids).head(trips.height) & ~may_borrow


def _is_unique(numbers: pl.Series) -> pl.Series:
    """Where few repeat, sorting finds them sooner than a hash table does."""
    ascending = numbers.sort()
    return ~numbers.is_in(ascending.filter(ascending == ascending.shift()).implode())


def _joined(trips: pl.DataFrame, traces: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each `ride`, from its latest trip and its traces; and those traces."""
    named = traces.filter(pl.col("trip_id").is_not_null())
    of_trips, of_named = ride_numbers(trips, named)
    trips = trips.with_columns(of_trips)
    named = named.with_columns(of_named)
    latest = trips.sort("published_at", "delivery_id", "digest", nulls_last=False).unique("ride", keep="last")
    pieces = _pieces(latest, named, traces.filter(pl.col("trip_id").is_null()))
    traced = pieces.group_by("ride").agg(
        pl.col("source", "trip_id", "vehicle_id", "started_at", "start_lon", "start_lat")
        .sort_by("started_at", "digest")
        .first(),
        pl.col("ended_at", "end_lon", "end_lat").sort_by("ended_at", "digest").last(),
        trace_digest=pl.col("digest").bitwise_xor(),
        points=pl.col("points").sum(),
        trace_erased=pl.col("erased").any(),
        by_vehicle=pl.col("trip_id").is_null().any(),
        telemetry=(pl.col("endpoint") == "telemetry").any(),
    )
    rides = latest.join(traced, on="ride", how="full", coalesce=True, suffix="_traced")
    return rides.with_columns(pl.coalesce(name, f"{name}_traced") for name in RECORD), pieces


def _settled(rides: pl.DataFrame, vehicles: pl.DataFrame, kinds: Mapping[str, KindSettings]) -> pl.DataFrame:
    """Give each ride its id, its kind of vehicle and, if it is no demand, the reason."""
    stated_other = pl.col("excluded") == "not_a_bike"
    awaiting = pl.when(pl.col("digest").is_null(), "telemetry").then(pl.lit("awaiting_trip"))
    rides = rides.with_columns(
        vehicle_kind=pl.coalesce("vehicle_kind", pl.when(stated_other).then(pl.lit("other"))),
        is_mds=pl.col("endpoint").is_not_null() | pl.col("telemetry").fill_null(False),
    )
    return with_kinds(rides, vehicles, kinds).with_columns(
        pl.col("points").fill_null(0),
        pl.col("rides").fill_null(1.0),
        pl.col("by_vehicle").fill_null(False),
        ride_id=pl.col("digest").fill_null(0).xor(pl.col("trace_digest").fill_null(0)),
        described=pl.col("digest").is_not_null(),
        erased=pl.any_horizontal("erased", "trace_erased").fill_null(False),
        excluded=pl.coalesce("wrong_kind", pl.when(~stated_other).then("excluded"), awaiting),
    )


def _pieces(trips: pl.DataFrame, named: pl.DataFrame, unnamed: pl.DataFrame) -> pl.DataFrame:
    """The traces of each ride: those delivered with its trip, else all that name it, else its vehicle's at the time."""
    own = named.join(trips, on=["ride", "delivery_id"], how="semi")
    spans = trips.join(named, on="ride", how="anti").select(
        "ride", "source", "vehicle_id", trip_start="started_at", trip_end="ended_at"
    )
    borrowed = (
        unnamed.lazy()
        .join(spans.lazy(), on=["source", "vehicle_id"])
        .filter(pl.col("started_at") <= pl.col("trip_end"), pl.col("ended_at") >= pl.col("trip_start"))
        .select(named.columns)
        .collect()
    )
    pieces = pl.concat([own, named.join(own, on="ride", how="anti"), borrowed])
    return pieces.sort("delivery_id").unique(["ride", "digest"], keep="last")
