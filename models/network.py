"""A city's streets: the segments that are planned, and the finer links that are ridden."""

from dataclasses import dataclass, field

import polars as pl

Box = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

ROOMS = ("fits", "parking", "traffic_lane", "tight", "unknown")
"""How a lane finds room: as the street is, in place of parking, in place of a traffic lane, not at all, or unknown."""

FORMER = pl.Struct(
    {
        "segment_id": pl.Int64(),  # The id that a carriageway has when divided streets are not joined.
        "share": pl.Float64(),  # The share of that carriageway that counts for this segment.
        "length_m": pl.Float64(),  # The same in metres.
    }
)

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
        # The rest is null on paths, on barred ways and in networks that release 0.1 stored.
        # The first five are also null where the street file does not say.
        "speed_kmh": pl.Float64(),  # The speed limit.
        "traffic_lanes": pl.Int8(),  # In both directions together.
        "width_m": pl.Float64(),  # From kerb to kerb, without a median.
        "parking_sides": pl.Int8(),  # Sides on which cars park: 0, 1 or 2.
        "vehicles_per_day": pl.Float64(),  # Motor vehicles in both directions together.
        "room": pl.String(),  # One of `ROOMS`.
        "suited_facility": pl.String(),  # What speed, lanes and traffic call for: protected or painted.
        "divided": pl.Boolean(),  # Whether it stands for two carriageways. Its line is that of one of them.
        "former": pl.List(FORMER),  # The carriageways that were joined into it and have no segment of their own.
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

FEATURES = pl.Schema(
    {
        "kind": pl.String(),  # water, coastline, park or railway.
        "name": pl.String(),
        "geometry": pl.Binary(),  # An area or a line as WKB, in WGS 84. A coastline has the sea on its right.
    }
)


@dataclass(frozen=True)
class Network:
    """Frames with the schemas `SEGMENTS` and `LINKS`."""

    segments: pl.DataFrame
    links: pl.DataFrame
    notes: tuple[str, ...] = ()
    """What was found in the files and what was assumed, as sentences."""
    clipped_to: Box | None = None
    """The area of the rides, if a much larger street file was read only there."""
    features: pl.DataFrame = field(default_factory=FEATURES.to_frame)
    """Water, parks and railways for the map, where the street file has them. The store loads them apart."""
