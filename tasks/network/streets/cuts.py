"""Where a street is cut between its junctions."""

from bisect import bisect

import numpy as np
import polars as pl

from laneplan.tasks.network.streets.pieces import chained, nodes_of

_MIN_CUT_M = 40.0  # Between junctions, a street is never cut into anything shorter.
_MIN_PATH_CUT_M = 150.0  # A path that is not a cycle path cuts only long streets, into no less than this.
_MIN_FAR_SIDE_CUT_M = 80.0  # The same for a street that meets only the other carriageway.
_MIN_CHANGE_M = 80.0  # A name or a lane must hold for this long on both sides for its change to cut a street.


def street_cuts(streets: pl.DataFrame, paths: pl.DataFrame, side_paths: pl.DataFrame) -> np.ndarray:
    """The nodes at which a path joins a street, or at which its name or lane changes."""
    traits = pl.struct("chain", "name", "facility")
    streets = streets.select("from_node", "to_node", "drawn0", "drawn1", "length_m", "name", "facility")
    blocks = chained(streets).with_columns(run=traits.rle_id())
    lasting = pl.col("length_m").sum().over("run") >= _MIN_CHANGE_M
    blocks = blocks.with_columns(lasting=lasting)
    next_lasting = pl.when("lasting").then(traits).shift(-1).backward_fill().struct
    differs = next_lasting["name"].ne_missing(pl.col("name")) | (next_lasting["facility"] != pl.col("facility"))
    run_ends = pl.col("run") != pl.col("run").shift(-1)
    changes = pl.col("lasting") & run_ends & (next_lasting["chain"] == pl.col("chain")) & differs

    cycle_path = pl.col("to_node").is_in(_joints(paths.filter(facility="protected"), side_paths))
    any_path = pl.col("to_node").is_in(_joints(paths.filter(~pl.col("sidewalk")), side_paths))
    return _spaced(blocks, [(changes | cycle_path, _MIN_CUT_M), (any_path, _MIN_PATH_CUT_M)])


def far_side_cuts(kept: pl.DataFrame, given_up: pl.DataFrame) -> np.ndarray:
    """The nodes of kept carriageways that lie across from the junctions of the others."""
    at_junction = given_up.filter(pl.col("chain").is_first_distinct() | pl.col("chain").is_last_distinct())
    return _spaced(kept, [(pl.col("piece").is_in(at_junction["across"].implode()), _MIN_FAR_SIDE_CUT_M)])


def _spaced(chains: pl.DataFrame, reasons: list[tuple[pl.Expr, float]]) -> np.ndarray:
    """The last nodes of the pieces that have a reason, where a cut leaves that reason's metres on each side."""
    along = pl.col("along")
    chains = chains.with_columns(along=pl.col("length_m").cum_sum())
    chains = chains.with_columns(
        start=(along - pl.col("length_m")).first().over("chain"),
        end=along.last().over("chain"),
    )
    taken = np.unique(chains.select("start", "end").to_numpy()).tolist()
    cuts = []
    for reason, least_m in reasons:
        inner = along.is_between(pl.col("start") + least_m, pl.col("end") - least_m)
        for node, position in chains.filter(reason, inner).select("to_node", "along").iter_rows():
            slot = bisect(taken, position)
            if min(position - taken[slot - 1], taken[slot] - position) >= least_m:
                taken.insert(slot, position)
                cuts.append(node)
    return np.array(cuts, np.int64)


def _joints(paths: pl.DataFrame, side_paths: pl.DataFrame) -> np.ndarray:
    """The nodes of these paths, and those one crossing away."""
    nodes = nodes_of(paths)
    crossings = nodes_of(side_paths).reshape(-1, 2)
    return np.append(nodes, crossings[np.isin(crossings, nodes).any(axis=1)])
