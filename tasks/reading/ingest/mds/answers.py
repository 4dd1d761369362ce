"""Whole MDS answers, live or saved: one page, a list of pages, a page a line, or bare records."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Literal

import polars as pl

from laneplan.models.delivery import Batch, Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.reading.ingest.common.checks import merged
from laneplan.tasks.reading.ingest.common.json_text import Records, documents, member
from laneplan.tasks.reading.ingest.mds.records import READERS, latest
from laneplan.tasks.reading.ingest.mds.vehicles import by_kind

Endpoint = Literal["trips", "telemetry", "events", "vehicles"]

HOUR = timedelta(hours=1)
# The frame of a batch that each hourly endpoint fills, and the time by which it files a record.
FILED_BY = {"trips": ("trips", "ended_at"), "telemetry": ("points", "time"), "events": ("events", "time")}

LIST = re.compile(rb'"(trips|telemetry|status_changes|events|vehicles|vehicles_status|stops)"\s*:\s*\[')
_ENDPOINTS: dict[bytes, Endpoint] = {
    b"trips": "trips",
    b"telemetry": "telemetry",
    b"status_changes": "events",
    b"events": "events",
    b"vehicles": "vehicles",
}
_TELLING_FIELDS: dict[Endpoint, bytes] = {
    "trips": b'"start_time"',
    "events": b'"event_type',
    "telemetry": b'"location"',
    "vehicles": b'"vehicle_type"',
}


@dataclass(frozen=True)
class Answer:
    batch: Batch
    endpoints: frozenset[Endpoint]  # Those whose list is present, even if empty.
    next_page: str | None = None


def read_answer(data: bytes, file: str) -> Answer:
    batches: list[Batch] = []
    endpoints: set[Endpoint] = set()
    envelope = []
    at = 0
    while found := LIST.search(data, at):
        records = Records(data, found.end() - 1, file)
        if endpoint := _ENDPOINTS.get(found[1]):
            endpoints.add(endpoint)
            batches += _batches(records, endpoint)
        else:  # The present state of vehicles and docks says nothing about a month.
            for _ in records.chunks():
                pass
        envelope += [data[at : found.end()], b"]"]
        at = records.end
    pages = documents(b"".join([*envelope, data[at:]]), file)
    link = member(pages[-1], "links", "next") if pages else None
    return Answer(joined(batches), frozenset(endpoints), link if isinstance(link, str) and link else None)


def joined(batches: Iterable[Batch]) -> Batch:
    """The parts of one answer. A trip that stands in several keeps its latest record, and only that one's points."""
    parts = list(batches)
    if len(parts) == 1:
        return parts[0]
    whole = merged(parts)
    if not whole.trips["trip_id"].is_duplicated().any():
        return whole
    trips = latest(pl.concat(part.trips.with_columns(part=number) for number, part in enumerate(parts)))
    stale = (part.trips.join(trips.filter(part=n), on="trip_id", how="anti") for n, part in enumerate(parts))
    points = (part.points.join(old, on="trip_id", how="anti") for part, old in zip(parts, stale, strict=True))
    return replace(whole, trips=trips.drop("part"), points=pl.concat(points))


def read_saved(data: bytes, key: str) -> Delivery:
    answer = read_answer(data, key)
    endpoint = next(iter(answer.endpoints)) if len(answer.endpoints) == 1 else None
    return _saved(key, endpoint, answer.batch)


def read_saved_records(data: bytes, key: str) -> Delivery:
    """Records that were taken out of their envelopes."""
    for endpoint, field in _TELLING_FIELDS.items():
        if field in data[: 2**20]:
            return _saved(key, endpoint, joined(_batches(Records(data, 0, key), endpoint)))
    raise InputError("its MDS records are not trips, telemetry, events or vehicles", "Remove the file.", key)


def _saved(key: str, endpoint: Endpoint | None, batch: Batch) -> Delivery:
    return Delivery(key, "loaded", endpoint=endpoint, hour=_hour(key, endpoint, batch), batch=by_kind(batch, {}))


def _batches(records: Records, endpoint: Endpoint) -> list[Batch]:
    schema, read = READERS[endpoint]
    return [read(frame) for frame in records.frames(schema)]


def _hour(key: str, endpoint: Endpoint | None, batch: Batch) -> datetime | None:
    """The hour in a name like trips_2024-06-01T12.json, unless most records lie outside it."""
    named = re.findall(r"(\d{4})[-/](\d\d)[-/](\d\d)[T_/ -](\d\d)(?!\d|[:_-](?!00)\d\d)", key)
    if len(named) != 1 or endpoint not in FILED_BY:
        return None
    try:
        year, month, day, hour = map(int, named[0])
        start = datetime(year, month, day, hour, tzinfo=UTC)
    except ValueError:
        return None
    frame, column = FILED_BY[str(endpoint)]
    times = getattr(batch, frame)[column]
    return start if times.is_between(start, start + HOUR).sum() * 2 >= len(times) else None
