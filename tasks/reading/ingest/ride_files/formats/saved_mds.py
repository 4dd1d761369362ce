"""Saved MDS answers, and records that were taken out of them."""

import re

from laneplan.models.delivery import Delivery
from laneplan.tasks.reading.ingest.mds import answers
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats import geojson, json_records
from laneplan.tasks.reading.ingest.ride_files.formats.format import HEAD_BYTES, Format

_NESTED_FIELD = re.compile(rb'"(route|start_location|event_location|location|propulsion_types?)"\s*:\s*[\[{]')
_MARK = re.compile(rb'"(device_id|provider_id)"')
_RECORD = re.compile(rb"\s*\{")


def _is_answer(head: bytes) -> bool:
    """Other programs have a list called trips or events too, but no MDS ids in it."""
    listed = answers.LIST.search(head)
    shape = geojson.SHAPE.search(head)
    if not listed or (shape and shape.start() < listed.start()):
        return False
    return bool(_MARK.search(head) or _NESTED_FIELD.search(head) or not _RECORD.match(head, listed.end()))


def _is_bare_records(head: bytes) -> bool:
    nested = _NESTED_FIELD.search(head)
    return bool(nested and b'"device_id"' in head and b'"FeatureCollection"' not in head[: nested.start()])


def _recognises(data: bytes) -> bool:
    head = data[:HEAD_BYTES]
    return json_records.is_json(head) and (_is_answer(head) or _is_bare_records(head))


def _read(data: bytes, context: Context) -> Delivery:
    read = answers.read_saved if _is_answer(data[:HEAD_BYTES]) else answers.read_saved_records
    delivery = read(data.lstrip(), context.key)
    if delivery.endpoint:
        context.reading.append(f"Holds: {delivery.endpoint}")
    return delivery


FORMAT = Format("MDS", _recognises, _read, shorten=json_records.shorten)
