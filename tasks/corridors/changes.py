"""How one plan differs from another."""

import polars as pl

from laneplan.models.plan import UNNAMED, Changes


def changes_between(old: pl.DataFrame, new: pl.DataFrame) -> Changes:
    """From two plans' segments, each with `segment_id`, `name` and `length_m`."""
    return Changes(
        kept_km=round(sum(new.join(old, on="segment_id", how="semi")["length_m"]) / 1000, 3),
        added=_km_by_street(new.join(old, on="segment_id", how="anti")),
        dropped=_km_by_street(old.join(new, on="segment_id", how="anti")),
    )


def _km_by_street(segments: pl.DataFrame) -> dict[str, float]:
    streets = segments.group_by(pl.col("name").fill_null(UNNAMED)).agg(km=(pl.col("length_m").sum() / 1000).round(3))
    return dict(streets.sort("km", "name", descending=[True, False]).iter_rows())
