"""Cleaned traces matched to the graph, on all cores."""

from itertools import pairwise

import numpy as np
import polars as pl

from laneplan.tasks.compiled import compiled, in_threads
from laneplan.tasks.demand.matching.lattice import Scratch, streets_of
from laneplan.tasks.demand.matching.parameters import HmmParameters
from laneplan.tasks.demand.matching.viterbi import match_traces
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.legs import Legs

_BATCH_POINTS = 12_000
_RECORDS = 2**20
_MIN_PART_M = 30.0
_CLOSE = 2.5  # A fix within this many standard deviations of the route counts towards quality.


class TraceMatcher:
    def __init__(self, graph: Graph, model: HmmParameters):
        self.graph = graph
        self.model = model
        self.streets = streets_of(graph, model)

    def match(self, points: pl.DataFrame, threads: int | None) -> tuple[Legs, np.ndarray, pl.DataFrame]:
        """The legs of all parts of routes, the `ride_id` of each leg, and each ride's `quality`."""
        xy = self.graph.plane.to_metres(points.select("lon", "lat").to_numpy())
        ride = points["ride_id"].to_numpy()
        opens = np.ones(len(ride), bool)
        opens[1:] = ride[1:] != ride[:-1]
        fixes, rows = np.empty((len(xy), 4)), np.empty(len(xy), np.int64)
        count = _merge(xy, opens | points["gap"].to_numpy(), self.model.merge * self.model.noise_m, fixes, rows)
        fixes, ride, opens = fixes[:count], ride[rows[:count]], opens[rows[:count]]
        step_m = np.hypot(*np.diff(fixes[:, :2], axis=0, prepend=fixes[:1, :2]).T) * ~opens
        ridden_m = step_m * (fixes[:, 3] == 0)
        fixes[:, 2] = np.clip((ridden_m + np.roll(ridden_m, -1)) / 2 / self.model.full_step_m, 0.2, 1)

        first, error = np.append(np.flatnonzero(opens), count), np.full(count, np.inf)
        cuts = np.unique(np.append(np.searchsorted(first, np.arange(0, count, _BATCH_POINTS)), len(first) - 1))
        batches = [first[low : high + 1] for low, high in pairwise(cuts)]
        legs = Legs.joined(in_threads(lambda batch: self._search(fixes, batch, error), batches, threads))
        legs = legs.take(np.bincount(legs.route, legs.end - legs.start)[legs.route] >= _MIN_PART_M)

        close = error <= _CLOSE * self.model.noise_m
        steps = pl.DataFrame(
            {"ride_id": ride, "all": step_m, "close": ridden_m * (1.0 * close + np.roll(close, 1)) / 2}
        )
        quality = steps.group_by("ride_id").agg(quality=(pl.sum("close") / pl.sum("all")).fill_nan(0).round(4))
        return legs, ride[legs.route], quality

    def _search(self, fixes: np.ndarray, first: np.ndarray, error: np.ndarray) -> Legs:
        records, room = _RECORDS, 4 * int(first[-1] - first[0])
        while True:
            work, legs = Scratch.of_size(len(self.graph.cost), records), Legs.room_for(room)
            count = match_traces(self.streets, self.model, fixes, first, work, legs, error)
            if count >= 0:
                return legs.take(np.lexsort((-np.arange(count), legs.route[:count])))
            records, room = (4 * records, room) if work.step["full"][0] else (records, 4 * room)


@compiled
def _merge(xy: np.ndarray, apart: np.ndarray, radius_m: float, fixes: np.ndarray, rows: np.ndarray) -> int:
    """Replace each run of points that stay near their mean by that mean, so a standstill is a single fix."""
    fix, size = -1, 0
    for row in range(len(xy)):
        if apart[row] or (xy[row, 0] - fixes[fix, 0]) ** 2 + (xy[row, 1] - fixes[fix, 1]) ** 2 > radius_m**2:
            fix, size = fix + 1, 0
            rows[fix], fixes[fix, 0], fixes[fix, 1], fixes[fix, 3] = row, 0.0, 0.0, apart[row]
        size += 1
        fixes[fix, 0] += (xy[row, 0] - fixes[fix, 0]) / size
        fixes[fix, 1] += (xy[row, 1] - fixes[fix, 1]) / size
    return fix + 1
