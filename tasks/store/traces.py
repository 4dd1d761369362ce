"""Points are stored as traces: a row for the points of one trip in one delivery."""

import polars as pl

from laneplan.tasks.files.trip_ids import LONGEST_SILENCE

_AXES = ["lon", "lat"]


def to_traces(points: pl.DataFrame) -> pl.DataFrame:
    """Group points, which carry their `delivery_id`. `content` is equal for equal points, from any file."""
    owner = pl.col("trip_id").fill_null("vehicle " + pl.col("vehicle_id")).rank("dense").cast(pl.Int64).fill_null(0)
    opens = (
        (pl.col("delivery_id").diff() != 0) | (pl.col("owner").diff() != 0) | (pl.col("time").diff() > LONGEST_SILENCE)
    )
    tick = pl.col("time").dt.epoch("s") % 1009 + 1
    checks = [((pl.col(name) * 1e7).round().cast(pl.Int64) * tick).sum().alias(f"{name}_check") for name in _AXES]
    return (
        points.lazy()
        .with_columns(owner=owner)
        .sort("delivery_id", "owner", "time", "lon", "lat")
        .group_by(opens.fill_null(True).cum_sum().alias("trace"), maintain_order=True)
        .agg(
            pl.col("delivery_id", "trip_id", "vehicle_id").first(),
            pl.col(_AXES).first().name.prefix("start_"),
            pl.col(_AXES).last().name.prefix("end_"),
            "time",
            *_AXES,
            *checks,
            started_at=pl.col("time").first(),
            ended_at=pl.col("time").last(),
            points=pl.len(),
        )
        .with_columns(content=pl.concat_str("points", "lon_check", "lat_check", separator=" "))
        .drop("trace", "lon_check", "lat_check")
        .collect()
    )
