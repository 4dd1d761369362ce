"""Many routes in two arrays. A segment is named by its position among the network's segments, sorted by id."""

from typing import NamedTuple, Self

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.compiled import compiled
from laneplan.tasks.network.graph.hashing import mixed
from laneplan.tasks.network.graph.lists import flattened, lists_of


class FlatRoutes(NamedTuple):
    first: np.ndarray  # By route, into `segment`; and then its end. No route is empty.
    segment: np.ndarray

    @classmethod
    def of(cls, positions: pl.Series) -> Self:
        """From a column of lists of positions."""
        return cls(*flattened(positions))

    @classmethod
    def of_ids(cls, segment_ids: pl.Series, sorted_ids: pl.Series) -> Self:
        """From a column of lists of ids."""
        first, ids = cls.of(segment_ids)
        known = sorted_ids.to_numpy()
        positions = np.searchsorted(known, ids).clip(max=len(known) - 1)
        unknown = ids[known[positions] != ids]
        if len(unknown):
            cause = f"a route uses segment {unknown[0]}, which is not in the network"
            raise InputError(cause, "Match the rides again, to these streets.")
        return cls(first, positions.astype(np.int32))

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.first)

    @property
    def route(self) -> np.ndarray:
        """The route of each entry of `segment`."""
        return np.arange(len(self.first) - 1).repeat(self.sizes)

    def column(self, values: np.ndarray | None = None) -> pl.Series:
        """As lists: of the positions, or of the `values` that the segments have."""
        flat = self.segment if values is None else values[self.segment]
        return lists_of(pl.Series(flat), self.first)

    def flows(self, weight: np.ndarray, segments: int) -> np.ndarray:
        """By segment: the weight of the routes that pass. A route counts once, however often it passes."""
        flows = np.zeros(segments)
        _add_flows(*self._read_only(weight), np.full(segments, -1), flows)
        return flows

    def sums(self, values: np.ndarray) -> np.ndarray:
        """By route: the sum of the values that its segments have."""
        sums = np.zeros(len(self.first) - 1)
        _add_values(*self._read_only(values), sums)
        return sums

    def digests(self) -> np.ndarray:
        """By route: a 64-bit number that equal routes share."""
        step = np.arange(len(self.segment)) - self.first[:-1].repeat(self.sizes)
        return np.add.reduceat(mixed(step << 32 | self.segment), self.first[:-1]).view(np.int64)

    def _read_only(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Always of the same types, so that each loop is compiled once."""
        typed = ((self.first, np.int64), (self.segment, np.int32), (values, np.float64))
        arrays = [np.ascontiguousarray(array, dtype).view() for array, dtype in typed]
        for array in arrays:
            array.flags.writeable = False
        first, segment, values = arrays
        return first, segment, values


@compiled
def _add_flows(first: np.ndarray, segment: np.ndarray, weight: np.ndarray, last: np.ndarray, flows: np.ndarray) -> None:
    for route in range(len(weight)):
        for step in range(first[route], first[route + 1]):
            if last[segment[step]] != route:
                last[segment[step]] = route
                flows[segment[step]] += weight[route]


@compiled
def _add_values(first: np.ndarray, segment: np.ndarray, values: np.ndarray, sums: np.ndarray) -> None:
    for route in range(len(sums)):
        for step in range(first[route], first[route + 1]):
            sums[route] += values[segment[step]]
