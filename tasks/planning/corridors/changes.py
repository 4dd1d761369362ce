"""How one plan differs from another."""

import polars as pl

from laneplan.models.plan import UNNAMED, Changes


def changes_between(old: pl.DataFrame, new: pl.DataFrame) -> Changes:
    """From two plans' items, each with `segment_id`, `name` and `length_m`, and with `kind` if any is a crossing."""
    kept, _ = _streets_and_crossings(new.join(old, on="segment_id", how="semi"))
    added, added_crossings = _streets_and_crossings(new.join(old, on="segment_id", how="anti"))
    dropped, dropped_crossings = _streets_and_crossings(old.join(new, on="segment_id", how="anti"))
    return Changes(
        kept_km=round(sum(kept["length_m"]) / 1000, 3),
        added=_km_by_street(added),
        dropped=_km_by_street(dropped),
        added_crossings=added_crossings,
        dropped_crossings=dropped_crossings,
    )


def _streets_and_crossings(items: pl.DataFrame) -> tuple[pl.DataFrame, tuple[str, ...]]:
    if "kind" not in items.columns:
        return items, ()
    names = items.filter(kind="crossing")["name"].fill_null(UNNAMED).sort()
    return items.filter(pl.col("kind") != "crossing"), tuple(names)


def _km_by_street(segments: pl.DataFrame) -> dict[str, float]:
    streets = segments.group_by(pl.col("name").fill_null(UNNAMED)).agg(km=(pl.col("length_m").sum() / 1000).round(3))
    return dict(streets.sort("km", "name", descending=[True, False]).iter_rows())
