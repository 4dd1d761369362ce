"""Collision points, counted on the nearest street."""

from pathlib import Path

import numpy as np
import shapely

from laneplan.models.errors import InputError
from laneplan.tasks.files.layers import is_layer, read_layer
from laneplan.tasks.files.tables import read_table
from laneplan.tasks.graph.geometry import shapes_of
from laneplan.tasks.graph.street_map import REACH_M, StreetMap

_COLUMNS = {"lon": ("lon", "longitude", "lng", "long", "x"), "lat": ("lat", "latitude", "y")}


def count_collisions(path: Path, streets: StreetMap) -> tuple[np.ndarray, int]:
    """The collisions on each segment, and the number that have no position or lie on no street."""
    if is_layer(path):
        points = shapely.centroid(shapes_of(read_layer(path)))
    else:
        table = read_table(path, _COLUMNS, required=_COLUMNS)
        lon, lat = (table.numbers(axis, kind="degrees").to_numpy() for axis in _COLUMNS)
        points = np.where(np.isnan(lon + lat), None, shapely.points(np.nan_to_num(lon), np.nan_to_num(lat)))
    found = streets.nearest(points, (streets.segments["kind"] == "street").to_numpy())
    if len(found) and found.max() < 0:
        remedy = "Check that positions are in degrees, and that longitude and latitude are not swapped."
        raise InputError(f"no collision lies within {REACH_M:.0f} m of a street", remedy, path)
    return np.bincount(found[found >= 0], minlength=streets.segments.height), int((found < 0).sum())
