"""Traces put in order and rid of repeats and stray fixes, and the measures of each ride."""

import polars as pl

from laneplan.tasks.graph.geometry import distance_m

_JUMP_M, _JUMP_M_PER_S = 150.0, 30.0  # A step beyond both is no movement of a bike.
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
    points = points.filter(is_position("lon", "lat")).select("ride_id", "lon", "lat", time_s=seconds)
    untimed = pl.col("time_s").is_null()
    if points["time_s"].has_nulls():
        points = points.filter(~untimed | untimed.all().over("ride_id"))
        points = points.sort("ride_id", "time_s", pl.when(~untimed).then(pl.struct("lon", "lat")), maintain_order=True)
    elif not points.select(_in_order()).item():
        points = points.sort("ride_id", "time_s", "lon", "lat")
    points = points.filter(~_same_ride | untimed | (pl.col("time_s") != pl.col("time_s").shift()))
    points = _without_strays(_with_steps(_without_repeats(points)))
    step_m, step_s = pl.col("step_m"), pl.col("step_s")
    elapsed_s = pl.col("time_s") - pl.col("time_s").shift()  # Longer than `step_s` where the receiver froze.
    late = (elapsed_s > _GAP_STEPS / 2 * step_s.quantile(0.5, "lower").over("ride_id")).fill_null(True)
    unusual = (step_m > _GAP_STEPS * step_m.quantile(0.5, "lower").over("ride_id")) & (late | _jump)
    return points.with_columns(gap=((step_m > max_gap_m) & ((step_s > _SILENCE_S) | unusual)).fill_null(False))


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


def _in_order() -> pl.Expr:
    later = _same_ride & (pl.col("time_s") > pl.col("time_s").shift())
    return (later | (pl.col("ride_id") > pl.col("ride_id").shift())).all()


def _without_repeats(points: pl.DataFrame) -> pl.DataFrame:
    moved = ~_same_ride | (pl.col("lon") != pl.col("lon").shift()) | (pl.col("lat") != pl.col("lat").shift())
    until_s = pl.col("time_s").filter(moved.shift(-1, fill_value=True))
    return points.select(pl.all().filter(moved), until_s=until_s)


def _with_steps(points: pl.DataFrame) -> pl.DataFrame:
    step_s = pl.when(_same_ride).then(pl.col("time_s") - pl.col("until_s").shift())
    return points.with_columns(step_m=_step_m, step_s=step_s)


def _without_strays(points: pl.DataFrame) -> pl.DataFrame:
    runs = points.select("ride_id", run=(_jump | ~_same_ride).cum_sum()).with_columns(size=pl.len().over("run"))
    kept = runs.select((pl.col("size") > _STRAY_POINTS) | (pl.col("size").max().over("ride_id") <= _STRAY_POINTS))
    return _with_steps(points.filter(kept.to_series()))
