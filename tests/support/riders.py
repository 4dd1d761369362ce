"""Simulated riders on an uneven grid, who choose among all its paths by a logit. It shares no code with the fit."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

import numpy as np
import polars as pl
import shapely

from support.streets import ENDS, START, along, degrees, metres, osm_xml, way


@dataclass
class GridTown:
    corners: np.ndarray  # By junction: x and y in metres.
    blocks: list  # (junction, junction, street's name, whether it has a lane)

    @classmethod
    def draw(cls, rng, size=10, lane_share=0.25):
        xs, ys = (np.cumsum(rng.integers(120, 281, size)) for _ in range(2))
        corners = np.array([(x, y) for x in xs for y in ys]) + rng.integers(-25, 26, (size * size, 2))
        blocks = [(n, n + 1, f"north {n // size}") for n in range(size * size) if (n + 1) % size]
        blocks += [(n, n + size, f"east {n % size}") for n in range(size * (size - 1))]
        return cls(corners, [(*block, rng.random() < lane_share) for block in blocks])

    def ways(self):
        return [
            way(*map(tuple, self.corners[[a, b]].tolist()), name=name, **({"cycleway": "lane"} if lane else {}))
            for a, b, name, lane in self.blocks
        ]

    def write(self, path):
        path.write_text(osm_xml(self.ways()), encoding="utf-8")

    def odds(self, eta, lane_per_km, liked=None):
        """Of each move between junctions. `liked` gives the utility a km that some streets have besides."""
        odds = np.zeros((len(self.corners),) * 2)
        for a, b, name, lane in self.blocks:
            km = np.hypot(*(self.corners[a] - self.corners[b])) / 1000
            odds[a, b] = odds[b, a] = np.exp(km * (lane * lane_per_km - eta + (liked or {}).get(name, 0)))
        return odds

    def paths(self, rng, odds, pairs, rides, outing_share=0.0):
        """Lists of junctions. An outing goes by way of a third junction, and is 1.2 to 2 times as long."""
        found = []
        onward = [_onward_odds(odds, destination) for destination in range(len(odds))]
        while len(found) < pairs * rides:
            origin, destination = rng.choice(len(self.corners), 2, replace=False)
            direct_m = np.abs(self.corners[origin] - self.corners[destination]).sum()
            by_way_m = sum(np.abs(self.corners - self.corners[end]).sum(axis=1) for end in (origin, destination))
            detours = np.flatnonzero((by_way_m > 1.2 * direct_m) & (by_way_m < 2 * direct_m))
            for _ in range(rides if direct_m > 700 and len(detours) else 0):
                stops = [origin, *[rng.choice(detours)] * (rng.random() < outing_share), destination]
                found.append(
                    [origin, *(node for a, b in pairwise(stops) for node in _walk(rng, odds, onward[b], a, b))]
                )
        return found

    def write_traces(self, path, paths):
        frames = []
        for number, junctions in enumerate(paths):
            lon, lat = degrees(along(*self.corners[junctions], step_m=50)).T
            times = [START + timedelta(minutes=number, seconds=12 * step) for step in range(len(lon))]
            frames.append(pl.DataFrame({"trip_id": f"traced {number}", "time": times, "lon": lon, "lat": lat}))
        pl.concat(frames).write_csv(path)

    def write_trips(self, path, paths, minutes=10, days_later=30):
        ends = np.array([degrees(self.corners[[junctions[0], junctions[-1]]]).ravel() for junctions in paths])
        starts = [START + timedelta(days=days_later, minutes=number) for number in range(len(paths))]
        trips = pl.DataFrame(ends, ENDS, orient="row").with_columns(started_at=pl.Series(starts))
        trips.with_columns(ended_at=pl.col("started_at") + timedelta(minutes=minutes)).write_csv(path)

    def segment_rows(self, segments, paths):
        """Each path as rows of a network's `segments`. The grid's corners join two blocks into one segment."""
        middles = {(a, b): self.corners[[a, b]].mean(axis=0) for a, b, *_ in self.blocks}
        tree = shapely.STRtree(metres(segments["geometry"].to_numpy()))
        row = {ends: tree.nearest(shapely.Point(middle)) for ends, middle in middles.items()}
        steps = [[row[min(move), max(move)] for move in pairwise(junctions)] for junctions in paths]
        return [[s for s, before in zip(rows, [None, *rows], strict=False) if s != before] for rows in steps]


def _onward_odds(odds, destination):
    """By junction: the summed odds of all paths from it to the destination."""
    ending = odds.copy()
    ending[destination] = 0
    return np.linalg.solve(np.eye(len(odds)) - ending, np.eye(len(odds))[destination]).clip(0)


def _walk(rng, odds, onward, junction, destination):
    while junction != destination:
        chances = np.cumsum(odds[junction] * onward)
        junction = np.searchsorted(chances, rng.random() * chances[-1], "right")
        yield junction
