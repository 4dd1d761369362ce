"""The arrays in which the matcher's search reads the streets and keeps its hypotheses."""

from typing import NamedTuple

import numpy as np

from laneplan.tasks.graph.graph import Arcs

CELL_M = 64.0
CELL_ROW = 2**24
OFF_MAP = -1  # In place of an arc.
ENTERED, SKIPPED = -1, -2  # In place of a point.

# `point` is the observation that the record explains, or ENTERED at the start of an arc, or SKIPPED for an outlier.
# The drift is the GPS error that the hypothesis expects to persist, and `error` the observation's distance.
RECORD = np.dtype(
    [(name, "i4") for name in ("arc", "vertex", "parent", "point")]
    + [(name, "f8") for name in ("at", "cost", "drift_x", "drift_y", "error")],
    align=True,
)
# By arc, each valid while its mark is the current one: its best state, its cheapest entry, and its cheapest exit.
LABEL = np.dtype(
    [(name, "i4") for name in ("state_mark", "state", "entry_mark", "exit_mark", "exit_record", "settled_mark")]
    + [(name, "f8") for name in ("entry_cost", "exit_cost", "exit_m")],
    align=True,
)
# A straight piece of an arc: where it begins, also along the arc, its length, and its direction as a unit vector.
PIECE = np.dtype([(name, "f8") for name in ("x", "y", "start", "length", "east", "north")])
# The running values of the search for one point.
STEP = np.dtype(
    [(name, "i8") for name in ("mark", "point", "records", "heap", "states", "full")]
    + [(name, "f8") for name in ("x", "y", "east", "north", "weight", "best", "beam", "reach_m")]
)


class Streets(NamedTuple):
    arcs: Arcs
    unit: np.ndarray  # By arc: the cost of a metre.
    pieces: np.ndarray  # By vertex of `arcs`: the `PIECE` that begins there.
    cells: np.ndarray  # Ascending keys of grid cells, one for each link that passes through.
    cell_links: np.ndarray


def pieces_of(arcs: Arcs) -> np.ndarray:
    steps = np.diff(arcs.vertices, axis=0, append=arcs.vertices[-1:])
    length = steps[:, 2:].clip(1e-9)
    return np.hstack([arcs.vertices, length, steps[:, :2] / length]).view(PIECE).ravel()


class Scratch(NamedTuple):
    step: np.ndarray
    records: np.ndarray
    labels: np.ndarray
    states: np.ndarray  # The arcs that have a state for this point.
    live: np.ndarray  # The records of the states of the point before.
    keys: np.ndarray
    items: np.ndarray

    @classmethod
    def of_size(cls, arcs: int, records: int) -> "Scratch":
        lists = np.empty(arcs, np.int64), np.empty(arcs, np.int64), np.empty(8 * arcs), np.empty(8 * arcs, np.int64)
        return cls(np.zeros(1, STEP), np.empty(records, RECORD), np.zeros(arcs, LABEL), *lists)
