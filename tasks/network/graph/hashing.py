"""Numbers that look random and follow from their input alone, on any machine and in any release."""

import numpy as np


def mixed(*columns: np.ndarray | int) -> np.ndarray:
    """An unsigned 64-bit number for each row of integers, by the mixing steps of SplitMix64."""
    state: np.ndarray = np.zeros(np.shape(columns[0]), np.uint64)
    for column in columns:
        state = state + np.asarray(column).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
        state ^= state >> 31
    return state


def uniform(*columns: np.ndarray | int) -> np.ndarray:
    """A number from 0 up to 1 for each row of integers."""
    return (mixed(*columns) >> 11) / 2.0**53
