"""The city's counts, and those of them that lie on the streets."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.settings import Settings
from laneplan.tasks.demand.all_cyclists.estimate import REACH_M, place_counts
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.network.streets.dated_lanes import dated_lanes
from laneplan.tasks.reading.counts.site_counts import Counts, read_counts


def counts_on_streets(
    path: Path, settings: Settings, segments: pl.DataFrame
) -> tuple[Counts, pl.DataFrame, list[str]] | None:
    """The counts with their `place_counts`. None if they lie only on dated lanes beyond the street file.

    Raises `InputError` if they lie on neither, as their positions are then probably misread.
    """
    counts = read_counts(path, settings.city, StreetMap(segments).bounds)
    try:
        return counts, *place_counts(counts, segments, path)
    except InputError:
        lanes = dated_lanes(settings.streets, segments)
        points = shapely.centroid(shapes_of(counts.sites))
        if lanes.height and (StreetMap(lanes).nearest(points, np.ones(lanes.height, bool), REACH_M) >= 0).any():
            return None
        raise
