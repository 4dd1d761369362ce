"""Saved GBFS files: one, several in a list, or one a line."""

import re
from dataclasses import replace
from typing import Any

from laneplan.models.delivery import Batch, Delivery
from laneplan.tasks.reading.ingest.common.checks import merged
from laneplan.tasks.reading.ingest.common.json_text import documents, member
from laneplan.tasks.reading.ingest.gbfs import records
from laneplan.tasks.reading.ingest.mds.answers import LIST as MDS_LIST
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats import geojson, json_records
from laneplan.tasks.reading.ingest.ride_files.formats.format import HEAD_BYTES, Format

_LIST = re.compile(rb'"(stations|bikes|vehicle_types|feeds)"\s*:\s*\[')
_STATUS = re.compile(rb'"(num_bikes_available|num_vehicles_available|is_renting)"')


def _recognises(data: bytes) -> bool:
    head = data[:HEAD_BYTES]
    ends = head + data[-1000:]
    if not json_records.is_json(head) or b'"data"' not in head or b'"device_id"' in head:
        return False
    if b'"last_updated"' not in ends and not _LIST.search(head):
        return False
    if geojson.SHAPE.search(head) and b'"ttl"' not in ends:
        return False
    if listed := MDS_LIST.search(head):
        # Both standards have a list of vehicles, and only GBFS 3 writes its times as text.
        is_gbfs = b'"is_reserved"' in head or re.search(rb'"last_updated"\s*:\s*"', ends)
        return listed[1] == b"vehicles" and bool(is_gbfs)
    return True


def _read(data: bytes, context: Context) -> Delivery:
    """Files that hold no stock or stations give nothing."""
    batch = merged(_read_document(document, context) for document in documents(data, context.key))
    return replace(context.delivery(batch), endpoint="snapshot" if batch.stock.height else None)


def _read_document(document: Any, context: Context) -> Batch:
    of_stations = isinstance(member(document, "data", "stations"), list)
    if of_stations and not records.has_counts(document):
        context.reading.append("Holds: stations")
        context.other_ids += records.other_ids(document)
        return records.read_stations(document)
    of_vehicles = any(isinstance(member(document, "data", name), list) for name in ("bikes", "vehicles"))
    if context.purpose != "all" or not (of_stations or of_vehicles):
        return Batch()
    time = records.updated_at(document, context.key)
    types = records.VehicleTypes(context.ask("types") or {}, context.source.assume_kind)
    dummy = (records.only_station(document) and context.ask("fleet")) or ()
    if of_stations:
        context.reading.append("Holds: the stock at stations")
        stations = context.ask("stations")
        batch = records.read_station_status(document, time, stations.positions if stations else {}, types, dummy)
    else:
        context.reading.append("Holds: the positions of parked vehicles")
        batch = records.read_vehicles(document, time, types, dummy)
    context.doubts += types.doubts
    return batch


def _may_list_stations(beginning: bytes) -> bool:
    return b'"stations"' in beginning and not _STATUS.search(beginning)


FORMAT = Format("GBFS", _recognises, _read, may_list_stations=_may_list_stations)
