"""Divided streets: which carriageway stands for the street, and which piece of it lies across from the other.

1. A piece *faces* the nearest piece of an opposite carriageway that lies abreast of it.
2. Blocks are sorted into two sides. Blocks that face each other are on opposite sides, and a block is on the same
   side as the one that it continues. So one side runs unbroken for the whole length of a divided street.
3. The side of the higher road class is kept, or else the one with more blocks, as it has more junctions. The other
   counts for it, piece by piece.

This is done for one-way streets in opposite directions, then for any others that run side by side under one name,
and last for frontage roads beside their main road.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.geometry import Plane
from laneplan.tasks.network.streets.nearby import Straights
from laneplan.tasks.network.streets.pieces import LINE, PIECE_M
from laneplan.tasks.network.streets.tags import ROAD_CLASSES

_MAIN_ROAD_REACH_M = 60.0
_SIDE_STREET_REACH_M = 40.0
_OTHER_NAME_REACH_M = 25.0
_LEAST_GAP_M = 4.0
_ABREAST_M = 6.0
_AS_NEAR_M = 6.0
_PARALLEL = np.cos(np.radians(40))
_ONWARD = np.cos(np.radians(60))
_MIN_RUN_M = 60.0
_MOST = 0.5


class _Rule(NamedTuple):
    possible: pl.Expr  # Which pieces are looked at.
    matches: pl.Expr  # Whether a piece and an `other_` one, which is parallel and abreast, are of one street.
    by_name: bool  # Whether `matches` needs equal names. If not, the two have to be each other's nearest.
    far_carriageway: bool  # Whether the side that is given up is half of the street, not an addition to it.


def across_the_median(streets: pl.DataFrame, every_piece: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """For each of `streets`, the `piece` that it counts for as `across`, and whether it is the `far_carriageway`.

    Both are null for pieces that are kept. `streets` are in order along their `chain`. `every_piece` has their
    traits, among them the node that traffic heads for as `head`.
    """
    traits = every_piece.select("head", "roundabout", "road_class", "tunnel", "quiet", "stress")
    kept = streets.select(*LINE, "piece", "chain", "name").hstack(traits[streets["piece"]])
    given_up = pl.DataFrame(schema={"piece": pl.Int64, "across": pl.Int64, "far_carriageway": pl.Boolean})
    for rule in _rules(has_one_ways=kept["head"].is_not_null().any()):
        found = _given_up(kept, plane, rule).with_columns(far_carriageway=rule.far_carriageway)
        passed_on = pl.col("across").replace(found["piece"], found["across"])
        given_up = pl.concat([given_up.with_columns(passed_on), found])
        kept = kept.filter(~pl.col("piece").is_in(found["piece"].implode()))
    return streets.select("piece").join(given_up, on="piece", how="left", maintain_order="left").drop("piece")


def _rules(*, has_one_ways: bool) -> list[_Rule]:
    gap_m = pl.col("gap_m")
    reach_m = pl.when("quiet").then(_SIDE_STREET_REACH_M).otherwise(_MAIN_ROAD_REACH_M)
    namesakes = _same("name") & _same("quiet") & (gap_m <= reach_m)
    unnamed = pl.col("name").is_null() & pl.col("other_name").is_null()
    alike = _same("road_class") & (unnamed | ~pl.col("quiet")) & (gap_m <= _OTHER_NAME_REACH_M)
    carriageways = (pl.col("cosine") < 0) & (namesakes | alike)

    # A street's own next block, just round a bend, is also near and parallel. It lies ahead, not to the side.
    to_the_side = pl.col("aside_m") > pl.max_horizontal(2 * pl.col("beyond_m"), _LEAST_GAP_M)
    side_by_side = to_the_side & (gap_m <= _SIDE_STREET_REACH_M)
    named = pl.col("name").is_not_null()
    stressful = named & (pl.col("stress") > 1)  # A quiet frontage road is a good route in its own right.
    return [
        _Rule(pl.col("head").is_not_null(), carriageways, by_name=False, far_carriageway=True),
        _Rule(stressful if has_one_ways else named, side_by_side & _same("quiet"), True, not has_one_ways),
        _Rule(stressful, side_by_side & ~_same("quiet"), by_name=True, far_carriageway=False),
    ]


def _given_up(streets: pl.DataFrame, plane: Plane, rule: _Rule) -> pl.DataFrame:
    """Each `piece` that counts for another, which lies `across` from it."""
    streets = streets.with_columns(possible=rule.possible & ~pl.col("roundabout"))
    pieces = streets.filter(pl.col("possible").any().over("chain"))
    straights = Straights.of(pieces, plane)
    facing = _facing(pieces, straights, rule) if pieces.height else pl.DataFrame()
    if facing.is_empty():
        return pl.DataFrame(schema={"piece": pl.Int64, "across": pl.Int64})

    blocks = _blocks_given_up(pieces, straights, facing)
    facing = facing.filter(pl.col("chain").is_in(blocks), ~pl.col("other_chain").is_in(blocks))
    pieces = pieces.join(facing.select("piece", "across"), on="piece", how="left", maintain_order="left")
    return pieces.select("piece", across=_whole_runs()).drop_nulls()


def _facing(pieces: pl.DataFrame, straights: Straights, rule: _Rule) -> pl.DataFrame:
    """A row for each piece that faces another: `piece`, `chain`, `length_m`, `across` and `other_chain`."""
    from scipy.spatial import KDTree

    rows = np.flatnonzero(pieces["possible"])
    positions = straights.middle[rows]
    if rule.by_name:  # Each name gets a plane of its own, out of reach of the others.
        planes = pieces["name"].gather(rows).rank("dense").to_numpy() * 10 * _MAIN_ROAD_REACH_M
        positions = np.column_stack([positions, planes])
    tree = KDTree(positions, balanced_tree=False)
    pairs = rows[tree.query_pairs(_MAIN_ROAD_REACH_M + PIECE_M / 4, output_type="ndarray")]
    chain = pieces["chain"].to_numpy()
    pairs = pairs[chain[pairs[:, 0]] != chain[pairs[:, 1]]]
    own, other = np.vstack([pairs, pairs[:, ::-1]]).T
    flow = _flow(pieces, straights)
    beyond_m, aside_m = straights.offsets(other, straights.middle[own])
    table = pl.DataFrame({"own": own, "other": other, "beyond_m": beyond_m, "aside_m": aside_m})
    table = table.with_columns(cosine=(flow[own] * flow[other]).sum(axis=1), gap_m=np.hypot(beyond_m, aside_m))
    table = table.filter(pl.col("beyond_m") <= _ABREAST_M, pl.col("cosine").abs() >= _PARALLEL)

    columns = pieces.select("piece", "chain", "length_m", "name", "road_class", "tunnel", "quiet")
    table = table.hstack(columns[table["own"]]).hstack(columns[table["other"]].select(pl.all().name.prefix("other_")))
    table = table.filter(rule.matches, _same("tunnel")).sort("gap_m", "piece", "other_piece")
    table = table.unique("piece", keep="first", maintain_order=True)
    if not rule.by_name:
        # A frontage road also has the far carriageway abreast of it, but that one has a nearer opposite.
        least_gap_m = pl.col("other_piece").replace_strict(table["piece"], table["gap_m"], default=np.inf)
        table = table.filter(pl.col("gap_m") <= least_gap_m + _AS_NEAR_M)
    return table.select("piece", "chain", "length_m", "other_chain", across="other_piece")


def _same(column: str) -> pl.Expr:
    return (pl.col(column) == pl.col(f"other_{column}")).fill_null(False)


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
    class_rank = pl.col("road_class").cast(pl.Enum(ROAD_CLASSES)).to_physical()
    positions = pieces.select("chain", "length_m", class_rank=class_rank, position=straights.middle @ (0.6, 0.8))
    means = (pl.col("class_rank", "position") * pl.col("length_m")).sum() / pl.col("length_m").sum()
    ranked = positions.join(sides.frame(), on="chain").group_by("street", "side").agg(pl.col("chain").unique(), means)
    ranked = ranked.sort(-pl.col("class_rank").round(), pl.col("chain").list.len(), "position")
    ranked = ranked.unique("street", keep="first")
    return ranked["chain"].explode().to_list()


def _continuations(pieces: pl.DataFrame, straights: Straights, blocks: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of these blocks of which one carries on where the other ends, the straightest first."""
    pieces = pieces.with_columns(east=straights.heading[:, 0], north=straights.heading[:, 1])
    pieces = pieces.filter(np.isin(pieces["chain"], blocks))
    firsts = pieces.filter(pl.col("chain").is_first_distinct())
    lasts = pieces.filter(pl.col("chain").is_last_distinct())
    ends = pl.concat(
        [
            firsts.select("chain", "head", "quiet", "east", "north", node="from_node"),
            lasts.select("chain", "head", "quiet", -pl.col("east"), -pl.col("north"), node="to_node"),
        ]
    ).with_columns(arrives=pl.col("head") == pl.col("node"))
    onward = -(pl.col("east") * pl.col("east_right") + pl.col("north") * pl.col("north_right"))
    same_flow = (pl.col("arrives") != pl.col("arrives_right")).fill_null(True)
    pairs = ends.join(ends, on=["node", "quiet"]).with_columns(onward=onward.round(6))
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
