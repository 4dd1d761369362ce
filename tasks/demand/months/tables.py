"""A month's demand as tables: weighted routes, totals for each segment, and when people ride."""

from collections.abc import Sequence

import polars as pl

from laneplan.models.demand_kinds import DemandKind
from laneplan.tasks.network.graph.flat_routes import FlatRoutes

DURATION_BIN_MINUTES = 5
LAST_DURATION_BIN = 60

PER_DAY = ["observed_per_day", "corrected_per_day"]
_OF_ZONES = (DemandKind.CENSUS, DemandKind.POTENTIAL)


def weighted_routes(rides: pl.DataFrame, routes: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """A row a part of a ride. `rides` carries each ride's `status` and what it counts for in a day."""
    return (
        routes.join(rides.drop("length_m", strict=False), on="ride_id")
        .select(
            "ride_id",
            "part",
            "segment_ids",
            "length_m",
            "rides",
            "source",
            "vehicle_kind",
            *PER_DAY,
            day=pl.col("started_at").dt.convert_time_zone(timezone).dt.date(),
            inferred=pl.col("status") == "inferred",
        )
        .sort("ride_id", "part")
    )


def on_known_segments(routes: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    """Routes that were matched on an older network, cut where it had a segment that this one lacks.

    A carriageway that has since been joined to its other half counts for the joined street.
    """
    joined = segments.select("former", now="segment_id").drop_nulls().explode("former").drop_nulls().unnest("former")
    joined = joined.sort("share", "now").unique("segment_id", keep="last")
    steps = routes.explode("segment_ids").with_columns(
        pl.col("segment_ids").replace(joined["segment_id"], joined["now"])
    )
    steps = steps.filter(pl.struct("ride_id", "part", "segment_ids").rle_id().is_first_distinct())
    lengths = segments.select(segment_ids="segment_id", step_m="length_m")
    steps = steps.join(lengths, on="segment_ids", how="left", maintain_order="left")
    return (
        steps.with_columns(piece=pl.struct("ride_id", "part", pl.col("step_m").is_null()).rle_id())
        .drop_nulls("step_m")
        .group_by("piece", maintain_order=True)
        .agg(pl.col("ride_id").first(), "segment_ids", length_m=pl.col("step_m").sum())
        .select(
            "ride_id", pl.int_range(pl.len(), dtype=pl.Int32).over("ride_id").alias("part"), "segment_ids", "length_m"
        )
    )


def segment_totals(routes: pl.DataFrame) -> pl.DataFrame:
    """A ride counts once on a segment, however often it passes."""
    return (
        routes.lazy()
        .group_by("ride_id")
        .agg(pl.col("segment_ids").explode().unique(), pl.col("rides", "inferred", *PER_DAY).first())
        .explode("segment_ids")
        .group_by(segment_id="segment_ids")
        .agg(pl.col("rides", *PER_DAY).sum().round(6), inferred_rides=(pl.col("rides") * pl.col("inferred")).sum())
        .drop_nulls("segment_id")
        .sort("segment_id")
        .collect()
    )


def with_route_weights(routes: pl.DataFrame, pair_draws: pl.DataFrame) -> pl.DataFrame:
    """Give each route the trips of the `choices` that lead to it, each kind in its own columns."""
    weights = pair_draws.group_by("route_id").agg(
        pl.col("rides", *PER_DAY).filter(DemandKind.RIDES.rows).sum(),
        *(pl.col("corrected_per_day").filter(kind.rows).sum().alias(kind.per_day) for kind in _OF_ZONES),
    )
    return routes.join(weights, on="route_id", maintain_order="left")


def pair_totals(routes: pl.DataFrame, segment_ids: pl.Series) -> pl.DataFrame:
    """As `segment_totals`, for the result of `with_route_weights`. `segment_ids` are the network's, sorted."""
    flat = FlatRoutes.of(routes["segments"])
    columns = ("rides", *PER_DAY, *(kind.per_day for kind in _OF_ZONES))
    flows = {column: flat.flows(routes[column].to_numpy(), len(segment_ids)) for column in columns}
    totals = segment_ids.to_frame().with_columns(**flows).with_columns(inferred_rides="rides")
    return totals.filter(pl.any_horizontal(pl.col(columns) > 0))


def summed_totals(parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    totals = pl.concat(parts, how="diagonal_relaxed")
    return totals.group_by("segment_id").agg(pl.all().sum().round(6)).sort("segment_id")


def ride_profile(rides: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """Rides by hour of the day, by weekday (1 is Monday) and by duration in minutes."""
    local = pl.col("started_at").dt.convert_time_zone(timezone)
    minutes = (pl.col("ended_at") - pl.col("started_at")).dt.total_minutes()
    bins = {
        "hour": local.dt.hour(),
        "weekday": local.dt.weekday(),
        "duration": (minutes // DURATION_BIN_MINUTES * DURATION_BIN_MINUTES).clip(0, LAST_DURATION_BIN),
    }
    return (
        pl.concat(
            rides.group_by(bin=of.cast(pl.Int32)).agg(pl.col("rides").sum()).with_columns(dimension=pl.lit(name))
            for name, of in bins.items()
        )
        .drop_nulls()
        .sort("dimension", "bin")
    )
