"""A city's streets: the segments that are planned, and the finer links that are ridden."""

from dataclasses import dataclass

import polars as pl

SEGMENTS = pl.Schema(
    {
        "segment_id": pl.Int64(),  # Stable while the street is unchanged; positive, with up to 15 digits.
        "from_node": pl.Int64(),
        "to_node": pl.Int64(),
        "name": pl.String(),
        "road_class": pl.String(),  # In OSM's words: primary, residential, cycleway...
        "kind": pl.String(),  # street (a lane can be built), path (none is needed) or barred (none can be built).
        "facility": pl.String(),  # protected, painted, shared or none.
        "stress": pl.Int8(),  # Level of traffic stress, 1 to 4.
        "length_m": pl.Float64(),
        "osm_way_ids": pl.List(pl.Int64),
        "geometry": pl.Binary(),  # A WKB LineString in WGS 84.
    }
)

LINKS = pl.Schema(
    {
        "from_node": pl.Int64(),
        "to_node": pl.Int64(),
        "segment_id": pl.Int64(),  # The segment that a ride on this link counts for.
        "length_m": pl.Float64(),
        "forward_cost": pl.Float64(),  # What a metre feels like to a cyclist, from `from_node` to `to_node`.
        "backward_cost": pl.Float64(),
        "geometry": pl.Binary(),
    }
)


@dataclass(frozen=True)
class Network:
    """Frames with the schemas `SEGMENTS` and `LINKS`."""

    segments: pl.DataFrame
    links: pl.DataFrame
