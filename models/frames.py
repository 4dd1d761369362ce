"""Helpers for the Polars schemas of the values that pass between stages."""

import polars as pl

TIME = pl.Datetime("us", "UTC")


def conform(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """The frame with exactly the schema's columns and types. Absent columns are null."""
    absent = (pl.lit(None).alias(name) for name in schema if name not in frame.columns)
    if not frame.width:
        return schema.to_frame()
    return frame.with_columns(absent).select(pl.col(name).cast(dtype) for name, dtype in schema.items())
