"""The shortest way between two junctions, for drawing a plan. Streets are preferred to paths, and have no direction."""

import numpy as np
import polars as pl
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from laneplan.models.errors import InputError
from laneplan.tasks.network.graph.geometry import Plane, shapes_of

OFF_STREET_FACTOR = 2.0
"""A metre on which no lane can be built counts as this many."""

MEDIAN_M = 35.0
"""A way may hop this far from a junction of a divided street, since side streets meet only one of its carriageways."""

SNAP_M = 150.0
"""A path that joins the streets only by a pavement is cut off here. A way may then use a junction this far from it."""

_HOP_FACTOR = 3.0


class Ways:
    """Finds ways along a network's `segments`."""

    def __init__(self, segments: pl.DataFrame):
        self._junctions, ends = np.unique(segments.select("from_node", "to_node").to_numpy(), return_inverse=True)
        ends = ends.reshape(-1, 2)
        self._metres = _junction_metres(segments, ends)
        factor = pl.when(pl.col("kind") == "street").then(1.0).otherwise(OFF_STREET_FACTOR)
        along = segments.select(
            "segment_id", low=ends.min(axis=1), high=ends.max(axis=1), cost=factor * pl.col("length_m")
        )
        edges = pl.concat([along, self._hops(segments, ends)], how="diagonal_relaxed")
        self._edges = edges.sort("cost", "segment_id").unique(["low", "high"], keep="first")
        count = len(self._junctions)
        low, high = self._edges.select("low", "high").to_numpy().T
        self._graph = csr_array((self._edges["cost"].to_numpy() + 1e-6, (low, high)), shape=(count, count))
        _, self._component = connected_components(self._graph, directed=False)

    def between(self, start: int, end: int) -> list[int]:
        """The segment ids in order. Raises `InputError` if a junction is unknown, or nothing joins the two."""
        source = self._position(start)
        here = self._position(end)
        if self._component[source] != self._component[here]:
            source = self._on_main_network(source)
            here = self._on_main_network(here)
        _, before = dijkstra(self._graph, directed=False, indices=source, return_predecessors=True)
        steps = []
        while here != source:
            previous = int(before[here])
            if previous < 0:
                raise InputError("no street joins these two junctions", "Choose another junction, or begin a new line.")
            steps.append(sorted((previous, here)))
            here = previous
        way = pl.DataFrame(steps[::-1], {"low": pl.Int64, "high": pl.Int64}, orient="row")
        return way.join(self._edges, on=["low", "high"], maintain_order="left")["segment_id"].drop_nulls().to_list()

    def _position(self, junction: int) -> int:
        positions = np.flatnonzero(self._junctions == junction)
        if not len(positions):
            raise InputError(f"the streets have no junction {junction}", "They may have changed. Begin a new line.")
        return int(positions[0])

    def _on_main_network(self, position: int) -> int:
        """The nearest junction of the largest connected part, if it is within reach."""
        main = np.flatnonzero(self._component == np.bincount(self._component).argmax())
        distance_m = np.linalg.norm(self._metres[main] - self._metres[position], axis=1)
        if distance_m.min() > SNAP_M:
            return position
        return int(main[distance_m.argmin()])

    def _hops(self, segments: pl.DataFrame, ends: np.ndarray) -> pl.DataFrame:
        pairs = KDTree(self._metres).query_pairs(MEDIAN_M, output_type="ndarray")
        on_divided = ends[segments["divided"].fill_null(False).to_numpy()]
        low, high = pairs[np.isin(pairs, on_divided).any(axis=1)].T
        distance_m = np.linalg.norm(self._metres[low] - self._metres[high], axis=1)
        return pl.DataFrame({"low": low, "high": high, "cost": _HOP_FACTOR * distance_m})


def _junction_metres(segments: pl.DataFrame, ends: np.ndarray) -> np.ndarray:
    """Where each junction lies on a plane."""
    lines = shapes_of(segments)
    lonlat = np.zeros((ends.max() + 1, 2))
    lonlat[ends[:, 0]] = shapely.get_coordinates(shapely.get_point(lines, 0))
    lonlat[ends[:, 1]] = shapely.get_coordinates(shapely.get_point(lines, -1))
    return Plane.around(lonlat).to_metres(lonlat)
