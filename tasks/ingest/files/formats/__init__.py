"""Choosing a file's reader by its content."""

import re

from laneplan.models.delivery import Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.files.tables import Table, check_is_data, parse_tables
from laneplan.tasks.files.text import to_utf8
from laneplan.tasks.files.workbooks import is_workbook
from laneplan.tasks.ingest.files.context import Context
from laneplan.tasks.ingest.files.formats import geojson as json_tables
from laneplan.tasks.ingest.files.formats.gpx import gpx_table
from laneplan.tasks.ingest.files.formats.parquet import parquet_table
from laneplan.tasks.ingest.files.tables.reading import read_tables
from laneplan.tasks.ingest.files.tables.spellings import spellings
from laneplan.tasks.ingest.gbfs import records as gbfs_records
from laneplan.tasks.ingest.mds import answers as mds_answers

_HEAD_BYTES = 2**16
_OTHER_ARCHIVES = re.compile(rb"(?s)7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|.{257}ustar")
_JSON = re.compile(rb'\{\s*["}]|\[\s*[\[{\]]')
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""")
_GEOJSON = re.compile(rb'"(features|geometry)"\s*:\s*[\[{]|"type"\s*:\s*"(Feature|(Multi)?LineString)"')
_GBFS_LIST = re.compile(rb'"(stations|bikes|vehicle_types|feeds)"\s*:\s*\[')


def read_content(data: bytes, key: str, context: Context) -> Delivery:
    columns = spellings(context.source.columns)
    if _OTHER_ARCHIVES.match(data):
        raise InputError("it is an archive other than zip or gzip", "Unpack it, and give the files instead.", key)
    if data.startswith(b"PAR1"):
        return _of_tables([parquet_table(data, key, columns)], key, context)
    if is_workbook(data):
        return _of_tables(parse_tables(data, key, columns), key, context)
    declared = _DECLARED_ENCODING.match(data)
    data = to_utf8(data, key, declared[1].decode() if declared else context.source.encoding)
    check_is_data(data, key)
    head = data[:_HEAD_BYTES].lstrip()
    if _JSON.match(head):
        return _read_json(data.lstrip(), key, context)
    if head.startswith(b"<") and re.search(rb"(?i)<(\w+:)?gpx[\s>]", head):
        return _of_tables([gpx_table(data.lstrip(), key)], key, context)
    if re.match(rb'(```|//|/\*|#)[^\n]*\n\s*(\[\s*)?\{\s*"', head):
        raise InputError("the JSON is wrapped in a comment or a code fence", "Remove those lines.", key, "line 1")
    if head.startswith(b"<?xml"):
        raise InputError("it is XML, but not GPX", "Export the rides as GPX or CSV.", key)
    return _of_tables(parse_tables(data, key, columns), key, context)


def _of_tables(tables: list[Table], key: str, context: Context) -> Delivery:
    return Delivery(key, "loaded", batch=read_tables(tables, context))


def _read_json(data: bytes, key: str, context: Context) -> Delivery:
    head, columns = data[:_HEAD_BYTES], spellings(context.source.columns)
    ends = head + data[-1000:]
    listed, shape = mds_answers.LIST.search(head), _GEOJSON.search(head)
    gbfs = b'"data"' in head and b'"device_id"' not in head and (b'"last_updated"' in ends or _GBFS_LIST.search(head))
    if gbfs and listed:  # Both standards have a list of vehicles, and only GBFS 3 writes its times as text.
        gbfs = listed[1] == b"vehicles" and (b'"is_reserved"' in head or re.search(rb'"last_updated"\s*:\s*"', ends))
    if gbfs and not (shape and b'"ttl"' not in ends):
        return gbfs_records.read_saved(data, key, context)
    if listed and not (shape and shape.start() < listed.start()):
        return mds_answers.read_saved(data, key)
    mds_fields = re.search(rb'"(route|start_location|event_location|location|propulsion_types?)"\s*:\s*[\[{]', head)
    if b'"device_id"' in head and mds_fields and b'"FeatureCollection"' not in head[: mds_fields.start()]:
        return mds_answers.read_saved_records(data, key)
    if shape:
        return _of_tables(json_tables.geojson_tables(data, key, columns), key, context)
    return _of_tables([json_tables.flat_table(data, key, columns)], key, context)
