"""Which lines run beside which street: sidewalks, cycle tracks, and the city's own layer of lanes."""

import numpy as np
import polars as pl

from laneplan.tasks.graph.geometry import Plane
from laneplan.tasks.streets.pieces import END, PIECE_M, START, chained

_REACH_M = 20.0  # From a street's centre line to a way beside it.
_LANE_REACH_M = 12.0  # From a street's centre line to a lane in the city's layer.
_PARALLEL = np.cos(np.radians(30))
_MIN_RUN_M = 60.0  # A path that follows a street for less only passes it, unless that is most of the path.
_CONNECTOR_M = 30.0  # A shorter link that never leaves a street's reach is a crossing or a corner.
_NEIGHBOURS = 10


def attach_side_paths(pieces: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """Add `beside`: for a sidewalk, crossing or cycle track, the `piece` of the street that it counts for.

    A street with a cycle track beside it becomes protected.
    """
    streets = pieces.filter(pl.col("kind") == "street", ~pl.col("tunnel"))
    roads = pieces.filter(~pl.col("off_road"), pl.col("kind") == "street")
    paths = pieces.filter("off_road")
    paths = chained(paths, np.append(roads["from_node"], roads["to_node"]))
    along, distance = _nearest(paths, streets, plane, _REACH_M, _PARALLEL)
    near, _ = _nearest(paths, streets, plane, _REACH_M, 0.0)
    length, parallel = pl.col("length_m"), pl.col("along").is_not_null()
    paths = paths.with_columns(along=along, near=near, distance=distance)
    paths = paths.with_columns(run=pl.struct("chain", parallel).rle_id(), total=length.sum().over("chain"))
    mostly = (length * parallel).sum().over("chain") >= 0.6 * pl.col("total")
    follows = parallel & (mostly | pl.col("sidewalk") | (length.sum().over("run") >= _MIN_RUN_M))
    hugs = pl.col("near").is_not_null().all().over("chain") & (mostly | (pl.col("total") <= _CONNECTOR_M))
    beside = pl.when(follows).then("along").when(hugs | pl.col("sidewalk")).then("near")
    paths = paths.with_columns(beside=beside, follows=follows)

    tracks = paths.filter("follows", pl.col("facility") == "protected")
    track, gap = _nearest(streets, tracks, plane, _REACH_M, _PARALLEL)
    own_gap = track.replace_strict(tracks["piece"], tracks["distance"], default=None, return_dtype=pl.Float64)
    served = streets["piece"].filter(gap <= own_gap + 3)  # Not a second street, further from the track.
    facility = pl.when(pl.col("piece").is_in(served.implode())).then(pl.lit("protected")).otherwise("facility")
    joined = pieces.join(paths.select("piece", "beside"), on="piece", how="left", maintain_order="left")
    return joined.with_columns(facility=facility)


def override_lanes(pieces: pl.DataFrame, lanes: pl.DataFrame, plane: Plane, *, complete: bool) -> pl.DataFrame | None:
    """Give streets and paths the `facility` of the lane that runs along them. None if no lane does."""
    own = pieces.filter(pl.col("kind") != "barred", pl.col("beside").is_null())
    lanes = lanes.with_columns(piece=pl.int_range(pl.len()))
    _, lane_gap = _nearest(lanes, own, plane, _REACH_M, _PARALLEL)
    lane, gap = _nearest(own, lanes, plane, _REACH_M, _PARALLEL)
    claimed = (gap <= lane_gap.gather(lane) + 3) | ((gap <= _LANE_REACH_M) & (own["direction"] != 0))
    found = own.select("piece", drawn=lanes["facility"].gather(lane)).filter(claimed)
    if found.is_empty():
        return None
    uncovered = pl.when(pl.lit(complete) & (pl.col("kind") == "street")).then(pl.lit("none")).otherwise("facility")
    joined = pieces.join(found, on="piece", how="left", maintain_order="left")
    return joined.with_columns(facility=pl.coalesce("drawn", uncovered)).drop("drawn")


def _nearest(
    pieces: pl.DataFrame, targets: pl.DataFrame, plane: Plane, reach_m: float, min_cosine: float
) -> tuple[pl.Series, pl.Series]:
    """For the middle of each piece, the nearest target `piece` in reach and in line with it, and its distance."""
    from scipy.spatial import KDTree

    best, found = np.full(pieces.height, np.inf), np.zeros(pieces.height, np.int64)
    if pieces.height and targets.height:
        middle, heading, _ = _measured(pieces, plane)
        centre, direction, half = _measured(targets, plane)
        tree = KDTree(centre, balanced_tree=False)
        for neighbour in tree.query(middle, _NEIGHBOURS, distance_upper_bound=reach_m + PIECE_M / 2)[1].T:
            rows = np.flatnonzero(neighbour < len(centre))
            target = neighbour[rows]
            offset, axis = middle[rows] - centre[target], direction[target]
            ahead = (offset * axis).sum(axis=1).clip(-half[target], half[target])
            distance = np.hypot(*(offset - ahead[:, None] * axis).T)
            better = (np.abs((heading[rows] * axis).sum(axis=1)) >= min_cosine) & (distance < best[rows])
            best[rows[better]], found[rows[better]] = distance[better], targets["piece"].to_numpy()[target[better]]
    result = pl.DataFrame({"piece": found, "distance": best}).select(
        pl.when(pl.col("distance") <= reach_m).then(pl.all())
    )
    return result["piece"], result["distance"]


def _measured(pieces: pl.DataFrame, plane: Plane) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Middles, unit directions and half lengths."""
    start, end = plane.to_metres(pieces.select(START).to_numpy()), plane.to_metres(pieces.select(END).to_numpy())
    length = np.hypot(*(end - start).T).clip(1e-9)
    return (start + end) / 2, (end - start) / length[:, None], length / 2
