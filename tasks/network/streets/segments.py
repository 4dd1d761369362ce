"""Pieces gathered into the segments that are planned and the links that are ridden, and where a street is cut."""

from bisect import bisect
from typing import NamedTuple

import numpy as np
import polars as pl
import shapely

from laneplan.models.frames import conform
from laneplan.models.network import LINKS, SEGMENTS
from laneplan.tasks.network.graph.geometry import Plane, shapes_of
from laneplan.tasks.network.streets.divided import across_the_median
from laneplan.tasks.network.streets.pieces import LINE, chain_lines, chained, nodes_of
from laneplan.tasks.network.streets.tags import costs
from laneplan.tasks.network.streets.traits import segment_traits
from laneplan.tasks.network.streets.ways import stable_ids

_KINDS = ("street", "path", "barred")
_ENDS = (pl.col("from_node").first(), pl.col("to_node").last(), pl.col("length_m").sum())

_MIN_CUT_M = 40.0  # Between junctions, a street is never cut into anything shorter.
_MIN_PATH_CUT_M = 150.0  # A path that is not a cycle path cuts only long streets, into no less than this.
_MIN_FAR_SIDE_CUT_M = 80.0  # The same for a street that meets only the other carriageway.
_MIN_CHANGE_M = 80.0  # A name or a lane must hold for this long on both sides for its change to cut a street.


class Assembly(NamedTuple):
    segments: pl.DataFrame
    links: pl.DataFrame
    members: pl.DataFrame  # Each `piece` with its `segment_id`, `link` and `entry_node`, in order along the link.


def assemble(pieces: pl.DataFrame, osm_way_ids: pl.Series, plane: Plane, *, join_divided: bool) -> Assembly:
    """The segments, and the links without their costs. `piece` is each piece's row in `pieces`.

    Each kind of way is cut only by its own kind and those before it, so a driveway never cuts a street.
    """
    lines = pieces.select(*LINE, "piece", "beside", "kind", "name", "facility", "sidewalk")
    side_paths = lines.filter(pl.col("beside").is_not_null())
    streets, paths, barred = (lines.filter(pl.col("beside").is_null(), kind=kind) for kind in _KINDS)
    path_cuts = np.append(nodes_of(streets), nodes_of(side_paths))
    barred = _with_ids(chained(barred, np.append(path_cuts, nodes_of(paths))), "barred")
    streets = _with_ids(chained(streets, _street_cuts(streets, paths, side_paths)), "street")
    paths = _with_ids(chained(paths, path_cuts), "path")

    streets = streets.with_columns(
        block_id="segment_id", across=pl.lit(None, pl.Int64), far_carriageway=pl.lit(None, pl.Boolean)
    )
    if join_divided:
        streets = _joined(streets.with_columns(across_the_median(streets, pieces, plane)))
    kept = streets.filter(pl.col("across").is_null())
    ridden = ["segment_id", "piece", *LINE]
    own = pl.concat(chains.select(ridden) for chains in (streets, paths, barred))
    members = pl.concat([streets, paths, barred], how="diagonal").select("segment_id", "piece", "far_carriageway")
    segments = pl.concat(_outlines(chains) for chains in (kept, paths, barred))
    segments = segments.join(segment_traits(members, pieces, osm_way_ids), on="segment_id", how="left")
    segments = segments.join(_former(streets), on="segment_id", how="left")
    segments = segments.with_columns(pl.col("length_m").round(3).clip(0.001), pl.col("osm_way_ids").fill_null([]))
    segments = conform(segments.sort("segment_id"), SEGMENTS)

    side_paths = side_paths.join(own.select("segment_id", beside="piece"), on="beside", maintain_order="left")
    every = [own.with_columns(is_side_path=False), side_paths.select(*ridden, is_side_path=True)]
    return Assembly(segments, *_links(pl.concat(every), segments))


def with_costs(links: pl.DataFrame, ridden: pl.DataFrame) -> pl.DataFrame:
    """The links with the mean costs of their pieces. `ridden` has the pieces' columns beside those of the `members`."""
    as_drawn = pl.col("entry_node") == pl.col("from_node")
    ridden = ridden.select("link", "length_m", as_drawn=as_drawn, **costs())
    weight = pl.col("length_m") + 1e-9
    means = {
        name: ((pl.when("as_drawn").then(name).otherwise(opposite) * weight).sum() / weight.sum()).round(4)
        for name, opposite in (("forward_cost", "backward_cost"), ("backward_cost", "forward_cost"))
    }
    return links.with_columns(ridden.group_by("link").agg(**means).sort("link").drop("link"))


