"""Islands: the parts of the low-stress network within which one can ride, and which a plan's works join."""

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.geometry import spread
from laneplan.tasks.network.routing.low_stress_network import NONE
from laneplan.tasks.planning.access.model import AccessModel

LEAST_STREET_M = 300.0
"""A part with less than this of streets and paths, and no destination, is a driveway or a yard, and no island."""


class Islands:
    """Today's islands, numbered from 1 by their homes, the most first."""

    def __init__(self, model: AccessModel):
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        self._model = model
        network = model.network
        moves = network.moves
        is_open = np.append(model.is_open, False)  # So that `NONE` is no open jog.
        self._start = spread(np.diff(moves.first))[0] >> 1
        self._onto = moves.onto >> 1
        is_quiet = network.is_usable & (is_open[moves.segment] | is_open[moves.jog])
        is_free = is_quiet[self._start] & is_quiet[self._onto] & ((moves.crossing == NONE) | is_open[moves.crossing])
        count = len(is_quiet)
        joins = coo_array(
            (np.ones(is_free.sum(), np.bool_), (self._start[is_free], self._onto[is_free])), (count, count)
        )
        parts, part = connected_components(joins, directed=False)

        is_public = (network.graph.segments["kind"] != "barred").to_numpy()[moves.segment]
        street_m = np.bincount(part, network.spans.length_m * (is_quiet & is_public), parts)
        homes = np.bincount(part[network.homes["span"].to_numpy()], model.homes, parts)
        has_destination = np.bincount(part[network.entrances["span"].to_numpy()], minlength=parts) > 0
        is_lived_in = homes >= 0.01 * model.homes.sum()
        kept = np.flatnonzero((street_m >= LEAST_STREET_M) | ((street_m > 0) & (has_destination | is_lived_in)))
        kept = kept[np.lexsort((-street_m[kept], -homes[kept]))]
        number = np.zeros(parts, np.int32)
        number[kept] = np.arange(1, len(kept) + 1)
        self._island = number[part]  # By span. 0 is none.
        self._shares = pl.DataFrame({"island": number[kept], "island_share": homes[kept] / model.homes.sum()})

    def of_segments(self) -> pl.DataFrame:
        """The `segment_id` and `island` of each low-stress segment that is on one, with its `name` and `length_m`."""
        network = self._model.network
        segment = network.moves.segment
        span = np.flatnonzero((self._island > 0) & self._model.is_open[segment])
        is_side_path = network.graph.is_side_path[2 * network.spans.link[span]]
        span = span[np.argsort(is_side_path, kind="stable")]  # A sidewalk may be cut off from its street.
        rows = network.graph.segments.select("segment_id", "name", "length_m")[segment[span]]
        return rows.with_columns(island=self._island[span]).unique("segment_id", keep="first").sort("segment_id")

    def joined_by(self, members: pl.DataFrame) -> pl.DataFrame:
        """The islands that each work touches, with each one's `island_name` and its `island_share` of all homes.

        `members` has the `segment_id` of each item of a plan, and the `part` and `number` of its work.
        """
        model = self._model
        moves = model.network.moves
        opened = np.append(model.opened_by(members["segment_id"]), False)
        touches = []
        for barrier in (moves.segment[self._start], moves.jog[self._start], moves.crossing):
            is_touch = opened[barrier] & (self._island[self._onto] > 0)
            ids = model.barriers["segment_id"].gather(barrier[is_touch])
            touches.append(pl.DataFrame({"segment_id": ids, "island": self._island[self._onto[is_touch]]}))
        joins = members.join(pl.concat(touches), on="segment_id").select("part", "number", "island").unique()
        streets = (
            self.of_segments().drop_nulls("name").group_by("island", "name").agg(pl.col("length_m").sum().round(3))
        )
        longest = streets.sort("length_m", "name").group_by("island").agg(island_name=pl.col("name").last())
        joins = joins.join(longest, on="island", how="left").join(self._shares, on="island")
        return joins.with_columns(pl.col("island_share").round(6)).sort("part", "number", "island")
