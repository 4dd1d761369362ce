"""Crossings as items of a plan: rows that have the columns of segments, and go through the same rules and costs."""

import polars as pl

from laneplan.models.frames import conform
from laneplan.models.network import SEGMENTS

LEAST_LENGTH_M = 10.0


def with_crossings(segments: pl.DataFrame, crossings: pl.DataFrame) -> pl.DataFrame:
    """The segments, and then a row of the kind `crossing` for each crossing. It meets no other row at any node."""
    if crossings.is_empty():
        return segments
    lowest_node = segments.select(pl.min_horizontal("from_node", "to_node").min()).item()
    own_node = lowest_node - 2 * pl.int_range(1, pl.len() + 1)
    rows = crossings.with_columns(
        segment_id="crossing_id",
        from_node=own_node,
        to_node=own_node + 1,
        kind=pl.lit("crossing"),
        facility=pl.lit("none"),
        length_m=pl.col("jog_m").clip(LEAST_LENGTH_M),
    )
    return pl.concat([segments, conform(rows, SEGMENTS)])


def budget_km(crossing_km: float) -> pl.Expr:
    """What an item takes of a budget in kilometres. A staggered crossing needs a track along its jog as well."""
    km = pl.col("length_m") / 1000
    jog_km = pl.when(pl.col("length_m") > LEAST_LENGTH_M).then(km).otherwise(0.0)
    return pl.when(pl.col("kind") == "crossing").then(crossing_km + jog_km).otherwise(km)
