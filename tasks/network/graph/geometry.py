"""Metres from degrees, and lines from and to columns."""

from typing import NamedTuple, Self

import numpy as np
import polars as pl
import shapely

_EQUATOR_M_PER_DEGREE = 111_319.49
_ECCENTRICITY_SQUARED = 0.00669438


def metres_per_degree(lat):  # type: ignore[no-untyped-def]
    """Eastward and northward, on the WGS 84 ellipsoid. `lat` is a number, an array or a Polars expression."""
    radians = lat * (np.pi / 180)
    cos = radians.cos() if isinstance(lat, pl.Expr) else np.cos(radians)
    bulge = 1 - _ECCENTRICITY_SQUARED * (1 - cos * cos)
    across = _EQUATOR_M_PER_DEGREE / bulge**0.5
    return across * cos, across * (1 - _ECCENTRICITY_SQUARED) / bulge


def distance_m(lon0: pl.Expr, lat0: pl.Expr, lon1: pl.Expr, lat1: pl.Expr) -> pl.Expr:
    """The distance between positions within one region."""
    east, north = metres_per_degree((lat0 + lat1) / 2)
    return (((lon1 - lon0) * east) ** 2 + ((lat1 - lat0) * north) ** 2).sqrt()


class Plane(NamedTuple):
    """A flat map in metres around a centre. Its scale is true to 1% within 50 km, up to latitude 52."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lonlat: np.ndarray) -> Self:
        return cls(*np.median(lonlat, axis=0).tolist())

    def to_metres(self, lonlat: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((lonlat - self) * metres_per_degree(self.lat))

    def to_degrees(self, xy: np.ndarray) -> np.ndarray:
        return xy / metres_per_degree(self.lat) + self


def shapes_of(frame: pl.DataFrame) -> np.ndarray:
    """The frame's `geometry` as Shapely objects."""
    return shapely.from_wkb(frame["geometry"].to_numpy())


def wkb_lines(lonlat: np.ndarray, line: np.ndarray) -> pl.Series:
    """A `geometry` column from vertices and their ascending line numbers."""
    lines = shapely.linestrings(lonlat, indices=line) if len(line) else np.empty(0, object)
    return pl.Series("geometry", shapely.to_wkb(lines).tolist(), pl.Binary)


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For items that each have `counts` members: every member's item, and its rank within that item."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, np.arange(len(item)) - (np.cumsum(counts) - counts)[item]


def starts_of(sorted_items: np.ndarray, count: int) -> np.ndarray:
    """Where each of `count` items begins in an ascending array, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(sorted_items, minlength=count))])
