"""Tell a street file's format by its content, and read it."""

from laneplan.models.streets import StreetSettings
from laneplan.tasks.files.layers import first_bytes, is_json, read_json, read_unpacked_layer, unpacked
from laneplan.tasks.streets.centre_lines import read_centre_lines
from laneplan.tasks.streets.graphml import read_graphml
from laneplan.tasks.streets.osm import read_osm, read_overpass
from laneplan.tasks.streets.ways import Ways

_FORMATS = "Give OSM (PBF, XML or Overpass JSON), OSMnx GraphML, or centre lines (GeoPackage, GeoJSON or Shapefile)."


def read_ways(settings: StreetSettings) -> Ways:
    path = settings.file
    with unpacked(path, settings.layer) as plain:
        head = first_bytes(plain).replace(b"\0", b"")
        if b"OSMHeader" in head[:16]:
            return read_osm(plain, path, "pbf")
        if head.startswith(b"BZh"):
            return read_osm(plain, path, "osm.bz2")
        if is_json(plain):
            if "elements" in (document := read_json(plain, path)):
                return read_overpass(document, path)
            del document
        elif b"<graphml" in head:
            return read_graphml(plain, path)
        elif b"<osm" in head:
            return read_osm(plain, path, "osm")
        return read_centre_lines(read_unpacked_layer(plain, path, settings.layer, _FORMATS), settings)
