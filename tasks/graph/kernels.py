"""What the compiled searches share: how they are compiled, a binary heap, and threads to run them on."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba
import numpy as np

T = TypeVar("T")
R = TypeVar("R")

# Kernels allocate nothing, so they do without reference counts, which would cost more than their own work.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
kernel: Any = numba.njit(cache=True, nogil=True, **_OPTIONS)
# For the steps of a kernel: a call would copy every array's header, which costs more than the step.
inlined: Any = numba.njit(**_OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True})


def in_threads(work: Callable[[T], R], jobs: Iterable[T], threads: int | None = None) -> list[R]:
    """The results in the jobs' order. By default there is a thread a core, or NUMBA_NUM_THREADS of them."""
    with ThreadPoolExecutor(threads or numba.config.NUMBA_NUM_THREADS) as pool:  # type: ignore[attr-defined]
        return list(pool.map(work, jobs))


@inlined
def push(keys: np.ndarray, items: np.ndarray, size: int, key: float, item: int) -> int:
    """Add to a heap of `size` entries, and return its new size."""
    slot = size
    while slot > 0 and keys[(slot - 1) >> 1] > key:
        keys[slot], items[slot] = keys[(slot - 1) >> 1], items[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    keys[slot], items[slot] = key, item
    return size + 1


@inlined
def pop(keys: np.ndarray, items: np.ndarray, size: int) -> int:
    """Remove the least entry, which is the first, and return the heap's new size."""
    size -= 1
    slot, child = 0, 1
    while child < size:
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[size]:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slot, child = child, 2 * child + 1
    keys[slot], items[slot] = keys[size], items[size]
    return size
