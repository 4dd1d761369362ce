"""Trails that the layer of lanes has and the street file lacks, joined to the network.

A protected line or a greenway that runs beside no way of the street file is such a trail. It is tied to the
streets by short connectors: at its loose ends, where it crosses a street on the level, and where a street
ends next to it.
"""

import numpy as np
import polars as pl
import shapely

from laneplan.tasks.network.graph.geometry import Plane, distance_m
from laneplan.tasks.network.streets.nearby import nearest
from laneplan.tasks.network.streets.pieces import END, START, nodes_of
from laneplan.tasks.network.streets.stress import levels
from laneplan.tasks.network.streets.tags import classify
from laneplan.tasks.network.streets.ways import make_ways

_CONNECTOR_M = 35.0
_BETWEEN_TRAILS_M = 15.0
_BRUSH_M = 60.0  # A trail that comes near a street for less than this is not broken there.
_MIN_SPUR_M = 150.0  # A shorter trail is worth having only where it leads from one point on the streets to another.


def missing_lanes(pieces: pl.DataFrame, lanes: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """The pieces of lanes that follow no street or path of the street file."""
    _, gap_m = nearest(lanes, pieces.filter((pl.col("kind") != "barred") | pl.col("off_road")), plane)
    lanes = lanes.with_columns(missing=gap_m.is_null())
    lanes = lanes.with_columns(run=pl.struct("way", "missing").rle_id())
    brushes = pl.col("missing").any().over("way") & (pl.col("length_m").sum().over("run") < _BRUSH_M)
    return lanes.filter(pl.col("missing") | brushes, pl.col("facility") != "none").drop("missing", "run")


def trail_pieces(pieces: pl.DataFrame, missing: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """The trails among the `missing` lanes that can be reached, with their connectors, in the columns of `pieces`."""
    rideable = pieces.filter(pl.col("kind") != "barred")
    # Cities also call a trail a greenway. Beyond the streets' extent, it is more likely a street that was cut off.
    is_among_streets = pl.all_horizontal(
        pl.col(axis).is_between(pieces[axis].min(), pieces[axis].max()) for axis in START
    )
    is_trail = (pl.col("facility") == "protected") | ((pl.col("facility") == "calmed") & is_among_streets)
    trails = missing.filter(is_trail).unique(["from_node", "to_node"], keep="first", maintain_order=True)
    if trails.is_empty() or rideable.is_empty():
        return pieces.clear()
    trail_nodes = _nodes(trails)
    trails = pl.concat([trails, _between_trails(trail_nodes, plane)], how="diagonal_relaxed")
    connectors = _to_streets(trails, trail_nodes, rideable, plane)
    trails = _reachable(trails, connectors, nodes_of(rideable))

    no_vertices = np.empty(0, np.int64)
    cycleway = classify(make_ways([{"highway": "cycleway"}], [[]], no_vertices, no_vertices, np.empty((0, 2))).tags)
    cycleway = cycleway.with_columns(usual_kmh=0.0).with_columns(**levels())
    trails = trails.drop("way", "facility").join(cycleway.drop("way", "name"), how="cross", maintain_order="left")
    trails = trails.with_columns(piece=pl.int_range(pl.len()) + pieces.height, way=None, beside=None)
    trails = trails.with_columns(facility_before=pl.lit("none"), is_bike_way=True)
    return trails.select(pl.col(name).cast(dtype) for name, dtype in pieces.schema.items())


def _nodes(pieces: pl.DataFrame) -> pl.DataFrame:
    """A row a node: its position, a `way` and `name` that it lies on, and whether it is a `loose` end."""
    starts = pieces.select("way", "name", node="from_node", lon="lon0", lat="lat0")
    ends = pieces.select("way", "name", node="to_node", lon="lon1", lat="lat1")
    nodes = pl.concat([starts, ends]).with_columns(loose=pl.col("node").is_unique())
    return nodes.unique("node", keep="first", maintain_order=True)


def _xy_of(nodes: pl.DataFrame, plane: Plane) -> np.ndarray:
    return plane.to_metres(nodes.select("lon", "lat").to_numpy())


def _connectors(starts: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
    """A straight piece from each trail node in `starts` to the node in the same row of `ends`."""
    pieces = starts.select("name", from_node="node", lon0="lon", lat0="lat", drawn0=True, drawn1=True)
    pieces = pieces.hstack(ends.select(to_node="node", lon1="lon", lat1="lat"))
    pieces = pieces.with_columns(length_m=distance_m(*map(pl.col, (*START, *END))))
    ends_in_order = pl.concat_list("from_node", "to_node").list.sort()
    return pieces.filter(pl.col("from_node") != pl.col("to_node"), ends_in_order.is_first_distinct())


def _between_trails(nodes: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """Connectors from each loose end to the nearest node of another line, as drawn lines seldom meet exactly."""
    points = shapely.points(_xy_of(nodes, plane))
    loose = np.flatnonzero(nodes["loose"])
    end, other = shapely.STRtree(points).query(points[loose], "dwithin", _BETWEEN_TRAILS_M)
    end = loose[end]
    way = nodes["way"].to_numpy()
    pairs = pl.DataFrame({"end": end, "other": other, "gap_m": shapely.distance(points[end], points[other])})
    pairs = pairs.filter(way[end] != way[other]).sort("gap_m", "end", "other")
    pairs = pairs.unique("end", keep="first", maintain_order=True)
    return _connectors(nodes[pairs["end"]], nodes[pairs["other"]])


def _to_streets(trails: pl.DataFrame, trail_nodes: pl.DataFrame, streets: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    from scipy.spatial import KDTree

    street_nodes = _nodes(streets)
    trail_xy = _xy_of(trail_nodes, plane)
    street_xy = _xy_of(street_nodes, plane)
    nodes, degree = np.unique(nodes_of(trails), return_counts=True)
    loose_ends = trail_xy[np.isin(trail_nodes["node"], nodes[degree == 1]) | trail_nodes["loose"].to_numpy()]
    dead_ends = street_xy[street_nodes["loose"].to_numpy()]
    crossings = _crossings(trails, streets.filter(~pl.col("bridge"), ~pl.col("tunnel")), plane)

    meetings = np.vstack([loose_ends, dead_ends, crossings])
    trail_gap_m, on_trail = KDTree(trail_xy).query(meetings)
    street_gap_m, on_street = KDTree(street_xy, balanced_tree=False).query(meetings)
    near = np.maximum(trail_gap_m, street_gap_m) <= _CONNECTOR_M
    return _connectors(trail_nodes[on_trail[near]], street_nodes[on_street[near]])


def _crossings(trails: pl.DataFrame, streets: pl.DataFrame, plane: Plane) -> np.ndarray:
    def lines(pieces: pl.DataFrame) -> np.ndarray:
        xy = plane.to_metres(pieces.select(*START, *END).to_numpy().reshape(-1, 2))
        return shapely.linestrings(xy.reshape(-1, 2, 2))

    trail_lines = lines(trails)
    street_lines = lines(streets)
    street, trail = shapely.STRtree(trail_lines).query(street_lines, "intersects")
    return shapely.get_coordinates(shapely.intersection(street_lines[street], trail_lines[trail]))


def _reachable(trails: pl.DataFrame, connectors: pl.DataFrame, street_nodes: np.ndarray) -> pl.DataFrame:
    """The connected groups of trails that are long enough and reach a street, with their connectors."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    nodes, ends = np.unique(nodes_of(trails), return_inverse=True)
    joins = coo_array((np.ones(trails.height), (ends[::2], ends[1::2])), shape=(len(nodes), len(nodes)))
    _, group = connected_components(joins, directed=False)
    group_m = np.bincount(group[ends[::2]], trails["length_m"].to_numpy())
    at_street = np.isin(nodes, connectors["from_node"]) | np.isin(nodes, street_nodes)
    entrances = np.bincount(group, at_street)
    is_spur = (entrances > 0) & (group_m >= _MIN_SPUR_M)
    is_link = (entrances > 1) & (group_m >= _BRUSH_M)
    kept = nodes[(is_spur | is_link)[group]]
    every = pl.concat([trails, connectors], how="diagonal_relaxed")
    return every.filter(pl.col("from_node").is_in(pl.Series(kept).implode()))
