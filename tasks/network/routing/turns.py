"""The ways on from each arc: which are turns, and how hard a road each has to cross.

A crossing's cost is counted in multiples of one with a signal, which studies put at about 30 m. Those without follow
Broach and others (2012) and the model of Los Angeles. They depend on the crossed road's traffic, never on a lane.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.geometry import spread, starts_of
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing import legacy

TURN_COSINE = float(np.cos(np.radians(45)))
BUSY_STRESS = 3

_BY_STRESS = {1: 2.0, 2: 3.0, 3: 5.0, 4: 14.0}
_BY_VEHICLES = {20_000: 14.0, 10_000: 4.0, 5_000: 3.0}  # From so many a day.


class Turns(NamedTuple):
    """U-turns are left out."""

    first: np.ndarray  # By arc, into the others.
    onto: np.ndarray
    is_turn: np.ndarray
    crossings: np.ndarray  # In multiples of a crossing with a signal.
    treated_crossings: np.ndarray  # The same once the crossing is treated.
    crossing_row: np.ndarray  # Of `Graph.crossings`, or -1.

    @property
    def from_arc(self) -> np.ndarray:
        return np.arange(len(self.first) - 1).repeat(np.diff(self.first))


class Costs(NamedTuple):
    arc: np.ndarray  # By arc, for all of it.
    turn: np.ndarray  # In the order of `Turns`.


def turns_of(graph: Graph) -> Turns:
    arcs = graph.arcs
    degree = np.diff(arcs.first_out)
    arc, rank = spread(degree[arcs.head])
    onto = arcs.out[arcs.first_out[arcs.head[arc]] + rank]
    is_onward = onto != arc ^ 1
    arc = arc[is_onward]
    onto = onto[is_onward]
    node = arcs.head[arc]
    cosine = -(arcs.heading[arc ^ 1] * arcs.heading[onto]).sum(axis=1)
    is_turn = (degree[node] > 2) & (cosine < TURN_COSINE)
    if legacy.is_unrated(graph):
        crossings = legacy.unrated_crossings(graph, busyness_of(graph.segments), arc, onto)
    else:
        crossings = _crossings(graph, arc, onto)
    return Turns(starts_of(arc, len(arcs.head)), onto.astype(np.int32), is_turn, *crossings)


def turn_numbers(graph: Graph, turns: Turns, arc: np.ndarray, onto: np.ndarray) -> np.ndarray:
    """Where the turn from each arc onto the next stands in `turns`."""
    arcs = graph.arcs
    rank = np.empty(len(arcs.out), np.int64)
    rank[arcs.out] = np.arange(len(arcs.out)) - arcs.first_out[:-1].repeat(np.diff(arcs.first_out))
    return turns.first[arc] + rank[onto] - (rank[onto] > rank[arc ^ 1])


def crossing_multiple() -> pl.Expr:
    """Of a row of `CROSSINGS`. Where signals are unknown, it is that of an easy crossing without one."""
    by_stress = pl.col("stress").fill_null(1).replace_strict(_BY_STRESS, return_dtype=pl.Float64)
    by_vehicles = (pl.when(pl.col("vehicles_per_day") >= least).then(cost) for least, cost in _BY_VEHICLES.items())
    uncontrolled = pl.max_horizontal(by_stress, pl.when(pl.col("control") == "none").then(pl.coalesce(by_vehicles)))
    is_stopped = pl.col("control").is_in(["signal", "all_way_stop"])
    return pl.when(is_stopped).then(1.0).otherwise(uncontrolled)


def busyness_of(segments: pl.DataFrame) -> np.ndarray:
    """By segment: 1 for a street whose traffic is of stress 3, 2 for one of stress 4, and otherwise 0."""
    stress = pl.coalesce("bare_stress", "stress")
    level = pl.when(pl.col("kind") == "street").then((stress - BUSY_STRESS + 1).clip(0)).otherwise(0)
    return segments.select(level.cast(pl.Int8)).to_series().to_numpy()


def _crossings(graph: Graph, arc: np.ndarray, onto: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last three fields of `Turns`, from the network's table of crossings."""
    listed = graph.crossings.with_row_index("row").select("row", "turns", multiple=crossing_multiple())
    listed = listed.explode("turns").drop_nulls().unnest("turns")
    links = {"low": pl.min_horizontal("from_link", "to_link"), "high": pl.max_horizontal("from_link", "to_link")}
    listed = listed.with_columns(**links).unique(["node", "low", "high"], keep="first", maintain_order=True)
    turns = pl.DataFrame({"node": graph.node_ids[graph.arcs.head[arc]], "from_link": arc >> 1, "to_link": onto >> 1})
    turns = turns.select("node", **links).join(listed, on=["node", "low", "high"], how="left", maintain_order="left")
    share = turns["share"].fill_null(0.0).to_numpy().astype(np.float32)
    row = turns["row"].cast(pl.Int32).fill_null(-1).to_numpy(writable=True)
    return share * turns["multiple"].fill_null(0.0).to_numpy().astype(np.float32), share, row
