"""Heights from a raster."""

import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.reading.files.rasters import open_raster, values_at

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

log = logging.getLogger("laneplan")

_POSSIBLE_M = (-450, 9000)
_MOST_UNKNOWN = 0.05  # The share of junctions that may lack a height without a warning.
_UNITS_M = {
    "(us|ussurvey|survey|international|intl)?(ft|foot|feet)(us|ussurvey|international|intl)?": 0.3048,
    "m|met(er|re)s?": 1.0,
    "dm|decimet(er|re)s?": 0.1,
    "cm|centimet(er|re)s?": 0.01,
    "mm|millimet(er|re)s?": 0.001,
}
_STATE_UNIT = "If that is wrong, state the unit in the file, as with `gdal_edit -units m` or `-units ft`."


def read_heights(path: Path, graph: Graph) -> pl.DataFrame:
    """The `height_m` of each `node` that the raster covers. It warns if many have none, or if the unit is a guess."""
    lon, lat = graph.plane.to_degrees(graph.arcs.node_xy).T
    with open_raster(path) as raster:
        row, column = _cells(raster, lon, lat, path)
        inside = (column >= 0) & (column <= raster.width) & (row >= 0) & (row <= raster.height)
        if not inside.any():
            remedy = "Use a raster of the same city. Unless it is in degrees, it has to name its coordinate system."
            raise InputError("no street lies on this raster", remedy, path)
        unit_m = _unit_m(raster, path)
        possible = (_POSSIBLE_M[0] / unit_m, _POSSIBLE_M[1] / unit_m)
        height_m = values_at(raster, row[inside], column[inside], possible) * unit_m
    heights = pl.DataFrame({"node": graph.node_ids[inside], "height_m": height_m.round(1)}).drop_nans()
    unknown = 1 - heights.height / len(inside)
    if unknown > _MOST_UNKNOWN:
        cause = f"it has no height for {unknown:.0%} of the junctions, so their streets are taken to be flat"
        log.warning(f"Warning: {path}: {cause}. Use a raster that has values for the whole city.")
    return heights


def _cells(raster: "DatasetReader", lon: np.ndarray, lat: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column of each position, with their fractions."""
    import pyproj

    pyproj.network.set_network_enabled(False)
    try:
        transformer = pyproj.Transformer.from_crs(4326, raster.crs or 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        cause = "its coordinate system is a local or unknown one, which has no place on the earth"
        remedy = "Assign the true one in a GIS, or with `gdal_edit -a_srs EPSG:CODE`."
        raise InputError(cause, remedy, path) from None
    column, row = ~raster.transform * transformer.transform(lon, lat)
    return row, column


def _unit_m(raster: "DatasetReader", path: Path) -> float:
    """The length of the heights' unit: the band's, or else that of the coordinate system."""
    import pyproj

    stated = raster.units[0] or ""
    letters = re.sub("[^a-z]", "", stated.lower())
    for spellings, length_m in _UNITS_M.items():
        if re.fullmatch(spellings, letters):
            return length_m
    axes = pyproj.CRS(raster.crs or 4326).axis_info
    for axis in axes:
        if axis.direction == "up":
            return axis.unit_conversion_factor
    if "foot" in axes[0].unit_name.lower():
        cause = "its heights are read as feet, since its coordinates are in feet and it names no other unit"
        log.warning(f"Warning: {path}: {cause}. {_STATE_UNIT}")
        return axes[0].unit_conversion_factor
    if stated:
        log.warning(
            f"Warning: {path}: its heights are read as metres, as the unit {stated!r} is unknown. {_STATE_UNIT}"
        )
    return 1.0
