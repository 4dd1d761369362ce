"""The routes, districts and caps of a problem, read from the user's frames."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.solver.arrays import HASH_MULTIPLIER, Floats, Ints, Mask, read_only, starts_of
from laneplan.tasks.planning.solver.model.columns import Columns


@dataclass(frozen=True)
class DistrictLimit:
    """The most that may be spent on the `members`, and their least share of all spending."""

    name: str
    members: Mask
    cap: float
    min_share: float


@dataclass(frozen=True)
class ColumnCap:
    """The new segments' `amount` may add up to `most`."""

    name: str
    amount: Floats
    most: float


def read_routes(routes: Columns, sorted_ids: Ints) -> tuple[Ints, Ints]:
    """Where each route starts, and the positions of all routes' segments, end to end."""
    by_position = "segment_positions" in routes.frame.columns
    lists = routes.id_lists("segment_positions" if by_position else "segment_ids")
    start = starts_of(lists.list.len().to_numpy())
    flat = lists.explode(empty_as_null=False)
    if by_position:
        positions = _in_range(flat, len(sorted_ids))
        noun = "position"
    else:
        positions = _looked_up(flat, sorted_ids)
        noun = "segment"
    if positions.has_nulls():
        first = positions.is_null().arg_true()[0]
        row = int(np.searchsorted(start, first, side="right"))
        cause = f"the route uses {noun} {flat[first]}, which is not among the segments"
        remedy = "Use routes and segments of the same network."
        raise InputError(cause, remedy, routes.name, f"row {row}")
    return start, read_only(positions.to_numpy())


def _looked_up(ids: pl.Series, sorted_ids: Ints) -> pl.Series:
    """The positions of the ids, with null for those that no segment has."""
    ids = ids.cast(pl.Int64, strict=False)
    if ids.has_nulls():
        return ids
    positions = np.empty(len(ids), np.int32)
    recent = np.zeros(1 << (4 * len(sorted_ids)).bit_length(), np.int32)
    first = 0
    for chunk in ids.get_chunks():
        _look_up(read_only(chunk.to_numpy()), sorted_ids, recent, positions[first:])
        first += len(chunk)
    return _in_range(pl.Series(positions), len(sorted_ids))


@compiled
def _look_up(ids: Ints, sorted_ids: Ints, recent: Ints, positions: Ints) -> None:
    """Binary search, behind a hash table of recent answers. An unknown id gets −1."""
    count = len(sorted_ids)
    for index in range(len(ids)):
        wanted = ids[index]
        slot = ((wanted * HASH_MULTIPLIER) >> 32) & (len(recent) - 1)
        position = recent[slot]
        if position >= count or sorted_ids[position] != wanted:
            position = np.searchsorted(sorted_ids, wanted)
            recent[slot] = position
        is_known = position < count and sorted_ids[position] == wanted
        positions[index] = position if is_known else -1


def _in_range(positions: pl.Series, segments: int) -> pl.Series:
    """The positions as Int32, with null for those that no segment has."""
    positions = positions.cast(pl.Int32, strict=False)
    if positions.has_nulls() or positions.is_empty():
        return positions
    values = positions.to_numpy()
    if values.min() >= 0 and values.max() < segments:
        return positions
    return positions.set(~positions.is_between(0, segments - 1), None)


def read_districts(frame: pl.DataFrame | None, of_segment: pl.Series) -> tuple[DistrictLimit, ...]:
    """The limits of the districts that have segments. `of_segment` names each segment's district."""
    if frame is None or frame.is_empty():
        return ()
    table = Columns(frame, "districts")
    table.require("district")
    names = table.texts("district")
    caps = table.numbers("cap", default=np.inf)
    shares = table.numbers("min_share", default=0.0)
    repeated = ~names.is_first_distinct().to_numpy()
    table.refuse(repeated, "the district is listed twice", "Keep one row for it.")
    table.refuse(shares > 1, "min_share is above 1", "Write a share of 20% as 0.2.")
    absent = ~names.is_in(of_segment.drop_nulls().implode()).fill_null(False).to_numpy()
    limited = (shares > 0) | (caps < np.inf)
    table.refuse(absent & limited, "no segment lies in this district", "Check its name and its shape.")
    if shares.sum() > 1 - 1e-9 and np.count_nonzero(shares) > 1:
        cause = f"the minimum shares add up to {shares.sum():.0%}, which whole segments cannot meet"
        raise InputError(cause, "Lower them to leave some room, say to 95% in all.", table.name)
    return tuple(
        DistrictLimit(name, of_segment.eq_missing(name).to_numpy(), float(cap), float(share))
        for name, cap, share, missing in zip(names, caps, shares, absent, strict=True)
        if not missing
    )


def read_caps(caps: Mapping[str, float], segments: Columns, existing: Mask, order: Ints) -> tuple[ColumnCap, ...]:
    """The caps, with their amounts in this order of the segments. Existing lanes count for nothing."""
    found: list[ColumnCap] = []
    for column, most in caps.items():
        if not (isinstance(most, Real) and float(most) >= 0):
            raise InputError(f"the cap on {column} is {most!r}", "Give a number of 0 or more.")
        segments.require(column)
        amount = np.where(existing, 0.0, segments.numbers(column, default=0.0))
        found.append(ColumnCap(column, amount[order], float(most)))
    return tuple(found)
