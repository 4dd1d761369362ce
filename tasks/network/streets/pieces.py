"""Ways cut into short straight pieces, and pieces strung into chains."""

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.geometry import distance_m, spread, wkb_lines
from laneplan.tasks.network.streets.ways import stable_ids

PIECE_M = 20.0
START = ("lon0", "lat0")
END = ("lon1", "lat1")
LINE = ("from_node", "to_node", *START, *END, "drawn0", "drawn1", "length_m")
_MAX_STRAIGHT_M = 50_000  # Two neighbouring vertices further apart than this are a slip of the mapper's.
_OPPOSITES = {"from_node": "to_node", "lon0": "lon1", "lat0": "lat1", "drawn0": "drawn1"}
_OPPOSITES |= {second: first for first, second in _OPPOSITES.items()}


def straights(vertices: pl.DataFrame) -> pl.DataFrame:
    """A row for each two neighbouring vertices of a way."""
    pairs = vertices.select(
        "way",
        from_node="node",
        to_node=pl.col("node").shift(-1),
        lon0="lon",
        lat0="lat",
        lon1=pl.col("lon").shift(-1),
        lat1=pl.col("lat").shift(-1),
    ).filter(pl.col("way") == pl.col("way").shift(-1), pl.col("from_node") != pl.col("to_node"))
    measured = pairs.with_columns(length_m=distance_m(*map(pl.col, (*START, *END))))
    return measured.filter(pl.col("length_m") < _MAX_STRAIGHT_M)


def shortened(pieces: pl.DataFrame) -> pl.DataFrame:
    """Cut to at most `PIECE_M`. `drawn0` and `drawn1` are false at the ends that this adds."""
    counts = np.ceil(pieces["length_m"].to_numpy() / PIECE_M).astype(np.int64).clip(1)
    row, rank = spread(counts)
    pieces = pieces[row]
    count = counts[row]
    first = pieces["from_node"].to_numpy()
    last = pieces["to_node"].to_numpy()
    start = pieces.select(START).to_numpy()
    end = pieces.select(END).to_numpy()
    columns = {"length_m": pieces["length_m"].to_numpy() / count}
    for side, name in enumerate(("from_node", "to_node")):
        step = rank + side
        step_from_lower = np.where(first < last, step, count - step)  # So that ids do not depend on the direction.
        added = stable_ids(np.minimum(first, last), np.maximum(first, last), step_from_lower)
        lon, lat = (start + (end - start) * (step / count)[:, None]).T
        node = np.select([step == 0, step == count], [first, last], added)
        columns |= {name: node, f"lon{side}": lon, f"lat{side}": lat, f"drawn{side}": step % count == 0}
    return pieces.with_columns(**columns)


def nodes_of(pieces: pl.DataFrame) -> np.ndarray:
    """Each piece's first node and then its last, so that end `2 * piece + 1` is the last."""
    return pieces.select("from_node", "to_node").to_numpy().ravel()


def chained(pieces: pl.DataFrame, cuts: np.ndarray | None = None, within: str | None = None) -> pl.DataFrame:
    """The pieces in order along maximal chains, each turned to point along its `chain`.

    A chain ends at the nodes in `cuts`, and where other than two pieces with the same `within` meet.
    """
    node = nodes_of(pieces)
    group = pieces[within].to_numpy().repeat(2) if within else np.zeros(len(node), np.int64)
    ends = pl.DataFrame({"node": node, "group": group}).with_row_index("end").sort("node", "group", "end")
    order = ends["end"].to_numpy().astype(np.int64)
    meets_next = (np.diff(node[order]) == 0) & (np.diff(group[order]) == 0)
    meets_third = np.append(False, meets_next[:-1]) | np.append(meets_next[1:], False)
    twos = np.flatnonzero(meets_next & ~meets_third)
    if cuts is not None:
        twos = twos[~np.isin(node[order[twos]], cuts)]
    partner = np.full(len(node), -1)
    partner[order[twos]] = order[twos + 1]
    partner[order[twos + 1]] = order[twos]
    drawn = pieces.select("drawn0", "drawn1").to_numpy().ravel()
    loose_ends = order[partner[order] < 0]
    entered, chain = _walk(partner, np.concatenate([loose_ends, order[drawn[order]]]))
    turned = pl.lit(pl.Series(entered & 1 == 1))
    swaps = {a: pl.when(turned).then(b).otherwise(a) for a, b in _OPPOSITES.items() if a in pieces.columns}
    return pieces[entered >> 1].with_columns(**swaps, chain=chain)


def chain_lines(pieces: pl.DataFrame) -> pl.Series:
    """The WKB line of each chain, through its ends and the vertices that the street file has."""
    chain = pieces["chain"].to_numpy()
    opens = np.diff(chain, prepend=-1) != 0
    closes = np.diff(chain, append=-1) != 0
    kept = np.column_stack([opens, closes | pieces["drawn1"].to_numpy()]).ravel()
    return wkb_lines(pieces.select(*START, *END).to_numpy().reshape(-1, 2)[kept].round(9), chain.repeat(2)[kept])


def _walk(partner: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The end by which each piece is entered, and its chain. Rings open at the first of `starts` that is on them."""
    next_end = partner.tolist()
    done = bytearray(len(partner) // 2)
    entered: list[int] = []
    firsts = []
    for end in starts.tolist():
        if not done[end >> 1]:
            firsts.append(len(entered))
        while end >= 0 and not done[end >> 1]:
            done[end >> 1] = True
            entered.append(end)
            end = next_end[end ^ 1]
    return np.array(entered, np.int64), spread(np.diff(np.array([*firsts, len(entered)])))[0]
