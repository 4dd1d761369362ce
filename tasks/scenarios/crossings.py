"""Staggered crossings: where a ride follows a stressful street for a few metres only to get across it.

A ride that goes straight over a main road uses none of its segments, so its run goes on. One that has to jog a few
metres along it should fare no worse. Otherwise a plan would hold a "lane" of 3 m wherever two side streets just miss.
"""

import numpy as np
import polars as pl

from laneplan.tasks.compiled import compiled
from laneplan.tasks.graph.flat_routes import FlatRoutes

CROSSING_M = 30.0


def without_crossings(routes: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    """The routes without each stretch of up to `CROSSING_M` metres that lies between two `existing` segments."""
    flat = FlatRoutes.of(routes["segments"])
    first = flat.first.astype(np.int64)
    positions = flat.segment.astype(np.int32)  # Both are copies, which are shortened in place.
    existing = segments["existing"].to_numpy(writable=True)
    _remove_crossings(first, positions, existing, segments["length_m"].to_numpy(writable=True))
    return routes.with_columns(segments=FlatRoutes(first, positions[: first[-1]]).column())


@compiled
def _remove_crossings(first: np.ndarray, positions: np.ndarray, existing: np.ndarray, length_m: np.ndarray) -> None:
    kept = 0
    for route in range(len(first) - 1):
        start = first[route]
        first[route] = kept
        gap_start = kept
        gap_m = np.inf  # What comes before a route's first existing segment is no crossing.
        for step in range(start, first[route + 1]):
            segment = positions[step]
            if existing[segment]:
                if gap_m <= CROSSING_M:
                    kept = gap_start
                gap_start = kept + 1
                gap_m = 0.0
            else:
                gap_m += length_m[segment]
            positions[kept] = segment
            kept += 1
    first[-1] = kept
