"""Points in a GIS layer that GDAL has to read: a GeoPackage, or GeoJSON in a coordinate system of its own."""

import re
import tempfile
from pathlib import Path

import polars as pl
import shapely

from laneplan.models.delivery import Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.reading.files.layers import read_layer
from laneplan.tasks.reading.files.sheets import SAMPLE_ROWS, Sheet
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.files.text_tables import opened_layer
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.format import HEAD_BYTES, Format
from laneplan.tasks.reading.ingest.ride_files.tables.sheet_records import read_sheets

_OWN_CRS = re.compile(rb'"crs"\s*:\s*\{(?![^}]*(CRS84|\b4326\b))')


def read_point_layer(path: Path, context: Context) -> Delivery:
    """The layer as a table of its attributes, with the longitude and the latitude of each shape's middle."""
    layer = read_layer(path)
    middles = shapely.centroid(shapes_of(layer))
    position = {"longitude": shapely.get_x(middles), "latitude": shapely.get_y(middles)}
    attributes = layer.drop(name for name in layer.columns if name.casefold() in position)
    table = opened_layer(pl.DataFrame(position).hstack(attributes), path).table
    headers = list(table.headers.values())

    def read(positions: dict[str, int]) -> Table:
        frame = table.frame.select("line", **{name: str(at) for name, at in positions.items()})
        return Table(frame, context.key, {name: headers[at] for name, at in positions.items()}, unit="feature")

    sheet = Sheet(headers, table.frame.drop("line").head(2 * SAMPLE_ROWS).rows(), read)
    return context.delivery(read_sheets([sheet], context))


def _read(data: bytes, context: Context) -> Delivery:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / ("layer.gpkg" if _is_geopackage(data) else "layer.geojson")
        path.write_bytes(data)
        try:
            return read_point_layer(path, context)
        except InputError as error:
            if error.file == path:
                raise InputError(error.cause, error.remedy, context.key, error.place) from None
            raise


def _is_geopackage(data: bytes) -> bool:
    return data.startswith(b"SQLite format 3\0") and data[68:70] == b"GP"


def _is_projected_geojson(data: bytes) -> bool:
    head = data[:HEAD_BYTES]
    return head.lstrip().startswith(b"{") and bool(_OWN_CRS.search(head)) and b'LineString"' not in head


GEOPACKAGE = Format("GeoPackage", _is_geopackage, _read, binary=True, may_list_stations=_is_geopackage)
PROJECTED_GEOJSON = Format("GeoJSON", _is_projected_geojson, _read, may_list_stations=_is_projected_geojson)
