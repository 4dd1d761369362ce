"""Every lane that has a date of opening, whether or not the street file covers it."""

import numpy as np
import polars as pl

from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import wkb_lines
from laneplan.tasks.network.streets.built import BuiltLanes
from laneplan.tasks.network.streets.lanes import read_lanes
from laneplan.tasks.network.streets.opening_dates import OPENING
from laneplan.tasks.network.streets.pieces import END, START

_COLUMNS = ("name", "facility", *OPENING, "geometry")


def dated_lanes(settings: StreetSettings, segments: pl.DataFrame) -> pl.DataFrame:
    """The lines of the layer of lanes and the `segments` that are marked as built, with their facility and dates."""
    parts = [segments.select(_COLUMNS).clear()]
    if settings.lanes:
        pieces, _ = read_lanes(settings.lanes, settings)
        parts.append(_lines(pieces.drop_nulls("opened_on").filter(pl.col("facility") != "none")))
    if settings.built:
        marked = BuiltLanes(settings.built, segments).marks()
        parts.append(segments.join(marked, on="segment_id", how="semi").drop_nulls("opened_on").select(_COLUMNS))
    return pl.concat(parts, how="vertical_relaxed")


def _lines(pieces: pl.DataFrame) -> pl.DataFrame:
    """The pieces of each `way`, which stand in order, as one line again."""
    line = pieces["way"].rle_id().to_numpy()
    lonlat = pieces.select(*START, *END).to_numpy().reshape(-1, 2)
    geometry = wkb_lines(lonlat, np.repeat(line, 2))
    return pieces.filter(pl.col("way").is_first_distinct()).with_columns(geometry).select(_COLUMNS)
