"""Crossings in the routes that a plan is chosen for.

A crossing that a plan can treat is a short item of its own. It stands in each route that gets across the road there,
in place of any jog along that road, so an untreated one breaks the run as a block without a lane does.

Apart from those, a ride that follows a stressful street for a few metres only to get across it should fare no worse
than one that goes straight over. Otherwise a plan would hold a "lane" of 3 m wherever two side streets just miss.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.scenario import Scenario
from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.geometry import starts_of

JOG_M = 30.0

_PARTS = ("inner", "one_side", "other_side")
_INNER = 0
_NO_PART = -1


class _Members(NamedTuple):
    """The crossings that each segment has a part in."""

    first: np.ndarray  # By segment, into the next two.
    crossing: np.ndarray  # A row of the items.
    part: np.ndarray  # Its index in `_PARTS`.


def item_routes(routes: pl.DataFrame, inputs: PlanInputs, scenario: Scenario) -> pl.DataFrame:
    """The routes as the scenario counts their runs, in rows of the inputs' `items`."""
    routes = over_items(routes, inputs)
    return without_jogs(routes, inputs.items) if scenario.comfortable_stress else routes


def own_item_routes(inputs: PlanInputs, scenario: Scenario) -> pl.Series:
    """The `segments` of the `item_routes` of the inputs' own routes, which are worked out once."""
    key = ("item routes", bool(scenario.comfortable_stress))
    if key not in inputs.own_memo:
        inputs.own_memo[key] = item_routes(inputs.routes, inputs, scenario)["segments"]
    return inputs.own_memo[key]


def over_items(routes: pl.DataFrame, inputs: PlanInputs) -> pl.DataFrame:
    """The routes with rows of the inputs' `items`, and no longer of their `segments`.

    A lane includes the junctions along it, so a crossing is left out where the street on either side would get one.
    """
    if inputs.crossings.is_empty():
        return routes
    items = inputs.items
    flat = FlatRoutes.of(routes["segments"])
    flat = FlatRoutes(flat.first.astype(np.int64), flat.segment.astype(np.int32))
    row = np.flatnonzero(items["kind"] != "crossing").astype(np.int32)
    gets_lane = (pl.col("kind") == "street") & ~pl.col("existing") & (pl.col("new_facility") != "calmed")
    flags = [items.select(flag).to_series().to_numpy(writable=True) for flag in (gets_lane, pl.col("existing"))]
    result = FlatRoutes(np.zeros_like(flat.first), np.empty(2 * len(flat.segment), np.int32))
    _insert_crossings(flat, _members(inputs), row, flags[0], flags[1], result)
    return routes.with_columns(segments=FlatRoutes(result.first, result.segment[: result.first[-1]].copy()).column())


def without_jogs(routes: pl.DataFrame, items: pl.DataFrame) -> pl.DataFrame:
    """The routes without each stretch of up to `JOG_M` metres of street that lies between two `existing` items."""
    flat = FlatRoutes.of(routes["segments"])
    first = flat.first.astype(np.int64)
    positions = flat.segment.astype(np.int32)  # Both are copies, which are shortened in place.
    length_m = items.select(pl.when(pl.col("kind") == "crossing").then(np.inf).otherwise("length_m")).to_series()
    _remove_jogs(first, positions, items["existing"].to_numpy(writable=True), length_m.to_numpy(writable=True))
    return routes.with_columns(segments=FlatRoutes(first, positions[: first[-1]]).column())


def _members(inputs: PlanInputs) -> _Members:
    crossings = inputs.crossings.with_columns(
        row=inputs.items["segment_id"].search_sorted(inputs.crossings["segment_id"])
    )
    parts = [crossings.select("row", member=name, part=part).explode("member") for part, name in enumerate(_PARTS)]
    members = pl.concat(parts).drop_nulls().sort("member", "row", "part")
    segment = inputs.segments["segment_id"].search_sorted(members["member"]).to_numpy().astype(np.int64)
    crossing, part = (members[column].to_numpy().astype(np.int32) for column in ("row", "part"))
    return _Members(starts_of(segment, inputs.segments.height), crossing, part)


@compiled
def _insert_crossings(
    routes: FlatRoutes,
    members: _Members,
    row: np.ndarray,
    gets_lane: np.ndarray,
    existing: np.ndarray,
    result: FlatRoutes,
) -> None:
    kept = 0
    for route in range(len(routes.first) - 1):
        step = routes.first[route]
        end = routes.first[route + 1]
        while step < end:
            here = row[routes.segment[step]]
            result.segment[kept] = here
            kept += 1
            crossing, far_side = _crossing_after(routes.segment, step, end, members)
            step += 1
            if crossing < 0 or gets_lane[here] or gets_lane[row[routes.segment[far_side]]]:
                continue
            for inner in range(step, far_side):
                if existing[row[routes.segment[inner]]]:
                    result.segment[kept] = row[routes.segment[inner]]
                    kept += 1
            if not existing[crossing]:
                result.segment[kept] = crossing
                kept += 1
            step = far_side
        result.first[route + 1] = kept


@inlined
def _crossing_after(segments: np.ndarray, step: int, end: int, members: _Members) -> tuple[int, int]:
    """The crossing that a route takes from this step, and the step on its far side. The crossing is -1 for none."""
    for member in range(members.first[segments[step]], members.first[segments[step] + 1]):
        crossing = members.crossing[member]
        if members.part[member] == _INNER:
            continue
        for later in range(step + 1, end):
            part = _part_in(members, segments[later], crossing)
            if part > _INNER and part != members.part[member]:
                return crossing, later
            if part != _INNER:
                break
    return -1, step


@inlined
def _part_in(members: _Members, segment: int, crossing: int) -> int:
    for member in range(members.first[segment], members.first[segment + 1]):
        if members.crossing[member] == crossing:
            return members.part[member]
    return _NO_PART


@compiled
def _remove_jogs(first: np.ndarray, positions: np.ndarray, existing: np.ndarray, length_m: np.ndarray) -> None:
    kept = 0
    for route in range(len(first) - 1):
        start = first[route]
        first[route] = kept
        gap_start = kept
        gap_m = np.inf  # What comes before a route's first existing segment is no jog.
        for step in range(start, first[route + 1]):
            segment = positions[step]
            if existing[segment]:
                if gap_m <= JOG_M:
                    kept = gap_start
                gap_start = kept + 1
                gap_m = 0.0
            else:
                gap_m += length_m[segment]
            positions[kept] = segment
            kept += 1
    first[-1] = kept