def _with_ids(chains: pl.DataFrame, kind: str) -> pl.DataFrame:
    """Add `segment_id`: from a chain's end nodes and kind and, where several share those, from its middle too."""
    table = chains.group_by("chain").agg(*_ENDS).sort("chain")
    ends = np.sort(table.select("from_node", "to_node").to_numpy(), axis=1)
    ids = stable_ids(ends[:, 0], ends[:, 1], np.full(len(ends), _KINDS.index(kind)))
    twins = pl.Series(ids).is_duplicated().to_numpy()
    twin_chains = chains.filter(twins[chains["chain"].to_numpy()]).with_columns(pl.col("chain").rle_id().cast(pl.Int64))
    middles = shapely.line_interpolate_point(shapes_of(chain_lines(twin_chains).to_frame()), 0.5, normalized=True)
    ids[twins] = stable_ids(ids[twins], *np.round(shapely.get_coordinates(middles) * 1e5).T)
    rank = pl.DataFrame({"id": ids}).select(pl.int_range(pl.len()).over("id")).to_series().to_numpy()
    ids = np.where(rank > 0, stable_ids(ids, rank), ids)
    return chains.with_columns(segment_id=ids[chains["chain"].to_numpy()])


def _joined(streets: pl.DataFrame) -> pl.DataFrame:
    """Give pieces that lie `across` from another its `segment_id`. A block keeps its id unless it is cut."""
    is_kept = pl.col("across").is_null()
    given_up = streets.filter(~is_kept)
    kept = streets.with_columns(chain=pl.struct("chain", is_kept).rle_id()).filter(is_kept)
    after_cut = pl.col("to_node").is_in(_far_side_cuts(kept, given_up)).shift(1, fill_value=False)
    kept = kept.with_columns(chain=pl.struct("chain", after_cut.cum_sum()).rle_id().cast(pl.Int64))

    parts = kept.group_by("chain").agg(*_ENDS, pl.col("block_id").first()).sort("chain")
    block_ids = parts["block_id"].to_numpy()
    is_cut = parts["block_id"].is_duplicated().to_numpy() | np.isin(block_ids, given_up["block_id"])
    ends = np.sort(parts.select("from_node", "to_node").to_numpy(), axis=1)
    ids = np.where(is_cut, stable_ids(block_ids, *ends.T), block_ids)
    kept = kept.with_columns(segment_id=ids[kept["chain"].to_numpy()])
    targets = kept.select("segment_id", across="piece")
    given_up = given_up.drop("segment_id").join(targets, on="across", maintain_order="left")
    return pl.concat([kept, given_up.select(kept.columns)])


def _outlines(chains: pl.DataFrame) -> pl.DataFrame:
    """A row a chain: its id, ends, length, kind and line."""
    table = chains.group_by("chain").agg(*_ENDS, pl.col("segment_id", "kind").first()).sort("chain")
    return table.with_columns(chain_lines(chains)).drop("chain")


def _former(streets: pl.DataFrame) -> pl.DataFrame:
    """For each segment, the blocks that count for it and have no segment of their own."""
    parts = streets.filter(pl.col("block_id") != pl.col("segment_id"))
    parts = parts.group_by("segment_id", "block_id").agg(pl.col("length_m").sum().round(3)).sort("block_id")
    share = pl.col("length_m") / pl.col("length_m").sum().over("block_id")
    parts = parts.with_columns(share=share.fill_nan(1.0).round(6))
    former = pl.struct(segment_id="block_id", share="share", length_m="length_m")
    return parts.group_by("segment_id").agg(former=former)


def _links(pieces: pl.DataFrame, segments: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    nodes, degree = np.unique(nodes_of(pieces), return_counts=True)
    chains = chained(pieces, np.append(nodes[degree != 2], nodes_of(segments)), within="segment_id")
    links = chains.group_by("chain").agg(*_ENDS, pl.col("segment_id").first(), pl.col("is_side_path").all())
    links = links.sort("chain").with_columns(chain_lines(chains), pl.col("length_m").round(3))
    return conform(links, LINKS), chains.select("piece", "segment_id", link="chain", entry_node="from_node")


def _street_cuts(streets: pl.DataFrame, paths: pl.DataFrame, side_paths: pl.DataFrame) -> np.ndarray:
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


def _far_side_cuts(kept: pl.DataFrame, given_up: pl.DataFrame) -> np.ndarray:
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
