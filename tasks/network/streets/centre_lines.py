"""A city's own centre lines, joined where they meet."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.readings import Reading
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import Plane, shapes_of
from laneplan.tasks.network.streets.street_columns import street_tags
from laneplan.tasks.network.streets.tags import NO
from laneplan.tasks.network.streets.ways import Ways, make_ways, position_ids
from laneplan.tasks.reading.files.headers import fold
from laneplan.tasks.reading.files.survey import Instructions, Survey
from laneplan.tasks.reading.files.text_tables import opened_layer

_TOUCH_M = 1.0  # An end this near to another line meets it.
_CUT_LAYER_RATIO = 10  # A layer is cut at its junctions if lines meet end to end this many times as often as not.


def lines_of(layer: pl.DataFrame, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The layer's single lines, and the row of each."""
    parts, row = shapely.get_parts(shapes_of(layer), return_index=True)
    is_line = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & (shapely.length(parts) > 0)
    if not is_line.any():
        raise InputError("it holds no lines", "Give a layer of lines, not of points or polygons.", path)
    return parts[is_line], row[is_line]


def read_centre_lines(layer: pl.DataFrame, settings: StreetSettings) -> Ways:
    """The layer's lines as ways, which share a node wherever they meet."""
    lines, row = lines_of(layer, settings.file)
    plane = Plane.around(shapely.get_coordinates(lines))
    tags, osm_way_ids, reading = survey_centre_lines(layer, settings)
    tags = tags[row]
    on_the_ground = pl.all_horizontal(pl.col("bridge", "tunnel").str.to_lowercase().is_in(NO))
    level = tags.select(on_the_ground & (pl.col("highway") != "motorway")).to_series().to_numpy()
    way, xy = _joined(shapely.transform(lines, plane.to_metres), level)
    lonlat = plane.to_degrees(xy).round(9)
    ways = make_ways(
        tags.to_dicts(),
        [[number] if number else [] for number in osm_way_ids.gather(row)],
        way,
        position_ids(lonlat),
        lonlat,
    )
    return ways._replace(notes=reading.sentences)


def survey_centre_lines(layer: pl.DataFrame, settings: StreetSettings) -> tuple[pl.DataFrame, pl.Series, Reading]:
    """The tags of each feature, its way if it was exported from OSM, and how the layer's columns were understood."""
    survey = Survey(opened_layer(layer, settings.file), Instructions("[streets]", settings))
    lines, row = lines_of(layer, settings.file)
    survey.set_aside(survey.lines.filter(~np.isin(np.arange(survey.height), row)), "there is no line")
    tags = street_tags(survey, Plane.around(shapely.get_coordinates(lines)))
    first = tags.row(row[0], named=True)
    traits = [f"{tag} {first[tag]}" for tag in ("highway", "oneway", "maxspeed", "lanes", "width") if first[tag]]
    survey.reading.example = f"{survey.place(int(row[0]))} is {first['name'] or 'a street'}, with {', '.join(traits)}"

    as_in_overpass = survey.free(lambda column: fold(column.header) == "id" and str(column.cells[0]).startswith("way/"))
    columns = (as_in_overpass or survey.free(lambda column: fold(column.header) in ("osmid", "osmwayid")))[:1]
    survey.take(columns, "OpenStreetMap's ids")
    ids = survey.text(columns[0]) if columns else pl.repeat(None, survey.height, dtype=pl.String, eager=True)
    return tags, ids.str.strip_prefix("way/").cast(pl.Int64, strict=False), survey.settle()


def _joined(lines: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's line number and position, with one shared vertex wherever lines meet."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    along_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    along_m -= along_m[np.searchsorted(line, line)]
    ends = np.flatnonzero((np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0))

    points, met_line = _meetings(lines, level, shapely.points(xy[ends]), line[ends])
    joints = np.append(ends, len(xy) + np.arange(len(points)))
    line = np.append(line, met_line)
    along_m = np.append(along_m, shapely.line_locate_point(lines[met_line], points))
    xy = np.vstack([xy, shapely.get_coordinates(points)])

    joints = joints[np.lexsort(xy[joints].T)]  # So that the position of a junction does not depend on the rows' order.
    xy[joints] = _snapped(xy[joints])
    order = np.lexsort((along_m, line))
    return line[order], xy[order]


def _snapped(xy: np.ndarray) -> np.ndarray:
    """Each point moved onto the first of those that it touches, directly or through others."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    pairs = KDTree(xy).query_pairs(_TOUCH_M, output_type="ndarray")
    touching = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(xy), len(xy)))
    _, junction = connected_components(touching, directed=False)
    _, first = np.unique(junction, return_index=True)
    return xy[first[junction]]


def _meetings(
    lines: np.ndarray, level: np.ndarray, ends: np.ndarray, owner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Points to add, and the line for each: where another line ends on it and, in an uncut layer, crosses it."""
    tree = shapely.STRtree(lines)
    touches = tree.query(ends, "dwithin", _TOUCH_M)
    end, other = touches[:, owner[touches[0]] != touches[1]]
    end_to_end = shapely.distance(ends[end], shapely.boundary(lines[other])) <= _TOUCH_M
    tee = ~end_to_end & (level[other] | ~level[owner[end]])

    crosses = tree.query(lines, "crosses")
    first, second = crosses[:, level[crosses].all(axis=0) & (crosses[0] < crosses[1])]
    if (len(first) + tee.sum()) * _CUT_LAYER_RATIO <= end_to_end.sum():  # Then lines that cross are bridges.
        return ends[end[tee]], other[tee]
    crossings, pair = shapely.get_parts(shapely.intersection(lines[first], lines[second]), return_index=True)
    crossings = shapely.centroid(crossings)
    points = np.concatenate([ends[end[tee]], crossings, crossings])
    return points, np.concatenate([other[tee], first[pair], second[pair]])
