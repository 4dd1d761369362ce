"""Links cut into *spans*: equal parts that are short enough for their middle to stand for all of them."""

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.geometry import spread

SPAN_M = 80.0


class Spans:
    """They are numbered along each link, and link after link."""

    def __init__(self, links: pl.DataFrame):
        link_m = links["length_m"].to_numpy()
        self.count = np.ceil(link_m / SPAN_M).astype(np.int64).clip(1)  # By link.
        self.first = np.cumsum(self.count) - self.count  # By link.
        self.link, rank = spread(self.count)
        self.length_m = (link_m / self.count)[self.link]
        self.middle_m = (rank + 0.5) * self.length_m  # From the start of the link.

    def __len__(self) -> int:
        return len(self.link)

    def at(self, link: np.ndarray, position_m: np.ndarray) -> np.ndarray:
        """The span at so many metres from the start of each link."""
        first = self.first[link]
        rank = (position_m / self.length_m[first].clip(1e-9)).astype(np.int64)
        return first + np.minimum(rank, self.count[link] - 1)
