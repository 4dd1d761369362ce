"""Heights from a raster."""

import warnings
from pathlib import Path

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.graph.graph import Graph

MOST_CELLS = 4000
"""The part of a raster that holds the streets is read with at most this many cells a side."""

_DRIVERS = ["GTiff", "AAIGrid", "SRTMHGT", "XYZ"]  # Not those whose files may point to others, or to a server.
_POSSIBLE_M = (-450, 9000)
_FEET = ("ft", "foot", "feet", "us survey foot")


def read_heights(path: Path, graph: Graph) -> pl.DataFrame:
    """The `height_m` of each `node` that the raster covers."""
    import rasterio
    from pyproj import Transformer
    from scipy.ndimage import map_coordinates

    lon, lat = graph.plane.to_degrees(graph.arcs.node_xy).T
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(),
            rasterio.io.DatasetReader(path, _DRIVERS) as raster,
        ):
            x, y = Transformer.from_crs(4326, raster.crs or 4326, always_xy=True).transform(lon, lat)
            column, row = ~raster.transform * (x, y)
            inside = (column >= 0) & (column <= raster.width) & (row >= 0) & (row <= raster.height)
            if not inside.any():
                remedy = "Use a raster of the same city. Unless it is in degrees, it has to name its coordinate system."
                raise InputError("no street lies on this raster", remedy, path)
            cells = np.array([row[inside], column[inside]])
            low = (cells.min(axis=1) - 1).astype(int).clip(0)
            high = np.minimum((cells.max(axis=1) + 2).astype(int), raster.shape)
            shape = np.minimum(high - low, MOST_CELLS)
            window = ((low[0], high[0]), (low[1], high[1]))
            grid = raster.read(1, window=window, out_shape=tuple(shape), masked=True).astype(np.float32).filled(np.nan)
            to_metres = 0.3048 if (raster.units[0] or "").lower() in _FEET else 1.0
            grid = (grid * raster.scales[0] + raster.offsets[0]) * to_metres
    except rasterio.errors.RasterioError as error:
        remedy = "Give a GeoTIFF, an Esri ASCII grid, an SRTM tile or an XYZ grid."
        raise InputError(f"it cannot be read as a raster ({error})", remedy, path) from None
    grid[(grid < _POSSIBLE_M[0]) | (grid > _POSSIBLE_M[1])] = np.nan
    middles = (cells - low[:, None]) * (shape / (high - low))[:, None] - 0.5
    heights = map_coordinates(grid, middles, order=1, mode="nearest").astype(np.float64)
    return pl.DataFrame({"node": graph.node_ids[inside], "height_m": heights.round(1)}).drop_nans()
