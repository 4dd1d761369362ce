"""Names for the array types of this stage, and small operations on such arrays."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from laneplan.tasks.compiled import in_threads

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Result = TypeVar("Result")

HASH_MULTIPLIER = 6364136223846793005  # Knuth's.
THREADED_POSITIONS = 4_000_000
PARTS = 2  # The same on every machine, so that sums round alike.


def running_sum(steps: Floats) -> Floats:
    """The sums of the first 0, 1, 2... steps."""
    return np.concatenate([[0.0], np.cumsum(steps)])


def starts_of(counts: Ints) -> Ints:
    """Where lists of these lengths begin when laid end to end, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def read_only(values: Ints) -> Ints:
    """Polars lends its arrays read-only. Marking ours alike saves compiling each loop twice."""
    view = values.view()
    view.flags.writeable = False
    return view


def in_parts(start: Ints, work: Callable[[int, int], Result]) -> list[Result]:
    """Call `work(first, end)` on ranges that cover the lists, in threads if there is much to do."""
    count = len(start) - 1
    if start[-1] < THREADED_POSITIONS:
        return [work(0, count)]
    cuts = np.searchsorted(start, start[-1] * np.arange(PARTS) // PARTS).tolist()
    return in_threads(lambda part: work(*part), pairwise([*cuts, count]))
