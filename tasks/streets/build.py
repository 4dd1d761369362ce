"""From a street file to a network."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.network import Network
from laneplan.models.streets import StreetSettings
from laneplan.tasks.files.layers import read_layer
from laneplan.tasks.graph.geometry import Plane, shapes_of
from laneplan.tasks.streets.beside import attach_side_paths, override_lanes
from laneplan.tasks.streets.centre_lines import lines_of
from laneplan.tasks.streets.columns import facilities_of, without_unbuilt
from laneplan.tasks.streets.pieces import END, START, shortened, straights
from laneplan.tasks.streets.reading import read_ways
from laneplan.tasks.streets.segments import assemble
from laneplan.tasks.streets.tags import classify, costs, stress
from laneplan.tasks.streets.ways import Ways

MAX_NETWORK_KM = 100_000


def build_network(settings: StreetSettings) -> Network:
    """Read the street file, and amend it with the boundary and the layer of lanes, if there are any."""
    ways = read_ways(settings)
    pieces = _pieces(ways, settings)
    plane = Plane.around(pieces.select(START).to_numpy())
    pieces = attach_side_paths(pieces, plane)
    if settings.lanes:
        amended = override_lanes(pieces, _lanes(settings.lanes, settings), plane, complete=settings.lanes_complete)
        if amended is None:
            remedy = "Check that it shows the same city as the street file, and its coordinate system."
            raise InputError("none of these lanes runs along a street", remedy, settings.lanes)
        pieces = amended
    return assemble(pieces.with_columns(stress=stress()).with_columns(**costs()), ways.tags["osm_way_ids"])


def _pieces(ways: Ways, settings: StreetSettings) -> pl.DataFrame:
    pieces = straights(ways.vertices).join(classify(ways.tags), on="way", maintain_order="left")
    if pieces.is_empty():
        remedy = "Export the streets again. OSM data needs the ways with a highway tag, and their nodes."
        raise InputError("it holds no streets", remedy, settings.file)
    if settings.boundary:
        pieces = _clipped(pieces, settings.boundary)
    if pieces.select(pl.col("length_m").sum()).item() > MAX_NETWORK_KM * 1000:
        remedy = "Use an extract of the city, or set a boundary."
        raise InputError(f"it holds more than {MAX_NETWORK_KM:,} km of streets", remedy, settings.file)
    # Where ways overlap, as a square's outline does with a street, the street stands for both.
    ends = ("from_node", "to_node")
    pieces = pieces.with_columns(low=pl.min_horizontal(ends), high=pl.max_horizontal(ends))
    pieces = pieces.sort("low", "high", "kind", "facility", descending=True, maintain_order=True)
    pieces = pieces.unique(["low", "high"], keep="first", maintain_order=True).drop("low", "high")
    return shortened(pieces).with_columns(piece=pl.int_range(pl.len()))


def _clipped(pieces: pl.DataFrame, boundary: Path) -> pl.DataFrame:
    """The pieces whose middle is inside, so that a street ends at its vertex nearest to the boundary."""
    parts = shapely.get_parts(shapes_of(read_layer(boundary)))
    polygons = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
    if not len(polygons):
        raise InputError("it holds no polygon", "Give the boundary as an area, not as a line or points.", boundary)
    area = shapely.union_all(shapely.make_valid(polygons))
    shapely.prepare(area)
    inside = shapely.intersects_xy(area, (pieces.select(START).to_numpy() + pieces.select(END).to_numpy()) / 2)
    if not inside.any():
        remedy = "Check that it shows the same city as the street file, with longitude before latitude."
        raise InputError("no street lies inside this boundary", remedy, boundary)
    return pieces.filter(inside)


def _lanes(path: Path, settings: StreetSettings) -> pl.DataFrame:
    layer = without_unbuilt(read_layer(path, settings.lanes_layer), path)
    lines, row = lines_of(layer, path)
    lonlat, line = shapely.get_coordinates(lines, return_index=True)
    vertices = pl.DataFrame({"way": line, "node": np.arange(len(line)), "lon": lonlat[:, 0], "lat": lonlat[:, 1]})
    pieces = shortened(straights(vertices))
    facility = facilities_of(layer, settings, path, lanes=True)
    return pieces.with_columns(facility=pl.lit("painted") if facility is None else facility[row[pieces["way"]]])
