"""Tell a street file's format by its content, and read it."""

from pathlib import Path

import polars as pl
import shapely

from laneplan.models.network import Box
from laneplan.models.readings import Reading
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.streets import clipping
from laneplan.tasks.network.streets.centre_lines import read_centre_lines, survey_centre_lines
from laneplan.tasks.network.streets.features import read_features
from laneplan.tasks.network.streets.graphml import read_graphml
from laneplan.tasks.network.streets.osm import read_osm, read_overpass
from laneplan.tasks.network.streets.sites import overpass_sites, read_sites
from laneplan.tasks.network.streets.ways import Ways
from laneplan.tasks.reading.files.layers import first_bytes, is_json, read_json, read_unpacked_layer, unpacked
from laneplan.tasks.reading.files.survey import Instructions

_FORMATS = "Give OSM (PBF, XML or Overpass JSON), OSMnx GraphML, or centre lines (GeoPackage, GeoJSON or Shapefile)."


def read_ways(settings: StreetSettings, boundary: Box | None = None, rides: Box | None = None) -> Ways:
    """The ways of the street file.

    Those outside the `boundary` may be left out. Those outside the area of the `rides` are, if they are far more.
    """
    path = settings.file
    with unpacked(path, settings.layer) as plain:
        head = first_bytes(plain).replace(b"\0", b"")
        if is_json(plain):
            if "elements" in (document := read_json(plain, path)):
                ways = read_overpass(document, path)
                return _around(ways._replace(sites=overpass_sites(document, path)), rides)
            del document
        elif osm_format := _osm_format(head):
            return _read_osm(plain, path, osm_format, boundary, rides)
        elif b"<graphml" in head:
            return _around(read_graphml(plain, path), rides)
        layer = read_unpacked_layer(plain, path, settings.layer, _FORMATS)
    if rides:
        inside = shapely.intersects(shapely.box(*rides), shapes_of(layer))
        if clipping.is_much_larger(inside.sum(), (~inside).sum()):
            return read_centre_lines(layer.filter(inside), settings)._replace(clipped_to=rides)
    return read_centre_lines(layer, settings)


def survey_street_file(settings: StreetSettings) -> Reading | None:
    """How the columns of a file of centre lines are understood. Other street files have none to choose among."""
    path = settings.file
    with Instructions("[streets]", settings).asking(path), unpacked(path, settings.layer) as plain:
        head = first_bytes(plain).replace(b"\0", b"")
        is_overpass = is_json(plain) and "elements" in read_json(plain, path)
        if is_overpass or (not is_json(plain) and (_osm_format(head) or b"<graphml" in head)):
            return None
        layer = read_unpacked_layer(plain, path, settings.layer, _FORMATS)
    return survey_centre_lines(layer, settings)[2]


def _osm_format(head: bytes) -> str | None:
    """In osmium's words."""
    if b"OSMHeader" in head[:16]:
        return "pbf"
    if head.startswith(b"BZh"):
        return "osm.bz2"
    return "osm" if b"<osm" in head and b"<graphml" not in head else None


def _read_osm(plain: Path, path: Path, osm_format: str, boundary: Box | None, rides: Box | None) -> Ways:
    ways, left_out = read_osm(plain, path, osm_format, boundary or rides)
    if rides and not left_out:
        ways = _around(ways, rides)
    elif rides and clipping.is_much_larger(ways.tags.height, left_out):
        ways = ways._replace(clipped_to=rides)
    elif rides:
        ways, _ = read_osm(plain, path, osm_format)
    positions = ways.vertices.select("lon", "lat").drop_nans()
    if positions.is_empty():
        return ways
    extent = positions.select(pl.all().min(), pl.all().max().name.suffix("_max")).row(0)
    part = boundary or ways.clipped_to
    features = read_features(plain, osm_format, part or extent)
    return ways._replace(features=features, sites=read_sites(plain, path, osm_format, part))


def _around(ways: Ways, rides: Box | None) -> Ways:
    return clipping.clipped(ways, rides) if rides else ways
