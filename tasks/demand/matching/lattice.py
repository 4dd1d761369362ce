"""The arrays in which the matcher's search reads the streets and keeps its hypotheses."""

from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.tasks.demand.matching.parameters import HmmParameters
from laneplan.tasks.network.graph.geometry import spread
from laneplan.tasks.network.graph.graph import Arcs, Graph

CELL_M = 64.0
CELL_ROW = 2**24
OFF_MAP = -1  # In place of an arc.
ENTERED, SKIPPED = -1, -2  # In place of a point.

# `point` is the observation that the record explains, or ENTERED at the start of an arc, or SKIPPED for an outlier.
# The drift is the GPS error that the hypothesis expects to persist, and `error` the observation's distance.
RECORD = np.dtype(
    [("arc", "i4"), ("vertex", "u4"), ("parent", "i4"), ("point", "i4")]
    + [(name, "f8") for name in ("at", "cost", "drift_x", "drift_y", "error")],
    align=True,
)
# By arc, each valid while its mark is the current one: its best state, its cheapest entry, and its cheapest exit.
LABEL = np.dtype(
    [(name, "u4") for name in ("state_mark", "state", "entry_mark", "exit_mark", "exit_record", "settled_mark")]
    + [(name, "f8") for name in ("entry_cost", "exit_cost", "exit_m")],
    align=True,
)
# A straight piece of an arc: where it begins, also along the arc, its length, and its direction as a unit vector.
PIECE = np.dtype([(name, "f8") for name in ("x", "y", "start", "length", "east", "north")])
# An arc: its ranges of pieces and of turns, its length, the cost of a metre on it, and where it ends.
WAY = np.dtype(
    [(name, "u4") for name in ("first_piece", "end_piece", "first_turn", "end_turn")]
    + [(name, "f8") for name in ("length", "unit", "end_x", "end_y")]
)
TURN = np.dtype([("onto", "u4"), ("cost", "f8")], align=True)
# The running values of the search for one point.
STEP = np.dtype(
    [(name, "u4") for name in ("mark", "point", "records", "heap", "states", "full", "sparse")]
    + [(name, "f8") for name in ("x", "y", "east", "north", "weight", "best", "beam", "reach_m")]
)


class Streets(NamedTuple):
    arcs: Arcs
    ways: np.ndarray  # By arc: its `WAY`.
    turns: np.ndarray  # Each `TURN` from the end of an arc, the cheapest first.
    pieces: np.ndarray  # By vertex of `arcs`: the `PIECE` that begins there.
    cells: np.ndarray  # Ascending keys of grid cells, one for each link that passes through.
    cell_links: np.ndarray


def streets_of(graph: Graph, model: HmmParameters) -> Streets:
    arcs = graph.arcs
    turn_counts = np.diff(arcs.first_out)[arcs.head]
    ways = np.empty(len(arcs.head), WAY)
    ways["first_piece"] = arcs.first_vertex[:-1]
    ways["end_piece"] = arcs.first_vertex[1:] - 1
    ways["end_turn"] = np.cumsum(turn_counts)
    ways["first_turn"] = ways["end_turn"] - turn_counts
    ways["length"] = arcs.length
    ways["unit"] = model.per_metre * graph.cost**model.cost_power
    ways["end_x"], ways["end_y"] = arcs.vertices[ways["end_piece"], :2].T
    return Streets(arcs, ways, _turns(arcs, turn_counts, model), _pieces(arcs), *_grid(graph))


def _turns(arcs: Arcs, counts: np.ndarray, model: HmmParameters) -> np.ndarray:
    arc, rank = spread(counts)
    onto = arcs.out[arcs.first_out[arcs.head[arc]] + rank]
    bend = 1 + (arcs.heading[arc ^ 1] * arcs.heading[onto]).sum(axis=1)
    turns = np.empty(len(arc), TURN)
    turns["onto"] = onto
    turns["cost"] = np.where(onto == arc ^ 1, model.u_turn, model.turn * bend)
    return turns[np.lexsort((turns["cost"], arc))]


def _grid(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    arc, position = graph.sample(np.arange(0, len(graph.cost), 2), CELL_M / 4)
    column, row = (graph.xy_at(arc, position) // CELL_M).astype(np.int64).T
    grid = pl.DataFrame({"cell": column * CELL_ROW + row, "link": arc >> 1}).unique().sort("cell", "link")
    return np.array(grid["cell"]), np.array(grid["link"])


def _pieces(arcs: Arcs) -> np.ndarray:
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
        lists = np.empty(arcs, np.uint32), np.empty(arcs, np.uint32), np.empty(8 * arcs), np.empty(8 * arcs, np.uint32)
        return cls(np.zeros(1, STEP), np.empty(records, RECORD), np.zeros(arcs, LABEL), *lists)
