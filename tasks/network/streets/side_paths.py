"""Sidewalks, crossings and cycle tracks, and the street that each of them counts for."""

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.geometry import Plane
from laneplan.tasks.network.streets.nearby import nearest
from laneplan.tasks.network.streets.pieces import LINE, chained

_MIN_RUN_M = 60.0  # A path that follows a street for less only passes it, unless that is most of the path.
_MOST = 0.6
_CONNECTOR_M = 30.0  # A shorter link that never leaves a street's reach is a crossing or a corner.
_AS_NEAR_M = 3.0


def attach_side_paths(pieces: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """Add `beside`: for a sidewalk, crossing or cycle track, the `piece` of the street that it counts for.

    A street with a cycle track beside it becomes protected.
    """
    lines = pieces.select(*LINE, "piece", "kind", "facility", "tunnel", "off_road", "sidewalk", "level", "stands_alone")
    is_long = pl.col("length_m").sum().over("way") >= _MIN_RUN_M
    lines = lines.with_columns(level=pieces.select(pl.col("level") * is_long).to_series())
    roads = lines.filter(pl.col("kind") == "street")
    streets = roads.filter(~pl.col("tunnel"))
    paths = chained(lines.filter("off_road"), np.append(roads["from_node"], roads["to_node"]))
    paths = _with_streets(paths, streets, plane)

    tracks = paths.filter("follows", pl.col("facility") == "protected")
    streets = streets.filter(~pl.col("stands_alone") | pl.col("piece").is_in(tracks["beside"].implode()))
    track, gap_m = _nearest_on_the_level(streets, tracks, plane)
    least_gap_m = track.replace_strict(tracks["piece"], tracks["distance"], default=None, return_dtype=pl.Float64)
    served = streets["piece"].filter(gap_m <= least_gap_m + _AS_NEAR_M)  # Not a second street, further from the track.
    facility = pl.when(pl.col("piece").is_in(served.implode())).then(pl.lit("protected")).otherwise("facility")
    beside = pl.col("piece").replace_strict(paths["piece"], paths["beside"], default=None, return_dtype=pl.Int64)
    return pieces.with_columns(facility=facility, beside=beside)


def _nearest_on_the_level(pieces: pl.DataFrame, targets: pl.DataFrame, plane: Plane) -> tuple[pl.Series, pl.Series]:
    """As `nearest`, but not between a long bridge or tunnel and the ground. Mappers often leave out a short one."""
    target, gap_m = nearest(pieces, targets, plane)
    for level in (-1, 0, 1):
        target_level = target.replace_strict(targets["piece"], targets["level"], default=level, return_dtype=pl.Int32)
        rows = ((pieces["level"] == level) & (target_level != level)).arg_true()
        on_level, level_gap_m = nearest(pieces[rows], targets.filter(level=level), plane)
        target = target.scatter(rows, on_level)
        gap_m = gap_m.scatter(rows, level_gap_m)
    return target, gap_m


def _with_streets(paths: pl.DataFrame, streets: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """Chains of paths with `beside`, with whether each piece `follows` that street, and with its `distance`."""
    along, distance = _nearest_on_the_level(paths, streets, plane)
    near, _ = nearest(paths, streets, plane, min_cosine=0.0)
    length = pl.col("length_m")
    parallel = pl.col("along").is_not_null()
    paths = paths.with_columns(along=along, near=near, distance=distance)
    # Either way's tags may say that a cycle path is not the street's.
    is_denied = pl.col("along").is_in(streets.filter("stands_alone")["piece"].implode())
    is_apart = pl.col("stands_alone") | (is_denied & (pl.col("facility") == "protected") & ~pl.col("sidewalk"))
    paths = paths.with_columns(along=pl.when(~is_apart).then("along"))
    paths = paths.with_columns(run=pl.struct("chain", parallel).rle_id(), chain_m=length.sum().over("chain"))

    mostly_parallel = (length * parallel).sum().over("chain") >= _MOST * pl.col("chain_m")
    long_run = length.sum().over("run") >= _MIN_RUN_M
    follows = parallel & (mostly_parallel | pl.col("sidewalk") | long_run)
    always_near = pl.col("near").is_not_null().all().over("chain")
    hugs = always_near & (mostly_parallel | (pl.col("chain_m") <= _CONNECTOR_M))
    beside = pl.when(follows).then("along").when(hugs | pl.col("sidewalk")).then("near")
    return paths.with_columns(beside=beside, follows=follows)
