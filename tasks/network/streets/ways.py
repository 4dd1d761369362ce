"""What every street file is read into: lines with OSM's tags."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.models.network import FEATURES, Box

UNKNOWN_DIRECTION = "unknown direction"
"""The `oneway` of a street that is one-way in a file that does not say which way."""

LANE_TAGS = ("cycleway", "cycleway:both", "cycleway:left", "cycleway:right")
PARKING_TAGS = {
    side: (f"parking:{side}", f"parking:lane:{side}", "parking:both", "parking:lane:both") for side in ("left", "right")
}
PARKING_PLACE_TAGS = {
    side: (f"parking:lane:{side}:parallel", "parking:lane:both:parallel") for side in ("left", "right")
}
SPEED_TAGS = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
IMPLIED_SPEED_TAGS = ("zone:maxspeed", "maxspeed:type", "source:maxspeed", "zone:traffic")
BUS_LANE_TAGS = ("bus", "psv")
_DIRECTIONS = ("", ":forward", ":backward")
_OF_BIKE_LANES = ("oneway", "width", "buffer", "separation", "separation:left", "separation:right", "separation:both")
TAGS = (
    *("highway", "name", "ref", "service", "footway", "motorroad", "tunnel", "bridge", "layer", "area", "route"),
    *("access", "vehicle", "motor_vehicle", "motorcar", "bicycle"),
    *("oneway", "oneway:bicycle", "junction", "bicycle_road", "cyclestreet", "is_sidepath"),
    *("surface", "tracktype", "smoothness", "sac_scale", "mtb:scale"),
    *SPEED_TAGS,
    *IMPLIED_SPEED_TAGS,
    *("lanes", "lanes:forward", "lanes:backward", "lanes:both_ways", "lane_markings"),
    *(f"lanes:{vehicle}{direction}" for vehicle in BUS_LANE_TAGS for direction in _DIRECTIONS),
    *(f"{vehicle}:lanes{direction}" for vehicle in BUS_LANE_TAGS for direction in _DIRECTIONS),
    *LANE_TAGS,
    *(f"{lane}:{detail}" for lane in LANE_TAGS for detail in _OF_BIKE_LANES),
    *("width", "width:carriageway", "aadt", "massgis:way_id"),
    *sorted({tag for sides in (PARKING_TAGS, PARKING_PLACE_TAGS) for tags in sides.values() for tag in tags}),
)
NODE_TAGS = (
    *("highway", "traffic_signals", "stop", "flashing_lights"),
    *("crossing", "crossing_ref", "crossing:signals", "crossing:island"),
    *("barrier", "locked", "access", "vehicle", "bicycle"),
)
NODES = pl.Schema({"node": pl.Int64()} | dict.fromkeys(NODE_TAGS, pl.String()))
SITE_TAGS = (
    *("name", "building", "building:levels", "building:flats", "landuse", "access"),
    *("amenity", "healthcare", "shop", "leisure", "railway", "public_transport"),
)
SITES = pl.Schema(dict.fromkeys(SITE_TAGS, pl.String()) | {"geometry": pl.Binary()})


class Ways(NamedTuple):
    tags: pl.DataFrame  # A row a way: `osm_way_ids` and each of `TAGS`, empty where it is absent.
    vertices: pl.DataFrame  # `way` (a row of `tags`), `node`, `lon` and `lat`, in order. Unknown positions are NaN.
    notes: tuple[str, ...] = ()  # What the reader found and assumed.
    clipped_to: Box | None = None  # The area of the rides, if the rest of the file is left out.
    features: pl.DataFrame = FEATURES.to_frame()
    nodes: pl.DataFrame = NODES.to_frame()  # The nodes that have tags, such as signals and gates.
    sites: pl.DataFrame = SITES.to_frame()  # Buildings, grounds and amenities.


def make_ways(
    tags: Sequence[Mapping[str, object]],
    osm_way_ids: Sequence[Sequence[int]],
    way: np.ndarray,
    node: np.ndarray,
    lonlat: np.ndarray,
) -> Ways:
    """From each way's tags and ids, and each vertex's way number, node id and position in degrees."""
    table = tag_table(tags, TAGS)
    on_earth = (np.abs(lonlat) <= (180, 90)).all(axis=1, keepdims=True)
    lonlat = np.where(on_earth, lonlat, np.nan)
    vertices = pl.DataFrame({"way": way, "node": node, "lon": lonlat[:, 0], "lat": lonlat[:, 1]})
    return Ways(table.with_columns(osm_way_ids=pl.Series(osm_way_ids, dtype=pl.List(pl.Int64))), vertices)


def make_nodes(tags: Mapping[int, Mapping[str, object]]) -> pl.DataFrame:
    """A frame with the schema `NODES`, from the tags of each node's id."""
    return tag_table(list(tags.values()), NODE_TAGS).insert_column(0, pl.Series("node", list(tags), pl.Int64))


def tag_table(tags: Sequence[Mapping[str, object]], keys: Sequence[str]) -> pl.DataFrame:
    """A column for each key, which is empty where a row lacks that tag."""
    cells: dict[str, dict[int, str]] = {key: {} for key in keys}
    for row, own_tags in enumerate(tags):
        for key, value in own_tags.items():
            if value and key in cells:
                cells[key][row] = str(value)
    return pl.DataFrame([_tag_column(key, values, len(tags)) for key, values in cells.items()])


def _tag_column(key: str, values: dict[int, str], rows: int) -> pl.Series:
    text = pl.Series(list(values.values()), dtype=pl.String).str.replace_all(r"[\s\p{Cc}]+", " ").str.strip_chars()
    if key not in ("name", "ref"):
        text = text.str.to_lowercase()
    column = pl.repeat("", rows, eager=True).rename(key)
    return column.scatter(list(values), text) if values else column


def stable_ids(*columns: np.ndarray) -> np.ndarray:
    """An id of up to 15 digits, which a spreadsheet keeps, for each row of integers. No release changes it."""
    state: np.ndarray = np.zeros(len(columns[0]), np.uint64)
    for column in columns:  # The mixing steps of SplitMix64.
        state = state + column.astype(np.int64).view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
        state ^= state >> 31
    return (state >> 15).astype(np.int64).clip(1)


def position_ids(lonlat: np.ndarray) -> np.ndarray:
    """Ids for nodes that have none, from their position to about 10 cm."""
    return stable_ids(*np.round(lonlat * 1e6).T)
