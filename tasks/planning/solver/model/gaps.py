"""The short gaps that riders cross between existing lanes.

A gap is a stretch of a ridden route that has no existing lane, begins where one existing lane ends,
and ends where another begins. A stretch that turns back on itself is no gap.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask, in_parts
from laneplan.tasks.planning.solver.model.problem import Problem

Gaps = dict[int, list[frozenset[int]]]
"""The gaps, each listed under its lowest segment."""


class _Rides(NamedTuple):
    start: Ints
    segment: Ints
    weight: Floats
    existing: Mask
    length_m: Floats
    token: Ints  # A random number for each segment. Their sum identifies a gap.


def gaps_of(problem: Problem) -> Gaps:
    """The gaps that are shorter than the problem's minimum project length."""
    minimum_m, gaps = problem.memo.get("gaps", (None, None))
    if minimum_m != problem.min_project_m:
        gaps = _find_gaps(problem)
        problem.memo["gaps"] = (problem.min_project_m, gaps)
    return gaps


def _find_gaps(problem: Problem) -> Gaps:
    start = problem.route_start
    token = np.random.default_rng(0).integers(1, 2**62, len(problem))
    rides = _Rides(start, problem.route_segments, problem.route_weight, problem.existing, problem.length_m, token)

    def part(first: int, end: int) -> Ints:
        found = np.empty(((start[end] - start[first]) // 2 + 1, 3), np.int64)
        recent = np.zeros(1 << 16, np.int64)
        return found[: _list_gaps(rides, problem.min_project_m, found, recent, first, end)].copy()

    found = np.concatenate(in_parts(start, part))
    _, distinct = np.unique(found[:, 0], return_index=True)
    gaps = defaultdict(list)
    for _, first, end in found[distinct].tolist():
        gap = frozenset(problem.route_segments[first:end].tolist())
        if len(gap) == end - first:
            gaps[min(gap)].append(gap)
    return dict(gaps)


@compiled
def _list_gaps(rides: _Rides, longest_m: float, found: Ints, recent: Ints, first: int, end: int) -> int:
    """Fill `found` with rows of (key, first position, end). `recent` keeps most repeats out."""
    count = 0
    for route in range(first, end):
        if rides.weight[route] == 0.0:
            continue
        last_lane = -1
        length_m = 0.0
        key = 0
        for position in range(rides.start[route], rides.start[route + 1]):
            segment = rides.segment[position]
            if not rides.existing[segment]:
                length_m += rides.length_m[segment]
                key += rides.token[segment]
                continue
            is_gap = 0 <= last_lane < position - 1 and rides.segment[last_lane] != segment
            slot = key & (len(recent) - 1)
            if is_gap and length_m < longest_m and recent[slot] != key:
                recent[slot] = key
                found[count, 0] = key
                found[count, 1] = last_lane + 1
                found[count, 2] = position
                count += 1
            last_lane = position
            length_m = 0.0
            key = 0
    return count
