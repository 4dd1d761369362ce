"""Which rides are not even tried, and why."""

import polars as pl

from laneplan.models.matching import MatchSettings
from laneplan.tasks.demand.matching.cleaning import is_position
from laneplan.tasks.network.graph.geometry import distance_m

ENDS = ("start_lon", "start_lat", "end_lon", "end_lat")


def stated_duration_s() -> pl.Expr:
    seconds = (pl.col("ended_at") - pl.col("started_at")).dt.total_microseconds() / 1e6
    return pl.when(seconds >= 0).then(seconds)


def refusal(
    limits: MatchSettings, *, length_m: pl.Expr, span_m: pl.Expr, duration_s: pl.Expr, moving_s: pl.Expr, bare: pl.Expr
) -> pl.Expr:
    """The status of a ride that fails a filter, or null. `bare` is true for a ride without any points."""
    applies = pl.lit(not limits.keep_all)
    return first_that_holds(
        no_position=length_m.is_null(),
        too_brief=applies & (duration_s < limits.min_duration_s),
        round_trip=bare & (length_m == 0),
        too_short=(applies & (span_m < limits.min_span_m)) | (span_m == 0),
        too_long=applies & ((moving_s > limits.max_duration_s) | (length_m > limits.max_length_m)),
        too_fast=applies & (length_m * 3.6 > limits.max_speed_kmh * duration_s),
    )


def refusal_by_ends(limits: MatchSettings) -> pl.Expr:
    """The same for rides of which only the times and the `ENDS` are known."""
    is_placed = is_position("start_lon", "start_lat") & is_position("end_lon", "end_lat")
    straight_m = pl.when(is_placed).then(distance_m(*map(pl.col, ENDS)))
    duration_s = stated_duration_s()
    return refusal(
        limits, length_m=straight_m, span_m=straight_m, duration_s=duration_s, moving_s=duration_s, bare=pl.lit(True)
    )


def first_that_holds(**conditions: pl.Expr) -> pl.Expr:
    return pl.coalesce(pl.when(condition).then(pl.lit(name)) for name, condition in conditions.items())
