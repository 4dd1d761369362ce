"""A planner's own levels of stress, in place of those that the street file gives."""

from collections.abc import Mapping

import polars as pl

from laneplan.tasks.network.streets.stress import suited_facility


def corrected(frame: pl.DataFrame, levels: Mapping[int, int]) -> pl.DataFrame:
    """Segments or crossings with today's stress set by id. Ids that the frame lacks are passed over.

    A street's other levels follow. None is lower than that of the facility which is there, paint takes away as many
    levels as before where the street has become worse, and it never makes a street worse.
    """
    key = "crossing_id" if "crossing_id" in frame.columns else "segment_id"
    level = pl.col(key).replace_strict(dict(levels), default=None, return_dtype=pl.Int8)
    frame = frame.with_columns(stress=pl.coalesce(level, "stress"))
    if key == "crossing_id":
        return frame

    facility = pl.col("facility")
    bare = pl.col("bare_stress")
    painted = pl.col("painted_stress")
    is_bare = facility.is_in(["none", "shared"]) | ((facility == "calmed") & ~pl.col("can_be_calmed"))
    new_bare = pl.when(is_bare).then(level).otherwise(pl.max_horizontal(bare, level))
    new_painted = (
        pl.when(is_bare)
        .then(pl.min_horizontal(painted + (level - bare).clip(0), level))
        .when(facility == "painted")
        .then(level)
        .otherwise(pl.max_horizontal(painted, level))
    )
    is_changed = level.is_not_null() & bare.is_not_null()
    frame = frame.with_columns(
        bare_stress=pl.when(is_changed).then(new_bare).otherwise(bare),
        painted_stress=pl.when(is_changed).then(new_painted).otherwise(painted),
    )
    return frame.with_columns(suited_facility=pl.when(is_changed).then(suited_facility()).otherwise("suited_facility"))
