"""Reading only the part of a region's street file in which the rides are."""

from pathlib import Path

import numpy as np
import polars as pl

from laneplan.models.network import Box
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import metres_per_degree
from laneplan.tasks.network.streets.ways import Ways

MARGIN_M = 3_000.0
MIN_FILE_BYTES = 4_000_000
MIN_WAYS_LEFT_OUT = 60_000
_TIMES_AS_MANY = 3
_GRID_DEGREES = 0.05
_STRAY_SHARE = 0.002  # On each side. Feeds hold false positions, and bikes that were carried off.
_FAR_M = 100_000.0


def may_be_clipped(settings: StreetSettings) -> bool:
    """Whether the rides' area is worth working out: there is no boundary, and the file is large."""
    return settings.boundary is None and Path(settings.file).stat().st_size >= MIN_FILE_BYTES


def is_much_larger(ways_inside: int, ways_outside: int) -> bool:
    return ways_inside > 0 and ways_outside >= max(MIN_WAYS_LEFT_OUT, _TIMES_AS_MANY * ways_inside)


def area_of_rides(positions: pl.DataFrame, earlier: Box | None = None) -> Box | None:
    """A box around the `lon` and `lat` of rides, with a margin. None if there are none, now or `earlier`.

    The `earlier` box is kept for as long as it leaves a third of the margin, and never shrinks. So the network, and
    with it every route, stays the same from month to month.
    """
    lonlat = positions.select("lon", "lat").drop_nulls().to_numpy()
    lonlat = lonlat[(np.abs(lonlat) <= (180, 85)).all(axis=1) & lonlat.any(axis=1)]
    if not len(lonlat):
        return earlier
    middle = np.quantile(lonlat, 0.5, axis=0, method="nearest")
    near = (np.abs(lonlat - middle) * metres_per_degree(middle[1])).max(axis=1) <= _FAR_M
    if near.mean() > 0.9:
        lonlat = lonlat[near]
    west, south = np.quantile(lonlat, _STRAY_SHARE, axis=0, method="lower")
    east, north = np.quantile(lonlat, 1 - _STRAY_SHARE, axis=0, method="higher")
    ridden = (west, south, east, north)
    if earlier and _union(earlier, widened(ridden, MARGIN_M / 3)) == earlier:
        return earlier
    cells = np.array(widened(ridden, MARGIN_M)) / _GRID_DEGREES
    corners = np.append(np.floor(cells[:2]), np.ceil(cells[2:])) * _GRID_DEGREES
    box = tuple(corners.round(6).tolist())
    return _union(box, earlier or box)


def widened(box: Box, margin_m: float) -> Box:
    west, south, east, north = box
    across, up = margin_m / np.array(metres_per_degree((south + north) / 2))
    return west - across, south - up, east + across, north + up


def holds(box: Box, lonlat: np.ndarray) -> np.ndarray:
    west, south, east, north = box
    lon, lat = lonlat.T
    return (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)


def clipped(ways: Ways, box: Box) -> Ways:
    """The ways that have a vertex in the box, if there are far more that have none. Otherwise all."""
    vertices = ways.vertices
    inside = vertices["way"].filter(holds(box, vertices.select("lon", "lat").to_numpy())).unique()
    if not is_much_larger(len(inside), ways.tags.height - len(inside)):
        return ways
    return ways._replace(vertices=vertices.filter(pl.col("way").is_in(inside.implode())), clipped_to=box)


def clipping_words(box: Box, file: Path) -> str:
    west, south, east, north = box
    return (
        f"{file.name} covers far more than the rides do, so it is read only around them: longitude {west:g} to "
        f"{east:g}, latitude {south:g} to {north:g}. Set a boundary to choose another area."
    )


def _union(one: Box, other: Box) -> Box:
    return min(one[0], other[0]), min(one[1], other[1]), max(one[2], other[2]), max(one[3], other[3])
