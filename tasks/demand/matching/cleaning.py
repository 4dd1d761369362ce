"""Traces put in order and rid of repeats and stray fixes, and the measures of each ride."""

import polars as pl

from laneplan.tasks.network.graph.geometry import distance_m
from laneplan.tasks.network.graph.point_order import order_of_points

_JUMP_M = 150.0
_JUMP_M_PER_S = 30.0  # A step beyond both is no movement of a bike.
_STRAY_POINTS = 3  # So few points between jumps are stray fixes.
_SILENCE_S = 180.0  # A long step is a gap if it took longer than this,
_GAP_STEPS = 5.0  # or if it is this many times the ride's usual step.
_PACE_S = 20  # Speed is measured between points this far apart, or dense sampling would turn noise into speed.

_same_ride = (pl.col("ride_id") == pl.col("ride_id").shift()).fill_null(False)
_step_m = pl.when(_same_ride).then(
    distance_m(pl.col("lon").shift(), pl.col("lat").shift(), pl.col("lon"), pl.col("lat"))
)
_jump = ((pl.col("step_m") > _JUMP_M) & (pl.col("step_m") > _JUMP_M_PER_S * pl.col("step_s"))).fill_null(False)


def is_position(lon: str, lat: str) -> pl.Expr:
    """False for what is missing or impossible, and for (0, 0), which receivers report before they have a fix."""
    x, y = pl.col(lon), pl.col(lat)
    return ((x.abs() <= 180) & (y.abs() <= 90) & ((x != 0) | (y != 0))).fill_null(False)


def clean(points: pl.DataFrame, max_gap_m: float) -> pl.DataFrame:
    """A row for each new position of each ride, in order.

    `time_s` and `until_s` are when it was first and last reported. `step_m` and `step_s` lead to it from the row
    before, and `gap` says that the way between them is unknown. A ride without any times keeps its rows' order.
    """
    seconds = pl.col("time").dt.epoch("us") / 1e6
    points = points.select("ride_id", "lon", "lat", time_s=seconds).filter(is_position("lon", "lat"))
    untimed = pl.col("time_s").is_null()
    if points["time_s"].has_nulls():
        points = points.filter(~untimed | untimed.all().over("ride_id"))
        points = points.sort("ride_id", "time_s", pl.when(~untimed).then(pl.struct("lon", "lat")), maintain_order=True)
    else:
        points = points[order_of_points(points["ride_id"].to_numpy(), points["time_s"], points["lon"], points["lat"])]
    points = points.filter(~_same_ride | untimed | (pl.col("time_s") != pl.col("time_s").shift()))
    points = _without_strays(_with_steps(_without_repeats(points)))
    rows = _rows_of_rides_with(points, pl.col("step_m") > max_gap_m)
    is_gap = points[rows].select(_is_gap(max_gap_m)).to_series()
    return points.with_columns(gap=pl.zeros(points.height, pl.Boolean, eager=True).scatter(rows, is_gap))


def measure(points: pl.DataFrame) -> pl.DataFrame:
    """A row for each ride of cleaned points: its ends, length, span, duration, time in motion and mean speed."""
    lon, lat, ridden = pl.col("lon"), pl.col("lat"), ~pl.col("gap")
    measures = points.group_by("ride_id").agg(
        first_lon=lon.first(),
        first_lat=lat.first(),
        last_lon=lon.last(),
        last_lat=lat.last(),
        steps=ridden.sum() - 1,
        trace_m=pl.col("step_m").sum(),
        span_m=distance_m(lon.min(), lat.min(), lon.max(), lat.max()),
        trace_s=pl.col("until_s").last() - pl.col("time_s").first(),
        moving_s=pl.col("step_s").clip(upper_bound=_SILENCE_S).sum(),
    )
    tick = (pl.col("time_s") // _PACE_S).fill_null(pl.int_range(pl.len()))
    coarse = points.filter(~_same_ride | (tick != tick.shift()) | ~_same_ride.shift(-1, fill_value=False))
    paced = coarse.with_columns(step_m=_step_m).group_by("ride_id").agg(paced_m=pl.col("step_m").sum().round(3))
    return measures.join(paced, on="ride_id")


def _rows_of_rides_with(points: pl.DataFrame, step: pl.Expr) -> pl.Series:
    """Few rides have a jump or a long step, so only theirs are looked at more closely."""
    return points.select(pl.col("ride_id").is_in(pl.col("ride_id").filter(step).implode())).to_series().arg_true()


def _is_gap(max_gap_m: float) -> pl.Expr:
    step_m = pl.col("step_m")
    step_s = pl.col("step_s")
    elapsed_s = pl.col("time_s") - pl.col("time_s").shift()  # Longer than `step_s` where the receiver froze.
    late = (elapsed_s > _GAP_STEPS / 2 * step_s.quantile(0.5, "lower").over("ride_id")).fill_null(True)
    unusual = (step_m > _GAP_STEPS * step_m.quantile(0.5, "lower").over("ride_id")) & (late | _jump)
    return ((step_m > max_gap_m) & ((step_s > _SILENCE_S) | unusual)).fill_null(False)


def _without_repeats(points: pl.DataFrame) -> pl.DataFrame:
    moved = ~_same_ride | (pl.col("lon") != pl.col("lon").shift()) | (pl.col("lat") != pl.col("lat").shift())
    until_s = pl.col("time_s").filter(moved.shift(-1, fill_value=True))
    return points.select(pl.all().filter(moved), until_s=until_s)


def _with_steps(points: pl.DataFrame) -> pl.DataFrame:
    step_s = pl.when(_same_ride).then(pl.col("time_s") - pl.col("until_s").shift())
    return points.with_columns(step_m=_step_m, step_s=step_s)


def _without_strays(points: pl.DataFrame) -> pl.DataFrame:
    rows = _rows_of_rides_with(points, _jump)
    runs = points[rows].select("ride_id", run=(_jump | ~_same_ride).cum_sum()).with_columns(size=pl.len().over("run"))
    is_stray = (pl.col("size") <= _STRAY_POINTS) & (pl.col("size").max().over("ride_id") > _STRAY_POINTS)
    strays = rows.filter(runs.select(is_stray).to_series())
    if strays.is_empty():
        return points
    kept = pl.ones(points.height, pl.Boolean, eager=True).scatter(strays, False)
    changed = pl.zeros(points.height, pl.Boolean, eager=True).scatter(rows, True).filter(kept).arg_true()
    points = points.filter(kept)
    steps = _with_steps(points[changed])
    return points.with_columns(points[column].scatter(changed, steps[column]) for column in ("step_m", "step_s"))
