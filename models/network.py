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
        "facility": pl.String(),  # protected, painted, calmed, shared or none.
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
        # These are also null in networks that release 0.2 stored.
        "bare_stress": pl.Int8(),  # The level in mixed traffic, whatever facility is there.
        "painted_stress": pl.Int8(),  # The level with a painted lane. It is never above `bare_stress`.
        "can_be_calmed": pl.Boolean(),  # Whether it is a local street, whose role allows less and slower traffic.
        # These are null unless the facility has a date. They also hold for paths.
        "opened_on": pl.Date(),  # The first day on which it may have opened, such as 1 January of a bare year.
        "opened_by": pl.Date(),  # The last such day.
        "facility_before": pl.String(),
        "stress_before": pl.Int8(),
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
        "is_side_path": pl.Boolean(),  # A sidewalk, crosswalk or track that counts for the street beside it.
        "forward_cost_before": pl.Float64(),  # Before its segment's facility opened. Null if that has no date.
        "backward_cost_before": pl.Float64(),
    }
)

TURN = pl.Struct(
    {
        "node": pl.Int64(),
        "from_link": pl.Int64(),  # A row of the links. The turn holds in both directions.
        "to_link": pl.Int64(),
        "share": pl.Float64(),  # The part of the crossing's cost that it pays. A way across adds up to 1.
    }
)

CROSSINGS = pl.Schema(
    {
        "crossing_id": pl.Int64(),  # Stable like a segment's id, and never equal to one.
        "name": pl.String(),  # Such as "Main Street at Alder Street".
        "street": pl.String(),  # The road that is crossed.
        "side_street": pl.String(),
        "road_class": pl.String(),  # Of the crossed road.
        "lon": pl.Float64(),
        "lat": pl.Float64(),
        "geometry": pl.Binary(),  # A WKB LineString from one side of the road to the other.
        "stress": pl.Int8(),  # 1 to 4. Null where it depends on signals that are unknown.
        "control": pl.String(),  # signal, all_way_stop, beacon, none or unknown.
        "has_refuge": pl.Boolean(),
        "traffic_lanes": pl.Int8(),  # In both directions together. Like the speed, it may be assumed.
        "speed_kmh": pl.Float64(),
        "vehicles_per_day": pl.Float64(),  # Null unless the street file gives it.
        "jog_m": pl.Float64(),  # How far riders follow the road between the two sides.
        # A route crosses here if it has a segment of one side, then only inner ones, and then one of the other side.
        "one_side": pl.List(pl.Int64),
        "other_side": pl.List(pl.Int64),
        "inner": pl.List(pl.Int64),  # The crossed road's own segments at this crossing, and those in its median.
        "turns": pl.List(TURN),
    }
)

FEATURES = pl.Schema(
    {
        "kind": pl.String(),  # water, coastline, park or railway.
        "name": pl.String(),
        "geometry": pl.Binary(),  # An area or a line as WKB, in WGS 84. A coastline has the sea on its right.
    }
)

HOMES = pl.Schema(
    {
        "link": pl.Int64(),  # A row of the links.
        "position_m": pl.Float64(),  # From its start.
        "homes": pl.Float64(),  # Dwellings or, with a layer of population, what that counts.
        "basis": pl.String(),  # A `HomeBasis`, the same in all rows.
    }
)

ENTRANCES = pl.Schema(
    {
        "destination_id": pl.Int64(),  # Grounds have several entrances, which share this and the next four.
        "destination": pl.String(),  # A `DestinationKind`.
        "name": pl.String(),
        "lon": pl.Float64(),
        "lat": pl.Float64(),
        "link": pl.Int64(),
        "position_m": pl.Float64(),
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
    crossings: pl.DataFrame = field(default_factory=CROSSINGS.to_frame)
    """Where lesser streets and paths cross a stressful road, with the schema `CROSSINGS`."""
    homes: pl.DataFrame = field(default_factory=HOMES.to_frame)
    entrances: pl.DataFrame = field(default_factory=ENTRANCES.to_frame)
    """Where people live, and where they enter destinations. Networks that earlier releases stored have neither."""
