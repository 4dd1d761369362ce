"""A city's own centre lines, joined where they meet."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.graph.geometry import Plane, shapes_of
from laneplan.tasks.streets.columns import facilities_of, text_column, translated
from laneplan.tasks.streets.tags import ROAD_CLASSES
from laneplan.tasks.streets.ways import TAGS, Ways, make_ways, place_ids

_TOUCH_M = 1.0  # An end this near to another line meets it.
_NAME_COLUMNS = ("name", "fullname", "streetname", "stname", "street", "roadname", "strasse", "nom", "nombre", "label")
_CLASS_COLUMNS = ("highway", "roadclass", "fclass", "funcclass", "functionalclass", "class", "roadtype", "type")
_NO_WAYS = ("proposed", "construction", "platform", "corridor", "elevator", "raceway", "railroad", "ferry")
# The first pattern that a value holds decides: "Principal Arterial - Interstate" is a motorway.
_CLASS_WORDS = {
    "motorway": r"freeway|interstate|expressway|tollway|\bramp|limited.access",
    "proposed": r"planned|future|unbuilt|paper",
    "railroad": r"^rail(way|road)?$",
    "secondary": r"(minor|sub).?arterial",
    "primary": r"arterial|highway|major road",
    "tertiary": r"collector",
    "residential": r"residential|local",
    "service": r"alley|driveway|parking|private",
    "cycleway": r"(bike|bicycle|cycle).?(path|track|trail)",
    "steps": r"stair",
    "track": r"^track",
    "path": r"trail|walk",
}
_ONEWAY_WORDS = {"yes": r"^(yes|y|true|1|ft|f|forward)$", "-1": r"^(-1|tf|t|backward|reverse)$"}
_LANE_TAGS = {"protected": "track", "painted": "lane", "shared": "shared_lane", "none": "no"}


def lines_of(layer: pl.DataFrame, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The layer's single lines, and the row of each."""
    parts, row = shapely.get_parts(shapes_of(layer), return_index=True)
    lines = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & (shapely.length(parts) > 0)
    if not lines.any():
        raise InputError("it holds no lines", "Give a layer of lines, not of points or polygons.", path)
    return parts[lines], row[lines]


def read_centre_lines(layer: pl.DataFrame, settings: StreetSettings) -> Ways:
    lines, row = lines_of(layer, settings.file)
    tags = _tags(layer, settings)[row]
    apart = tags.select(
        pl.any_horizontal(~pl.col("bridge", "tunnel").str.contains("(?i)^(|no?|f|false|0)$"))
    ).to_series()
    level = (~apart & (tags["highway"] != "motorway")).to_numpy()
    plane = Plane.around(shapely.get_coordinates(lines))
    way, xy = _joined(shapely.transform(lines, plane.to_metres), level)
    lonlat = plane.to_degrees(xy).round(9)
    ids = text_column(layer, None, ("osmid", "osmwayid"), "", settings.file)
    numbers = [None] * len(row) if ids is None else ids.cast(pl.Int64, strict=False).gather(row).to_list()
    return make_ways(tags.to_dicts(), [[n] if n else [] for n in numbers], way, place_ids(lonlat), lonlat)


def _tags(layer: pl.DataFrame, settings: StreetSettings) -> pl.DataFrame:
    path = settings.file
    if unknown := sorted(set(settings.classes.values()) - set(ROAD_CLASSES)):
        raise InputError(f"{unknown[0]} is not a road class", f"Use {', '.join(ROAD_CLASSES)}.", place="classes")
    tags = {tag: text_column(layer, None, [tag.replace(":", "").replace("_", "")], tag, path) for tag in TAGS}
    tags["name"] = text_column(layer, settings.name_column, _NAME_COLUMNS, "name_column", path)
    tags["highway"] = pl.Series(["road"] * layer.height)
    if (values := text_column(layer, settings.class_column, _CLASS_COLUMNS, "class_column", path)) is not None:
        meanings = translated(
            values, {name: name for name in (*ROAD_CLASSES, *_NO_WAYS)} | settings.classes, _CLASS_WORDS
        )
        if settings.class_column and (unknown := [value for value in meanings if value and not meanings[value]]):
            remedy = f'Give each in OSM\'s words, as in classes = {{ "{unknown[0]}" = "residential" }}.'
            raise InputError(f"unknown road classes: {', '.join(unknown[:12])}", remedy, path, f"column {values.name}")
        tags["highway"] = values.replace_strict(meanings, return_dtype=pl.String).fill_null("road")
    if (values := text_column(layer, settings.oneway_column, ["oneway"], "oneway_column", path)) is not None:
        tags["oneway"] = values.replace_strict(translated(values, {}, _ONEWAY_WORDS), return_dtype=pl.String)
    tagged_as_osm = tags["cycleway"] is not None and settings.facility_column is None
    if not tagged_as_osm and (values := facilities_of(layer, settings, path, lanes=False)) is not None:
        tags["cycleway"] = values.replace_strict(_LANE_TAGS)
    blank = pl.Series([""] * layer.height)
    return pl.DataFrame({tag: blank if values is None else values for tag, values in tags.items()})


def _joined(lines: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lines' vertices and their line numbers, with one shared vertex wherever lines meet."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    xy, line = shapely.get_coordinates(lines, return_index=True)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    along -= along[np.searchsorted(line, line)]
    ends = np.flatnonzero((np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0))
    points, other = _meetings(lines, level, shapely.points(xy[ends]), line[ends])
    line, along = np.append(line, other), np.append(along, shapely.line_locate_point(lines[other], points))
    joints = np.append(ends, len(xy) + np.arange(len(points)))
    xy = np.vstack([xy, shapely.get_coordinates(points)])

    joints = joints[np.lexsort(xy[joints].T)]  # So that the place of a junction does not depend on the rows' order.
    near = KDTree(xy[joints]).query_pairs(_TOUCH_M, output_type="ndarray")
    _, junction = connected_components(coo_array((np.ones(len(near)), near.T), (len(joints),) * 2), directed=False)
    xy[joints] = xy[joints[np.unique(junction, return_index=True)[1][junction]]]
    order = np.lexsort((along, line))
    return line[order], xy[order]


def _meetings(
    lines: np.ndarray, level: np.ndarray, ends: np.ndarray, owner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Points to add, and the line for each: where another line ends on it and, in an uncut layer, crosses it."""
    tree = shapely.STRtree(lines)
    end, other = tree.query(ends, "dwithin", _TOUCH_M)
    end, other = end[owner[end] != other], other[owner[end] != other]
    at_its_end = shapely.distance(ends[end], shapely.boundary(lines[other])) <= _TOUCH_M
    tee = ~at_its_end & (level[other] | ~level[owner[end]])
    first, second = tree.query(lines, "crosses")
    first, second = (pair[level[first] & level[second] & (first < second)] for pair in (first, second))
    if (len(first) + tee.sum()) * 10 <= at_its_end.sum():  # The layer is cut at its junctions, so these are bridges.
        return ends[end[tee]], other[tee]
    points, pair = shapely.get_parts(shapely.intersection(lines[first], lines[second]), return_index=True)
    points = shapely.centroid(points)
    return np.concatenate([ends[end[tee]], points, points]), np.concatenate([other[tee], first[pair], second[pair]])
