"""Sums over routes. Route r has the segments `segment[start[r]:start[r + 1]]`.

An index into `segment` is called a position. Large cities have 100 million, so nothing here makes
an array with a number for each.
"""

import numpy as np

from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.solver.arrays import Floats, Ints, in_parts


def sum_by_route(start: Ints, segment: Ints, by_segment: Floats) -> Floats:
    """For each route, the sum of a quantity over its segments."""
    sums = np.empty(len(start) - 1)
    in_parts(start, lambda first, end: _sum_routes(start, segment, by_segment, sums, first, end))
    return sums


def sum_by_segment(start: Ints, segment: Ints, by_route: Floats, segments: int) -> Floats:
    """For each segment, the sum of a quantity over the routes, counted each time that they pass."""

    def part(first: int, end: int) -> Floats:
        sums = np.zeros(segments)
        _sum_segments(start, segment, by_route, sums, first, end)
        return sums

    return np.sum(in_parts(start, part), axis=0)


@compiled
def _sum_routes(start: Ints, segment: Ints, values: Floats, sums: Floats, first: int, end: int) -> None:
    for route in range(first, end):
        total = 0.0
        for position in range(start[route], start[route + 1]):
            total += values[segment[position]]
        sums[route] = total


@compiled
def _sum_segments(start: Ints, segment: Ints, values: Floats, sums: Floats, first: int, end: int) -> None:
    for route in range(first, end):
        value = values[route]
        if value != 0.0:
            for position in range(start[route], start[route + 1]):
                sums[segment[position]] += value
