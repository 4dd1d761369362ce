"""Sidewalks, crossings and cycle tracks, and the street that each of them counts for."""

import numpy as np
import polars as pl

from laneplan.tasks.graph.geometry import Plane
from laneplan.tasks.streets.nearby import nearest
from laneplan.tasks.streets.pieces import LINE, chained

_MIN_RUN_M = 60.0  # A path that follows a street for less only passes it, unless that is most of the path.
_MOST = 0.6
_CONNECTOR_M = 30.0  # A shorter link that never leaves a street's reach is a crossing or a corner.
_AS_NEAR_M = 3.0


def attach_side_paths(pieces: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """Add `beside`: for a sidewalk, crossing or cycle track, the `piece` of the street that it counts for.

    A street with a cycle track beside it becomes protected.
    """
    lines = pieces.select(*LINE, "piece", "kind", "facility", "tunnel", "off_road", "sidewalk")
    roads = lines.filter(pl.col("kind") == "street")
    streets = roads.filter(~pl.col("tunnel"))
    paths = chained(lines.filter("off_road"), np.append(roads["from_node"], roads["to_node"]))
    paths = _with_streets(paths, streets, plane)

    tracks = paths.filter("follows", pl.col("facility") == "protected")
    track, gap_m = nearest(streets, tracks, plane)
    least_gap_m = track.replace_strict(tracks["piece"], tracks["distance"], default=None, return_dtype=pl.Float64)
    served = streets["piece"].filter(gap_m <= least_gap_m + _AS_NEAR_M)  # Not a second street, further from the track.
    facility = pl.when(pl.col("piece").is_in(served.implode())).then(pl.lit("protected")).otherwise("facility")
    beside = pl.col("piece").replace_strict(paths["piece"], paths["beside"], default=None, return_dtype=pl.Int64)
    return pieces.with_columns(facility=facility, beside=beside)


def _with_streets(paths: pl.DataFrame, streets: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """Chains of paths with `beside`, with whether each piece `follows` that street, and with its `distance`."""
    along, distance = nearest(paths, streets, plane)
    near, _ = nearest(paths, streets, plane, min_cosine=0.0)
    length = pl.col("length_m")
    parallel = pl.col("along").is_not_null()
    paths = paths.with_columns(along=along, near=near, distance=distance)
    paths = paths.with_columns(run=pl.struct("chain", parallel).rle_id(), chain_m=length.sum().over("chain"))

    mostly_parallel = (length * parallel).sum().over("chain") >= _MOST * pl.col("chain_m")
    long_run = length.sum().over("run") >= _MIN_RUN_M
    follows = parallel & (mostly_parallel | pl.col("sidewalk") | long_run)
    always_near = pl.col("near").is_not_null().all().over("chain")
    hugs = always_near & (mostly_parallel | (pl.col("chain_m") <= _CONNECTOR_M))
    beside = pl.when(follows).then("along").when(hugs | pl.col("sidewalk")).then("near")
    return paths.with_columns(beside=beside, follows=follows)
