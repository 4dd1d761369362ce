"""Pieces gathered into the segments that are planned and the links that are ridden."""

from bisect import bisect

import numpy as np
import polars as pl
import shapely

from laneplan.models.frames import conform
from laneplan.models.network import LINKS, SEGMENTS, Network
from laneplan.tasks.graph.geometry import shapes_of
from laneplan.tasks.streets.pieces import chain_lines, chained, nodes_of
from laneplan.tasks.streets.ways import stable_ids

_MIN_CUT_M = 40.0  # Between junctions, a street is never cut into anything shorter.
_MIN_PATH_CUT_M = 150.0  # A path that is not a cycle path cuts only long streets, into no less than this.
_MIN_CHANGE_M = 80.0  # A name or a lane must hold for this long on both sides for its change to cut a street.
_KINDS = ("street", "path", "barred")
_ENDS = (pl.col("from_node").first(), pl.col("to_node").last(), pl.col("length_m").sum())


def assemble(pieces: pl.DataFrame, osm_way_ids: pl.Series) -> Network:
    """Each kind of way is cut only by its own kind and those before it, so a driveway never cuts a street."""
    own, side = pieces.filter(pl.col("beside").is_null()), pieces.filter(pl.col("beside").is_not_null())
    streets, paths, barred = (own.filter(pl.col("kind") == kind) for kind in _KINDS)
    chains = (
        chained(streets, _street_cuts(streets, paths, side)),
        chained(paths, np.append(nodes_of(streets), nodes_of(side))),
        chained(barred, np.concatenate([nodes_of(streets), nodes_of(paths), nodes_of(side)])),
    )
    tables = [_segments(chain, rank, osm_way_ids) for rank, chain in enumerate(chains)]
    own = pl.concat(
        chain.with_columns(segment_id=table["segment_id"].gather(chain["chain"])).drop("chain")
        for chain, table in zip(chains, tables, strict=True)
    )
    side = side.join(own.select("segment_id", beside="piece"), on="beside", maintain_order="left")
    segments = pl.concat(tables).sort("segment_id")
    return Network(segments, _links(pl.concat([own, side]), segments))


def _street_cuts(streets: pl.DataFrame, paths: pl.DataFrame, side: pl.DataFrame) -> np.ndarray:
    """Nodes between junctions at which a street is cut: a path joins, or its name or lane changes."""
    length = pl.col("length_m")
    blocks = chained(streets).with_columns(run=pl.struct("chain", "name", "facility").rle_id())
    blocks = blocks.with_columns(lasting=length.sum().over("run") >= _MIN_CHANGE_M, along=length.cum_sum())
    blocks = blocks.with_columns(
        start=(pl.col("along") - length).first().over("chain"), end=pl.col("along").last().over("chain")
    )
    later = pl.when("lasting").then(pl.struct("chain", "name", "facility")).shift(-1).backward_fill()
    changes = pl.col("lasting") & (later.struct["chain"] == pl.col("chain"))
    changes &= later.struct["name"].ne_missing(pl.col("name")) | (later.struct["facility"] != pl.col("facility"))
    changes &= pl.col("run") != pl.col("run").shift(-1)
    cycle_path = pl.col("to_node").is_in(_joints(paths.filter(facility="protected"), side))
    any_path = pl.col("to_node").is_in(_joints(paths.filter(~pl.col("sidewalk")), side))
    taken = np.unique(blocks.select("start", "end").to_numpy()).tolist()
    cuts = []
    for reason, room in ((changes | cycle_path, _MIN_CUT_M), (any_path, _MIN_PATH_CUT_M)):
        inner = pl.col("along").is_between(pl.col("start") + room, pl.col("end") - room)
        for node, along in blocks.filter(reason, inner).select("to_node", "along").iter_rows():
            slot = bisect(taken, along)
            if min(along - taken[slot - 1], taken[slot] - along) >= room:
                taken.insert(slot, along)
                cuts.append(node)
    return np.array(cuts, np.int64)


def _joints(paths: pl.DataFrame, side: pl.DataFrame) -> np.ndarray:
    """The nodes of these paths, and those one crossing away."""
    nodes, crossings = nodes_of(paths), nodes_of(side).reshape(-1, 2)
    return np.append(nodes, crossings[np.isin(crossings, nodes).any(axis=1)])


def _segments(chains: pl.DataFrame, kind_rank: int, osm_way_ids: pl.Series) -> pl.DataFrame:
    """A row a chain, in their order. It takes the name, class, facility and stress that hold for most of it."""
    table = chains.group_by("chain").agg(*_ENDS, pl.col("kind").first())
    for column in ("name", "road_class", "facility", "stress"):
        shares = chains.drop_nulls(column).group_by("chain", column).agg(pl.col("length_m").sum().round(3))
        longest = shares.sort("length_m", column).group_by("chain").agg(pl.col(column).last())
        table = table.join(longest, on="chain", how="left")
    ways = chains.select("chain", "way").unique()
    ways = ways.select("chain", osm_way_ids=osm_way_ids.gather(ways["way"])).explode("osm_way_ids")
    ways = ways.group_by("chain").agg(pl.col("osm_way_ids").drop_nulls().unique().sort())
    table = table.join(ways, on="chain", how="left").sort("chain").with_columns(chain_lines(chains))
    table = table.with_columns(pl.col("length_m").round(3).clip(0.001), pl.col("osm_way_ids").fill_null([]))
    return conform(table.with_columns(segment_id=_segment_ids(table, kind_rank)), SEGMENTS)


def _segment_ids(table: pl.DataFrame, kind_rank: int) -> np.ndarray:
    """From a segment's end nodes and kind and, where several share those, from its middle too."""
    ends = np.sort(table.select("from_node", "to_node").to_numpy(), axis=1)
    ids = stable_ids(ends[:, 0], ends[:, 1], np.full(len(ends), kind_rank))
    twins = pl.Series(ids).is_duplicated().to_numpy()
    middles = shapely.line_interpolate_point(shapes_of(table.filter(twins)), 0.5, normalized=True)
    ids[twins] = stable_ids(ids[twins], *np.round(shapely.get_coordinates(middles) * 1e5).T)
    rank = pl.DataFrame({"id": ids}).select(pl.int_range(pl.len()).over("id")).to_series().to_numpy()
    return np.where(rank > 0, stable_ids(ids, rank), ids)


def _links(pieces: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    nodes, degree = np.unique(nodes_of(pieces), return_counts=True)
    chains = chained(pieces, np.append(nodes[degree != 2], nodes_of(segments)), within="segment_id")
    weight = pl.col("length_m") + 1e-9
    costs = [((pl.col(name) * weight).sum() / weight.sum()).round(4) for name in ("forward_cost", "backward_cost")]
    links = chains.group_by("chain").agg(*_ENDS, pl.col("segment_id").first(), *costs).sort("chain")
    return conform(links.with_columns(chain_lines(chains), pl.col("length_m").round(3)), LINKS)
