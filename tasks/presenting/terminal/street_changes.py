"""How two versions of a network differ, in words."""

import polars as pl

from laneplan.models.units import Units
from laneplan.tasks.presenting.report import words
from laneplan.tasks.presenting.terminal.layout import paragraph


def street_changes_text(before: pl.DataFrame, after: pl.DataFrame, units: Units) -> str:
    """`before` and `after` are the two versions' segments."""
    earlier = before.select("segment_id", old_facility="facility", old_stress="stress")
    kept = after.join(earlier, on="segment_id")
    groups = {
        "New or redrawn": after.join(before, on="segment_id", how="anti"),
        "Gone or redrawn": before.join(after, on="segment_id", how="anti"),
        "With another bike facility": kept.filter(pl.col("facility").ne_missing(pl.col("old_facility"))),
        "Less stressful": kept.filter(pl.col("stress") < pl.col("old_stress")),
        "More stressful": kept.filter(pl.col("stress") > pl.col("old_stress")),
    }
    lines = [paragraph(f"{title}: {_extent_words(rows, units)}.") for title, rows in groups.items() if rows.height]
    if not lines:
        return "No street has changed its course, its bike facility or its stress."
    now, then = (units.km_words(sum(segments["length_m"]) / 1000) for segments in (after, before))
    return "\n".join([f"There are {now} of streets and paths, where there were {then}.", *lines])


def _extent_words(segments: pl.DataFrame, units: Units) -> str:
    """Their length, and the streets that have most of it."""
    extent = f"{units.m_words(sum(segments['length_m']))} in {words.counted(segments.height, 'segment')}"
    lengths = segments.drop_nulls("name").group_by("name").agg(pl.col("length_m").sum())
    names = lengths.sort("length_m", "name", descending=[True, False])["name"]
    return f"{extent} ({words.listed(names)})" if len(names) else extent
