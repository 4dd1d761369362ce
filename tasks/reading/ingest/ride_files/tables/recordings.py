"""Cutting long recordings into rides, at their stops and gaps."""

from datetime import timedelta

import polars as pl

from laneplan.tasks.reading.ingest.common.checks import made_up_ids

STOP_DIAMETER_M = 60
_METRES_A_DEGREE = 111_195


def in_metres() -> tuple[pl.Expr, pl.Expr]:
    """East and north, good for short distances within a `recording`."""
    scale = pl.col("lat").median().over("recording").radians().cos()
    return (pl.col("lon") * scale * _METRES_A_DEGREE).alias("x"), (pl.col("lat") * _METRES_A_DEGREE).alias("y")


def split_at_stops(points: pl.DataFrame, stop: timedelta) -> pl.DataFrame:
    """Points with a `trip_id` for each ride of each `recording`, which is made from the ride's first point.

    A stop is a gap of at least `stop`, or as long a stay within `STOP_DIAMETER_M`. The points of a stay belong to no
    ride and have a null `trip_id`, unless the recording is nothing else.
    """
    time = pl.col("time")
    gap = (time.diff() >= stop) | (pl.col("recording") != pl.col("recording").shift())
    points = points.sort("recording", "time", "lon", "lat").with_columns(
        *in_metres(), piece=gap.fill_null(True).cum_sum()
    )
    points = points.with_columns(resting=_resting(points, stop))
    points = points.with_columns(pl.col("resting") & ~pl.col("resting").all().over("recording"))
    points = points.with_columns(ride=pl.struct("piece", "resting").rle_id())
    firsts = points.filter(~pl.col("resting")).unique("ride", keep="first", maintain_order=True)
    ids = firsts.select("ride", made_up_ids(firsts.select("vehicle_id", "time", "lon", "lat")))
    return points.drop("trip_id").join(ids, on="ride", how="left", maintain_order="left")


def _resting(points: pl.DataFrame, stop: timedelta) -> pl.Series:
    """Whether each point lies in some window of length `stop` whose points are all close together."""
    # One clock for all pieces, with room between them, spares a rolling window for each.
    step = pl.col("time").diff().dt.total_microseconds().fill_null(0)
    window = stop // timedelta(microseconds=1)
    new_piece = pl.col("piece").diff() != 0
    points = points.with_columns(clock=pl.when(new_piece).then(2 * window).otherwise(step).cum_sum())

    def extent(axis: str) -> pl.Expr:
        high = pl.col(axis).rolling_max_by("clock", f"{window}i", closed="both")
        return high - pl.col(axis).rolling_min_by("clock", f"{window}i", closed="both")

    clock = pl.col("clock")
    full = clock - clock.min().over("piece") >= window
    closes_a_stay = full & (extent("x") ** 2 + extent("y") ** 2 <= STOP_DIAMETER_M**2)
    next_close = pl.when(closes_a_stay).then(clock).backward_fill()
    return points.select((next_close - clock <= window).fill_null(False)).to_series()
