"""A ride from the SimRa app: a table of incidents, a line of equals signs, and then the ride's sensor readings."""

import re

import polars as pl

from laneplan.models.delivery import Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.tables import parse_tables
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.format import Format, whole_lines
from laneplan.tasks.reading.ingest.ride_files.formats.tracks import read_tracks

_BEGINNING = re.compile(rb"\s*(i?\d+#\d+[^\r\n]*\s+)?key,lat,lon,ts")
_DIVIDER = re.compile(rb"[\r\n]={5,}")
_COLUMNS = {"lat": (), "lon": (), "time": ("timeStamp",)}


def _read(data: bytes, context: Context) -> Delivery:
    divider = _DIVIDER.search(data)
    if not divider:
        raise InputError("it has SimRa's incidents, but not the ride", "Export or copy it again.", context.key)
    [table] = parse_tables(data[divider.end() :], context.key, _COLUMNS, _COLUMNS)
    fixes = table.frame.filter(pl.col("lat").is_not_null())  # The other rows are readings of the motion sensors.
    return read_tracks(fixes.select(*_COLUMNS), context)


FORMAT = Format("SimRa", _BEGINNING.match, _read, shorten=whole_lines)
