"""The file formats. To add one, write a module with a `FORMAT` (see `format.py`) and list it in `FORMATS`."""

import re
from dataclasses import replace

from laneplan.models.delivery import Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.tables import check_is_data
from laneplan.tasks.reading.files.text import to_utf8
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats import (
    delimited,
    fit,
    geojson,
    geolife,
    gpx,
    json_records,
    layer,
    parquet,
    saved_gbfs,
    saved_mds,
    simra,
    tcx,
    workbook,
)
from laneplan.tasks.reading.ingest.ride_files.formats.format import HEAD_BYTES, Format

# The first that recognises a file reads it. The last takes any text.
FORMATS = (
    parquet.FORMAT,
    workbook.FORMAT,
    fit.FORMAT,
    layer.GEOPACKAGE,
    saved_gbfs.FORMAT,
    saved_mds.FORMAT,
    layer.PROJECTED_GEOJSON,
    geojson.FORMAT,
    json_records.FORMAT,
    gpx.FORMAT,
    tcx.FORMAT,
    geolife.FORMAT,
    simra.FORMAT,
    delimited.FORMAT,
)

_OTHER_ARCHIVES = re.compile(rb"(?s)7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|.{257}ustar")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""")
_WRAPPED_JSON = re.compile(rb'\s*(```|//|/\*|#)[^\n]*\n\s*(\[\s*)?\{\s*"')


def identify(data: bytes, context: Context) -> tuple[Format, bytes]:
    """A file's format, and its content as that format reads it. What is plainly no data raises `InputError`."""
    key = context.key
    if _OTHER_ARCHIVES.match(data):
        raise InputError("it is an archive other than zip or gzip", "Unpack it, and give the files instead.", key)
    for candidate in FORMATS:
        if candidate.binary and candidate.recognises(data):
            return candidate, data
    declared = _DECLARED_ENCODING.match(data)
    text = to_utf8(data, key, declared[1].decode() if declared else context.source.encoding)
    check_is_data(text, key)
    if _WRAPPED_JSON.match(text[:HEAD_BYTES]):
        raise InputError("the JSON is wrapped in a comment or a code fence", "Remove those lines.", key, "line 1")
    found = next(candidate for candidate in FORMATS if not candidate.binary and candidate.recognises(text))
    if found is delimited.FORMAT and text[:HEAD_BYTES].lstrip().startswith(b"<?xml"):
        raise InputError("it is XML, but neither GPX nor TCX", "Export the rides as GPX or CSV.", key)
    return found, text


def read_as(found: Format, content: bytes, context: Context) -> Delivery:
    """A file's records, with what its reader noted about it."""
    delivery = found.read(content, context)
    lines = dict.fromkeys([f"Format: {found.name}", *context.reading])
    return replace(delivery, reading="\n".join(lines), doubts=tuple(dict.fromkeys(context.doubts)))
