"""Divided streets: which carriageway stands for the street, and which piece of it lies across from the other.

1. A piece *faces* the nearest piece of an opposite carriageway that lies abreast of it.
2. Blocks are sorted into two sides. Blocks that face each other are on opposite sides, and a block is on the same
   side as the one that it continues. So one side runs unbroken for the whole length of a divided street.
3. The side with more blocks is kept, as it has more junctions. The other counts for it, piece by piece.
"""

import numpy as np
import polars as pl

from laneplan.tasks.graph.geometry import Plane
from laneplan.tasks.streets.nearby import Straights
from laneplan.tasks.streets.pieces import LINE, PIECE_M

_NAMESAKE_REACH_M = 45.0  # Between carriageways of one name.
_OTHER_REACH_M = 25.0  # Between those that share only their class, or whose direction is unknown.
_LEAST_GAP_M = 3.0
_ABREAST_M = 6.0
_AS_NEAR_M = 6.0
_PARALLEL = np.cos(np.radians(40))
_ONWARD = np.cos(np.radians(60))
_MIN_RUN_M = 60.0
_MOST = 0.5


def across_the_median(streets: pl.DataFrame, every_piece: pl.DataFrame, plane: Plane) -> pl.Series:
    """For each piece of a carriageway that is not kept, the `piece` that it counts for. Null for all others.

    `streets` are pieces in order along their `chain`. `every_piece` has their traits, among them the node that traffic
    heads for as `head`.
    """
    traits = every_piece.select("head", "roundabout", "road_class", "tunnel", "quiet")
    streets = streets.select(*LINE, "piece", "chain", "name").hstack(traits[streets["piece"]])
    has_one_ways = streets["head"].is_not_null().any()
    possible = pl.col("head" if has_one_ways else "name").is_not_null() & ~pl.col("roundabout")
    pieces = streets.filter(pl.col("chain").is_in(streets.filter(possible)["chain"].implode()))
    pieces = pieces.with_columns(possible=possible)
    straights = Straights.of(pieces, plane)
    facing = _facing(pieces, straights) if pieces.height else pl.DataFrame()
    if facing.is_empty():
        return pl.Series("across", [None] * streets.height, pl.Int64)

    given_up = _blocks_given_up(pieces, straights, facing)
    facing = facing.filter(pl.col("chain").is_in(given_up), ~pl.col("other_chain").is_in(given_up))
    pieces = pieces.join(facing.select("piece", "across"), on="piece", how="left", maintain_order="left")
    pieces = pieces.with_columns(across=_whole_runs())
    return streets["piece"].replace_strict(pieces["piece"], pieces["across"], default=None, return_dtype=pl.Int64)


def _facing(pieces: pl.DataFrame, straights: Straights) -> pl.DataFrame:
    """A row for each piece that faces another: `piece`, `chain`, `length_m`, `across` and `other_chain`."""
    from scipy.spatial import KDTree

    rows = np.flatnonzero(pieces["possible"])
    tree = KDTree(straights.middle[rows], balanced_tree=False)
    pairs = rows[tree.query_pairs(_NAMESAKE_REACH_M + PIECE_M / 2, output_type="ndarray")]
    flow = _flow(pieces, straights)
    cosine = (flow[pairs[:, 0]] * flow[pairs[:, 1]]).sum(axis=1)
    has_one_ways = pieces["head"].is_not_null().any()
    pairs = pairs[(-cosine if has_one_ways else np.abs(cosine)) >= _PARALLEL]
    own, other = np.vstack([pairs, pairs[:, ::-1]]).T
    beyond_m, aside_m = straights.offsets(other, straights.middle[own])

    columns = pieces.select("piece", "chain", "length_m", "name", "road_class", "tunnel", "quiet")
    table = columns[own].hstack(columns[other].select(pl.all().name.prefix("other_")))
    table = table.with_columns(gap_m=np.hypot(beyond_m, aside_m)).filter(beyond_m <= _ABREAST_M)

    def same(column: str) -> pl.Expr:
        return (pl.col(column) == pl.col(f"other_{column}")).fill_null(False)

    gap_m = pl.col("gap_m")
    if has_one_ways:
        namesakes = same("name") & same("quiet") & (gap_m <= _NAMESAKE_REACH_M)
        unnamed = pl.col("name").is_null() & pl.col("other_name").is_null()
        alike = same("road_class") & (unnamed | ~pl.col("quiet")) & (gap_m <= _OTHER_REACH_M)
        matches = namesakes | alike
    else:
        matches = same("name") & same("road_class") & (gap_m <= _OTHER_REACH_M) & (gap_m >= _LEAST_GAP_M + _ABREAST_M)
    table = table.filter(matches, same("tunnel"), ~same("chain")).sort("gap_m", "piece", "other_piece")
    table = table.unique("piece", keep="first", maintain_order=True)
    # A frontage road also has the far carriageway abreast of it, but that one has a nearer opposite.
    least_gap_m = pl.col("other_piece").replace_strict(table["piece"], table["gap_m"], default=np.inf)
    table = table.filter(gap_m <= least_gap_m + _AS_NEAR_M)
    return table.select("piece", "chain", "length_m", "other_chain", across="other_piece")


