"""Which segments a drawn line, an area or a point refers to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
import shapely

from laneplan.tasks.network.graph.geometry import Plane, shapes_of, spread

REACH_M = 25.0
"""A drawn line or a point belongs to no street that lies further away."""

_STEP_M = 4.0
_MOST_STEPS = 2_000_000
_PARALLEL = np.cos(np.radians(40))
_STREET_HEAD_START_M = 8.0


@dataclass(frozen=True)
class StreetMap:
    """Answers are arrays in the order of `segments`. Shapes come in WGS 84."""

    segments: pl.DataFrame

    def along(self, lines: np.ndarray) -> tuple[np.ndarray, float]:
        """The segments that the lines follow for at least half their length, and the metres that follow none."""
        drawn = self._flat(lines)
        followed = self._followed(drawn)
        beside = followed.filter("abreast")
        metres = np.bincount(beside["segment"].to_numpy(), beside["metres"].to_numpy(), len(self._lines))
        off_street_m = max(shapely.length(drawn).sum() - followed["metres"].sum(), 0.0)
        return metres >= shapely.length(self._lines) / 2, off_street_m

    def volumes(self, lines: np.ndarray, volume: np.ndarray) -> np.ndarray:
        """Each segment's mean volume, where lines follow half of it, and otherwise NaN. Lines side by side add up."""
        beside = self._followed(self._flat(lines)).filter("abreast")
        segment = beside["segment"].to_numpy()
        metres = beside["metres"].to_numpy()
        length_m = shapely.length(self._lines)
        followed_m = np.bincount(segment, metres, len(length_m))
        ridden_m = np.bincount(segment, metres * volume[beside["line"].to_numpy()], len(length_m))
        return np.where(followed_m >= length_m / 2, ridden_m / np.minimum(followed_m, length_m).clip(1e-9), np.nan)

    def _followed(self, drawn: np.ndarray) -> pl.DataFrame:
        """A row for each few `metres` of a `line` that run along a `segment`, and whether they are `abreast` of it."""
        near = shapely.clip_by_rect(drawn, *(shapely.total_bounds(self._lines) + np.array([-1, -1, 1, 1]) * REACH_M))
        step_m = max(_STEP_M, shapely.length(near).sum() / _MOST_STEPS)
        starts, ends, line = _pieces(near)
        counts = np.ceil(np.hypot(*(ends - starts).T) / step_m).astype(int)
        piece, rank = spread(counts)
        steps = (ends - starts)[piece] / counts[piece, None]
        marks = shapely.points(starts[piece] + steps * (rank[:, None] + 0.5))
        step_length = np.hypot(*steps.T)

        starts, ends, segment = _pieces(self._lines)
        edges = shapely.linestrings(np.stack([starts, ends], axis=1))
        mark, edge = shapely.STRtree(edges).query(marks, "dwithin", REACH_M)
        distance = shapely.distance(marks[mark], edges[edge])
        heading = (ends - starts)[edge] / shapely.length(edges)[edge, None]
        parallel = np.abs((heading * steps[mark]).sum(axis=1)) > _PARALLEL * step_length[mark]
        # A line drawn by hand more likely means the street than the path beside it, unless it lies right on the path.
        distance += np.minimum(distance, _STREET_HEAD_START_M) * ~self._is_street[segment[edge]]
        ahead = ((shapely.get_coordinates(marks)[mark] - starts[edge]) * heading).sum(axis=1)
        abreast = (ahead >= 0) & (ahead <= shapely.length(edges)[edge])  # And not past the segment's end.
        return (
            pl.DataFrame({"mark": mark, "segment": segment[edge], "distance": distance, "abreast": abreast})
            .with_columns(metres=step_length[mark], line=line[piece[mark]])
            .filter(parallel)
            .sort("distance", "segment")
            .unique("mark", keep="first", maintain_order=True)
        )

    def within(self, areas: np.ndarray) -> np.ndarray:
        """For each segment, the first of the areas that holds its middle, or -1."""
        middles = shapely.line_interpolate_point(self._lines, 0.5, normalized=True)
        area, segment = shapely.STRtree(middles).query(shapely.make_valid(self._flat(areas)), "intersects")
        found = np.full(len(middles), len(areas))
        np.minimum.at(found, segment, area)
        return np.where(found < len(areas), found, -1)

    def nearest(self, points: np.ndarray, among: np.ndarray, reach_m: float = REACH_M) -> np.ndarray:
        """For each point, the nearest of the segments marked in `among`, or -1."""
        rows = np.flatnonzero(among)
        point, line = shapely.STRtree(self._lines[rows]).query_nearest(self._flat(points), reach_m, all_matches=False)
        found = np.full(len(points), -1)
        found[point] = rows[line]
        return found

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, in degrees."""
        west, south, east, north = shapely.total_bounds(shapes_of(self.segments)).tolist()
        return west, south, east, north

    @cached_property
    def _is_street(self) -> np.ndarray:
        return (self.segments["kind"] == "street").to_numpy()

    @cached_property
    def _plane(self) -> Plane:
        return Plane.around(
            shapely.get_coordinates(shapes_of(self.segments.gather_every(self.segments.height // 99 + 1)))
        )

    @cached_property
    def _lines(self) -> np.ndarray:
        return self._flat(shapes_of(self.segments))

    def _flat(self, shapes: np.ndarray) -> np.ndarray:
        return shapely.transform(shapes, self._plane.to_metres)


def of_dimension(shapes: np.ndarray, dimension: int) -> np.ndarray:
    """The points (0), lines (1) or areas (2) among the shapes, one by one."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]


def _pieces(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The straight pieces of lines: their two ends, and the line of each."""
    parts, line = shapely.get_parts(lines, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    real = (part[1:] == part[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
    return xy[:-1][real], xy[1:][real], line[part[1:][real]]
