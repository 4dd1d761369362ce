"""A planning problem: segments, routes and the city's rules, checked and held as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.planning.arrays import Floats, Ints, Mask
from laneplan.tasks.planning.model.columns import Columns


@dataclass(frozen=True)
class DistrictLimit:
    name: str
    members: Mask
    cap: float
    min_share: float


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Build one with `from_frames`. Segments are held in the order of their ids; routes refer to their positions."""

    segment_id: Ints
    ends: Ints
    length_m: Floats
    cost: Floats
    penalty: Floats
    existing: Mask
    must_build: Mask
    never_build: Mask
    districts: tuple[DistrictLimit, ...]
    min_project_m: float
    route_start: Ints
    route_segments: Ints
    route_weight: Floats
    route_length_m: Floats
    route_pair: Ints | None
    memo: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def from_frames(
        cls,
        segments: pl.DataFrame,
        routes: pl.DataFrame,
        districts: pl.DataFrame | None = None,
        *,
        min_project_m: float = 0.0,
    ) -> Self:
        """Check the frames and build the problem.

        `segments`: segment_id, from_node, to_node, length_m; optionally cost (default: kilometres), penalty (utility
        lost by building), existing, must_build, never_build, district and name. An existing lane stays, at no cost.
        `routes`: segment_ids and weight; for route choice od_id, and optionally length_m.
        `districts`: district, and cap (in the budget's unit) or min_share (of the spending, 0 to 1) or both.
        `min_project_m`: no connected group of new segments is shorter, unless it holds a must-build segment.
        """
        if not 0 <= min_project_m < np.inf:
            raise InputError(f"the minimum project length is {min_project_m} m", "Give a length of 0 or more.")
        table = Columns(segments, "segments")
        ids = table.ids("segment_id")
        order = np.argsort(ids, kind="stable")
        length_m = table.numbers("length_m")
        existing = table.flags("existing")
        must_build, never_build = table.flags("must_build") & ~existing, table.flags("never_build") & ~existing
        table.refuse(must_build & never_build, "it is both must-build and never-build", "Take it off one of the lists.")
        cost = table.numbers("cost", default=length_m / 1000, needed=~(existing | never_build))
        penalty = table.numbers("penalty", default=0.0, signed=True)
        rides = Columns(routes, "routes")
        start, positions = _route_positions(rides, ids[order])
        return cls(
            segment_id=ids[order],
            ends=table.codes("from_node", "to_node")[order],
            length_m=length_m[order],
            cost=np.where(existing, 0.0, cost)[order],
            penalty=np.where(existing, 0.0, penalty)[order],
            existing=existing[order],
            must_build=must_build[order],
            never_build=never_build[order],
            districts=_districts(districts, table.texts("district").gather(order)),
            min_project_m=float(min_project_m),
            route_start=start,
            route_segments=positions,
            route_weight=rides.numbers("weight"),
            route_length_m=rides.numbers("length_m", default=sum_by_route(length_m[order][positions], start)),
            route_pair=rides.codes("od_id")[:, 0] if "od_id" in routes.columns else None,
        )

    def __len__(self) -> int:
        return len(self.segment_id)

    def __repr__(self) -> str:
        return f"Problem({len(self):,} segments, {len(self.route_weight):,} routes)"

    def positions(self, segment_ids: Iterable[int]) -> Ints:
        """Where the segments with these ids stand in the arrays."""
        ids = np.fromiter(segment_ids, np.int64)
        positions = np.searchsorted(self.segment_id, ids)
        known = positions < len(self)
        known[known] = self.segment_id[positions[known]] == ids[known]
        if not known.all():
            raise InputError(f"the network has no segment {ids[~known][0]}", "Use a plan made on the same streets.")
        return positions

    def lanes(self, segment_ids: Iterable[int]) -> Mask:
        """Which segments have a lane once these are built."""
        lanes = self.existing.copy()
        lanes[self.positions(segment_ids)] = True
        return lanes

    def flows(self, route_weight: Floats) -> Floats:
        """Riders on each segment, counted each time they pass."""
        weights = np.repeat(route_weight, np.diff(self.route_start))
        return np.bincount(self.route_segments, weights, len(self)).astype(np.float64)


def sum_by_route(values: Floats, start: Ints) -> Floats:
    """Sums of `values` between each start and the next. Empty routes sum to 0."""
    sums = np.zeros(len(start) - 1)
    filled = start[1:] > start[:-1]
    sums[filled] = np.add.reduceat(values, start[:-1][filled])
    return sums


def _route_positions(routes: Columns, sorted_ids: Ints) -> tuple[Ints, Ints]:
    lists = routes.id_lists("segment_ids")
    start = np.concatenate([[0], np.cumsum(lists.list.len().to_numpy(), dtype=np.int64)])
    flat = lists.filter(lists.list.len() > 0).explode()
    known = pl.Series(sorted_ids)
    positions = flat.replace_strict(known, np.arange(len(known), dtype=np.int32), default=None, return_dtype=pl.Int32)
    if positions.has_nulls():
        first = positions.is_null().arg_true()[0]
        row = int(np.searchsorted(start, first, side="right"))
        cause = f"the route uses segment {flat[first]}, which is not among the segments"
        raise InputError(cause, "Use routes and segments of the same network.", routes.name, f"row {row}")
    return start, positions.to_numpy(writable=True)


def _districts(frame: pl.DataFrame | None, of_segment: pl.Series) -> tuple[DistrictLimit, ...]:
    if frame is None or frame.is_empty():
        return ()
    table = Columns(frame, "districts")
    table.require("district")
    names = table.texts("district")
    caps, shares = table.numbers("cap", default=np.inf), table.numbers("min_share", default=0.0)
    table.refuse(~names.is_first_distinct().to_numpy(), "the district is listed twice", "Keep one row for it.")
    table.refuse(shares > 1, "min_share is above 1", "Write a share of 20% as 0.2.")
    absent = ~names.is_in(of_segment.drop_nulls().implode()).fill_null(False).to_numpy()
    table.refuse(
        absent & ((shares > 0) | (caps < np.inf)), "no segment lies in this district", "Check its name and its shape."
    )
    if shares.sum() > 1 - 1e-9 and np.count_nonzero(shares) > 1:
        cause = f"the minimum shares add up to {shares.sum():.0%}, which whole segments cannot meet"
        raise InputError(cause, "Lower them to leave some room, say to 95% in all.", table.name)
    return tuple(
        DistrictLimit(name, of_segment.eq_missing(name).to_numpy(), float(cap), float(share))
        for name, cap, share, missing in zip(names, caps, shares, absent, strict=True)
        if not missing
    )
