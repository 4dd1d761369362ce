"""Which short straight piece lies next to which."""

from typing import NamedTuple, Self

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.geometry import Plane
from laneplan.tasks.network.streets.pieces import END, PIECE_M, START

REACH_M = 20.0
"""From a street's centre line to a way beside it."""

PARALLEL = np.cos(np.radians(30))
_NEIGHBOURS = 10


class Straights(NamedTuple):
    """Pieces on a plane, in metres."""

    middle: np.ndarray
    heading: np.ndarray  # A unit vector.
    half_m: np.ndarray

    @classmethod
    def of(cls, pieces: pl.DataFrame, plane: Plane) -> Self:
        start = plane.to_metres(pieces.select(START).to_numpy())
        end = plane.to_metres(pieces.select(END).to_numpy())
        length_m = np.hypot(*(end - start).T).clip(1e-9)
        return cls((start + end) / 2, (end - start) / length_m[:, None], length_m / 2)

    def offsets(self, rows: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each point lies beyond the ends of the piece in its row, and how far to its side."""
        east, north = (points - self.middle[rows]).T
        heading_east, heading_north = self.heading[rows].T
        ahead_m = np.abs(east * heading_east + north * heading_north)
        aside_m = np.abs(east * heading_north - north * heading_east)
        return (ahead_m - self.half_m[rows]).clip(0), aside_m


def nearest(
    pieces: pl.DataFrame, targets: pl.DataFrame, plane: Plane, min_cosine: float = PARALLEL
) -> tuple[pl.Series, pl.Series]:
    """For the middle of each piece, the nearest target's `piece` and its distance in metres. Both may be null.

    The target has to lie within `REACH_M`, at an angle whose cosine is at least `min_cosine`.
    """
    from scipy.spatial import KDTree

    best_m = np.full(pieces.height, np.inf)
    found = np.zeros(pieces.height, np.int64)
    if pieces.height and targets.height:
        own = Straights.of(pieces, plane)
        other = Straights.of(targets, plane)
        target_pieces = targets["piece"].to_numpy()
        tree = KDTree(other.middle, balanced_tree=False)
        _, neighbours = tree.query(own.middle, _NEIGHBOURS, distance_upper_bound=REACH_M + PIECE_M / 2)
        for neighbour in neighbours.T:
            rows = np.flatnonzero(neighbour < targets.height)
            target = neighbour[rows]
            distance_m = np.hypot(*other.offsets(target, own.middle[rows]))
            cosine = np.abs((own.heading[rows] * other.heading[target]).sum(axis=1))
            better = (cosine >= min_cosine) & (distance_m < best_m[rows])
            best_m[rows[better]] = distance_m[better]
            found[rows[better]] = target_pieces[target[better]]
    result = pl.DataFrame({"piece": found, "distance": best_m})
    result = result.select(pl.when(pl.col("distance") <= REACH_M).then(pl.all()))
    return result["piece"], result["distance"]
