"""The values of a raster, from the named file alone. GDAL would take overviews and masks from any file or server."""

import logging
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.parts import parts_of

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

log = logging.getLogger("laneplan")

TILE_CELLS = 512
"""A raster is read in squares with this side, and only where values are asked for."""

_DRIVERS = ["GTiff", "AAIGrid", "SRTMHGT", "XYZ"]  # Not those whose files may point to others, or to a server.
_FORMATS = "Give a GeoTIFF, an Esri ASCII grid, an SRTM tile or an XYZ grid."


@contextmanager
def open_raster(path: Path) -> Iterator["DatasetReader"]:
    """The raster, in a folder of its own where GDAL finds nothing else but its `parts_of`."""
    import rasterio

    if not path.is_file():
        raise InputError("there is no such raster file", _FORMATS, path)
    if path.with_name(f"{path.name}.msk").exists():
        remedy = "If it hides cells, give them the raster's nodata value."
        log.warning(f"Warning: {path}: the mask in the .msk file beside it is not read. {remedy}")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"), rasterio.Env():
        for part in parts_of(path):
            _link(part, Path(scratch, part.name))
        try:
            with rasterio.io.DatasetReader(Path(scratch, path.name), _DRIVERS) as raster:
                yield raster
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
            cause = str(error.__cause__ or error).replace(scratch, str(path.parent))
            raise InputError(f"it cannot be read as a raster ({cause})", _FORMATS, path) from None


def values_at(
    raster: "DatasetReader", row: np.ndarray, column: np.ndarray, possible: tuple[float, float]
) -> np.ndarray:
    """The first band's values, scaled, and interpolated between the middles of its cells.

    Parameters
    ----------
    raster
        What `open_raster` gave.
    row, column
        Positions on the raster, in cells from its first corner.
    possible
        The least and the greatest value. Next to a cell with another, or with none, the result is NaN.
    """
    from scipy.ndimage import map_coordinates

    cells = np.array([row, column])
    tile = (row // TILE_CELLS) * raster.width + column // TILE_CELLS
    order = np.argsort(tile)
    values = np.empty(len(row))
    for these in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        low = (cells[:, these].min(axis=1) - 1).astype(int).clip(0)
        high = np.minimum((cells[:, these].max(axis=1) + 2).astype(int), raster.shape)
        grid = _read(raster, low, high) * raster.scales[0] + raster.offsets[0]
        grid[(grid < possible[0]) | (grid > possible[1])] = np.nan
        middles = cells[:, these] - low[:, None] - 0.5
        values[these] = map_coordinates(grid, middles, order=1, mode="nearest")
    return values


def _read(raster: "DatasetReader", low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """A window at full resolution, for which GDAL needs no overview. Cells without a value are NaN."""
    window = ((low[0], high[0]), (low[1], high[1]))
    if raster.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):  # GDAL would open that file as it looks for a mask.
        grid = raster.read(1, window=window)
        return np.where(grid == raster.nodata, np.nan, grid)
    return raster.read(1, window=window, masked=True).astype(float).filled(np.nan)


def _link(file: Path, link: Path) -> None:
    if link.exists():  # Where names ignore case, a part is found twice.
        return
    try:
        link.symlink_to(file.resolve())
    except OSError:  # Windows allows links only to some users.
        shutil.copyfile(file, link)
