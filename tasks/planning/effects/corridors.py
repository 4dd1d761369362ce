"""Which lanes were built as one corridor, and which units are neighbours. Such units share their luck."""

import numpy as np
import polars as pl
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from laneplan.tasks.planning.effects.panel import days_of

_GAP_M = 60.0
_PARALLEL = np.cos(np.radians(30))


def corridor_numbers(lanes: pl.DataFrame, lines: np.ndarray) -> np.ndarray:
    """For lanes with `name` and `opened_on`, and their lines in metres.

    Lanes are of one corridor if they opened together, nearly meet, and have one name or one direction.
    """
    one, other = shapely.STRtree(lines).query(lines, "dwithin", _GAP_M)
    starts, ends = (shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1))
    heading = (ends - starts) / np.hypot(*(ends - starts).T).clip(1e-9)[:, None]
    is_parallel = np.abs(np.sum(heading[one] * heading[other], axis=1)) > _PARALLEL
    is_same_street = (lanes["name"].gather(one) == lanes["name"].gather(other)).fill_null(False).to_numpy()
    opened_on = days_of(lanes["opened_on"])
    joins = (opened_on[one] == opened_on[other]) & (is_same_street | is_parallel)
    joined = coo_array((np.ones(joins.sum()), (one[joins], other[joins])), (len(lines), len(lines)))
    return connected_components(joined, directed=False)[1]


def area_numbers(xy: np.ndarray, side_m: float) -> np.ndarray:
    """The square in which each point lies. The numbers are negative, so that none is a corridor's."""
    return -1 - np.unique(np.floor(xy / side_m), axis=0, return_inverse=True)[1].ravel()
