"""The utility f(s) of a run of size s, in one form that compiled loops can read.

    f(s) = s·α^s, or a table of straight lines,   for s < S
    f(s) = f(S) + f′(S)·(s − S),                  from the saturation size S on

A *shape* is the array [ln α, S, f(S), f′(S)]. A table's shape goes on with the size, value and
slope at which each of its lines begins. The adjacency utility is the table max(s − λ, 0), on
segments whose sizes are each raised by λ.
"""

import math

import numpy as np

from laneplan.models.errors import InputError
from laneplan.models.planning import UNIT_M, Utility
from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.planning.solver.arrays import Floats, running_sum

RATE, STRAIGHT_FROM, VALUE_THERE, SLOPE_THERE, LINES = range(5)
LARGEST_UTILITY = 1e100  # The search squares utilities, and sums the squares.


@inlined
def run_utility(shape: Floats, size: float) -> float:
    """f(size)."""
    if size <= 0.0:
        return 0.0
    if size >= shape[STRAIGHT_FROM]:
        return shape[VALUE_THERE] + shape[SLOPE_THERE] * (size - shape[STRAIGHT_FROM])
    if len(shape) == LINES:
        return size * math.exp(shape[RATE] * size)
    low = 0
    high = (len(shape) - LINES) // 3
    while high - low > 1:
        middle = (low + high) // 2
        if shape[LINES + 3 * middle] <= size:
            low = middle
        else:
            high = middle
    line = LINES + 3 * low
    return shape[line + 1] + shape[line + 2] * (size - shape[line])


def run_utilities(shape: Floats, sizes: Floats) -> Floats:
    """f of each size."""
    values = np.empty(len(sizes))
    _fill_utilities(shape, sizes, values)
    return values


@compiled
def _fill_utilities(shape: Floats, sizes: Floats, values: Floats) -> None:
    for index in range(len(sizes)):
        values[index] = run_utility(shape, sizes[index])


def sizes_of(utility: Utility, length_m: Floats) -> Floats:
    """What each segment adds to the size of a run."""
    sizes = length_m / UNIT_M if utility.size == "length" else np.ones(len(length_m))
    return sizes + (utility.pair_bonus or 0.0)


def shape_of(utility: Utility, longest: float) -> Floats:
    """The utility's shape, for runs of a size up to `longest`."""
    saturation = utility.saturation_km * 1000 / UNIT_M
    if utility.table is not None:
        sizes, values = np.array(utility.points).T
        with np.errstate(over="ignore"):
            slopes = np.diff(values) / np.diff(sizes)
        highest = slopes.max() * max(longest, 1.0)
        _refuse_overflow(math.log(max(highest, 1.0)), "the utility table", "Scale it down.")
        kept = sizes[:-1] < saturation
        return _table(sizes[:-1][kept], slopes[kept])
    if utility.pair_bonus:
        setting = f"lambda {utility.pair_bonus:g}"
        _refuse_overflow(8 * math.log(max(longest, 1.0)), setting, "Use one such as 2 or 10.")
        return _table(np.array([0.0, utility.pair_bonus]), np.array([0.0, 1.0]))
    rate = math.log(utility.alpha or 1.0)
    straight = min(saturation, longest) if rate else 0.0
    remedy = "Lower alpha (1.02 to 1.1 is usual), or the saturation length."
    _refuse_overflow(rate * straight + math.log1p(longest), f"alpha {utility.alpha}", remedy)
    growth = math.exp(rate * straight)
    return np.array([rate, straight, straight * growth, growth * (1 + rate * straight)])


def is_convex(shape: Floats) -> bool:
    slopes = shape[LINES + 2 :: 3]
    return bool((np.diff(slopes) >= -1e-12 * slopes[1:]).all())


def convex_cover(shape: Floats) -> Floats:
    """The table without its downward bends.

    What that adds to f is convex too, so no lane adds less under the cover than under the table.
    """
    slopes = shape[LINES + 2 :: 3]
    upward_bends = np.maximum(np.diff(slopes, prepend=0.0), 0.0)
    return _table(shape[LINES::3], np.cumsum(upward_bends))


def _table(sizes: Floats, slopes: Floats) -> Floats:
    values = running_sum(np.diff(sizes) * slopes[:-1])
    lines = np.column_stack([sizes, values, slopes])
    return np.concatenate([[0.0], lines[-1], lines.ravel()])


def _refuse_overflow(log_utility: float, setting: str, remedy: str) -> None:
    if log_utility > math.log(LARGEST_UTILITY):
        raise InputError(f"with {setting}, the utility of the longest route would overflow", remedy)
