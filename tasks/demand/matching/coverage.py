"""Whether positions lie where the street file has streets."""

from os import PathLike

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from laneplan.models.errors import InputError
from laneplan.models.network import Network
from laneplan.tasks.demand.matching.cleaning import is_position
from laneplan.tasks.network.graph.geometry import metres_per_degree
from laneplan.tasks.network.graph.graph import Graph

_CELL_M = 125.0
_ROW = 2**24


class Area:
    """The grid cells that a street passes through, and their neighbours."""

    def __init__(self, graph: Graph):
        self.plane = graph.plane
        locations = graph.sample(np.arange(0, len(graph.cost), 2), _CELL_M / 2)
        lon, lat = graph.plane.to_degrees(graph.xy_at(*locations)).T
        self.bounds = lon.min(), lat.min(), lon.max(), lat.max()
        cells = pl.select(self._cell(pl.lit(pl.Series(lon)), pl.lit(pl.Series(lat))).unique()).to_numpy()
        around = [column * _ROW + row for column in (-1, 0, 1) for row in (-1, 0, 1)]
        self._cells = pl.Series(np.unique(cells + around)).implode()

    def holds(self, lon: str, lat: str) -> pl.Expr:
        return self._cell(pl.col(lon), pl.col(lat)).is_in(self._cells).fill_null(False)

    def _cell(self, lon: pl.Expr, lat: pl.Expr) -> pl.Expr:
        east, north = metres_per_degree(self.plane.lat)
        cell = (lon * (east / _CELL_M)).floor() * _ROW + (lat * (north / _CELL_M)).floor()
        return cell.cast(pl.Int64, strict=False)


def check_coverage(
    network: Network, lon: ArrayLike, lat: ArrayLike, *, file: str | PathLike[str] | None = None
) -> float:
    """The share of ride positions, from 0 to 1, that lie within about 200 m of a street.

    Parameters
    ----------
    network
        The streets.
    lon, lat
        The positions, in degrees of WGS 84.
    file
        The street file, for the message.

    Raises
    ------
    InputError
        If none lies near a street, or if many more would with longitude and latitude swapped.
    """
    positions = pl.DataFrame({"lon": np.asarray(lon, float), "lat": np.asarray(lat, float)})
    positions = positions.filter(is_position("lon", "lat") | is_position("lat", "lon"))
    if positions.is_empty():
        return 0.0
    area = Area(Graph(network))
    share, swapped = positions.select(a=area.holds("lon", "lat").mean(), b=area.holds("lat", "lon").mean()).row(0)
    middle = "the rides lie around longitude {:.3f}, latitude {:.3f}".format(*positions.median().row(0))
    streets = "longitude {0:.3f} to {2:.3f}, latitude {1:.3f} to {3:.3f}".format(*area.bounds)
    if swapped > 10 * share:
        remedy = "Exchange the two in the rides (in a table, swap the columns' names), or else in the street file."
        raise InputError(f"longitude and latitude are swapped: {middle}, and the streets at {streets}", remedy)
    if not share:
        remedy = "Use a street file, and a boundary if you set one, for the area of the rides."
        raise InputError(f"the streets do not cover the rides: they span {streets}, and {middle}", remedy, file)
    return share
