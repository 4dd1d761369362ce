"""A binary heap for compiled searches, held in two arrays."""

import numpy as np

from laneplan.tasks.compiled import inlined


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