def _flow(pieces: pl.DataFrame, straights: Straights) -> np.ndarray:
    """Each piece's heading, turned the way that traffic goes."""
    backward = (pieces["head"] == pieces["from_node"]).fill_null(False).to_numpy()
    return np.where(backward[:, None], -straights.heading, straights.heading)


def _blocks_given_up(pieces: pl.DataFrame, straights: Straights, facing: pl.DataFrame) -> list[int]:
    opposite = facing.group_by("chain", "other_chain").agg(pl.col("length_m").sum().round(3))
    opposite = opposite.sort("length_m", "chain", "other_chain", descending=True)
    blocks = np.union1d(opposite["chain"], opposite["other_chain"])
    sides = _Sides(blocks.tolist())
    for block, other, _ in opposite.iter_rows():
        sides.relate(block, other, opposite=True)
    for block, other in _continuations(pieces, straights, blocks):
        sides.relate(block, other, opposite=False)

    # Between sides with as many blocks, the one further north or east is kept, whatever the order of the file.
    places = pieces.select("chain", "length_m", place=straights.middle @ (0.6, 0.8))
    places = places.join(sides.frame(), on="chain")
    mean_place = (pl.col("place") * pl.col("length_m")).sum() / pl.col("length_m").sum()
    ranked = places.group_by("street", "side").agg(pl.col("chain").unique(), place=mean_place)
    ranked = ranked.sort(pl.col("chain").list.len(), "place").unique("street", keep="first")
    return ranked["chain"].explode().to_list()


def _continuations(pieces: pl.DataFrame, straights: Straights, blocks: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of these blocks of which one carries on where the other ends, the straightest first."""
    pieces = pieces.with_columns(east=straights.heading[:, 0], north=straights.heading[:, 1])
    pieces = pieces.filter(np.isin(pieces["chain"], blocks))
    firsts = pieces.filter(pl.col("chain").is_first_distinct())
    lasts = pieces.filter(pl.col("chain").is_last_distinct())
    ends = pl.concat(
        [
            firsts.select("chain", "head", "east", "north", node="from_node"),
            lasts.select("chain", "head", -pl.col("east"), -pl.col("north"), node="to_node"),
        ]
    ).with_columns(arrives=pl.col("head") == pl.col("node"))
    onward = -(pl.col("east") * pl.col("east_right") + pl.col("north") * pl.col("north_right"))
    same_flow = (pl.col("arrives") != pl.col("arrives_right")).fill_null(True)
    pairs = ends.join(ends, on="node").with_columns(onward=onward.round(6))
    pairs = pairs.filter(pl.col("chain") < pl.col("chain_right"), same_flow, pl.col("onward") >= _ONWARD)
    return pairs.sort("onward", "chain", "chain_right", descending=True).select("chain", "chain_right").rows()


def _whole_runs() -> pl.Expr:
    """`across` without specks: a short stretch does as the rest of its block does."""
    length = pl.col("length_m")
    faces = pl.col("across").is_not_null()
    is_short = length.sum().over(pl.struct("chain", faces).rle_id()) < _MIN_RUN_M
    mostly_faces = (length * faces).sum().over("chain") >= _MOST * length.sum().over("chain")
    filled = pl.col("across").forward_fill().backward_fill().over("chain")
    return pl.when(~is_short).then("across").when(mostly_faces).then(filled)


class _Sides:
    """Blocks gathered into streets of two sides. A relation that contradicts the earlier ones is passed over."""

    def __init__(self, blocks: list[int]):
        self._street = {block: block for block in blocks}
        self._side = dict.fromkeys(blocks, False)
        self._members = {block: [block] for block in blocks}

    def relate(self, block: int, other: int, *, opposite: bool) -> None:
        if self._street[block] == self._street[other]:
            return
        must_swap = (self._side[block] != self._side[other]) != opposite
        smaller, larger = sorted((self._street[block], self._street[other]), key=lambda s: len(self._members[s]))
        for member in self._members.pop(smaller):
            self._street[member] = larger
            self._side[member] ^= must_swap
            self._members[larger].append(member)

    def frame(self) -> pl.DataFrame:
        rows = [(block, street, self._side[block]) for block, street in self._street.items()]
        return pl.DataFrame(rows, ["chain", "street", "side"], orient="row")
