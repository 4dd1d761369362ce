"""One poll of a GBFS feed."""

import hashlib
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx

from laneplan.models.delivery import Batch, Delivery
from laneplan.models.errors import InputError, TransientError
from laneplan.models.sources import GbfsSource
from laneplan.tasks.reading.files.text import to_utf8
from laneplan.tasks.reading.ingest.common.checks import merged
from laneplan.tasks.reading.ingest.common.client import Client
from laneplan.tasks.reading.ingest.common.json_text import documents, member
from laneplan.tasks.reading.ingest.gbfs import records

_LAG = timedelta(minutes=5)  # What GBFS allows a status file.
_FILES = ("vehicle_types", "station_information", "station_status", "free_bike_status", "vehicle_status")


def poll_gbfs(
    source: GbfsSource, secrets: Mapping[str, str] | None = None, *, now: datetime | None = None
) -> Iterator[Delivery]:
    """Take one snapshot of a GBFS feed.

    Parameters
    ----------
    source
        The address of the feed's gbfs.json.
    secrets
        The environment variables that the source names.
    now
        The time of asking, which dates a snapshot whose own clock runs ahead. By default, the present.

    Yields
    ------
    Delivery
        The stations, if there are any, and then the snapshot. It is keyed and dated by the feed's own time, so a feed
        that is stuck delivers the same key again, and the time in between stays unknown.

    Raises
    ------
    InputError
        If the address is no GBFS feed, or the key is refused.
    TransientError
        If the feed is down, or a status file cannot be read.
    """
    with Client(source, secrets or {}) as client:
        urls = _discover(client)
        files = {name: found for name in _FILES if name in urls and (found := _file(client, urls[name], name))}
    docked = files.get("station_status")
    free = files.get("vehicle_status") or files.get("free_bike_status")
    if not docked and not free:
        raise TransientError("the feed serves none of its status files", "The next poll may succeed.", client.name)
    known = records.read_stations(files.get("station_information"))
    if known.stations.height:
        yield Delivery("stations", "loaded", _fingerprint(known), batch=known)

    newest = max(records.updated_at(document, client.name) for document in (docked, free) if document)
    asked = now or datetime.now(UTC)
    taken = asked.replace(microsecond=0) if newest > asked + _LAG else newest

    def time_of(document: Any) -> datetime:
        own = records.updated_at(document, client.name)
        return own if newest - own > _LAG else taken

    types = records.VehicleTypes(records.defined_types(files.get("vehicle_types")), source.assume_kind)
    positions = records.positions_of(known.stations)
    dummy = [records.dummy_station(docked, free)]
    parts = []
    if docked:
        parts.append(records.read_station_status(docked, time_of(docked), positions, types, dummy))
    if free:
        parts.append(records.read_vehicles(free, time_of(free), types, dummy, None if docked else positions))
    batch = merged(parts)
    key = f"snapshot/{taken:%Y-%m-%dT%H:%M:%S}"
    yield Delivery(key, "loaded", _fingerprint(batch), endpoint="snapshot", batch=batch, doubts=types.doubts)


def _fingerprint(batch: Batch) -> str:
    content = "".join(frame.write_csv() for frame in (batch.stock, batch.other_stock, batch.stations))
    return hashlib.sha256(content.encode()).hexdigest()[:32]


def _discover(client: Client) -> dict[str, httpx.URL]:
    """The files' addresses, in whichever language comes first."""
    reply = client.get(client.home)
    data = member(_document(reply.body) if reply.status == 200 else None, "data")
    parts = [data]
    if isinstance(data, dict):  # Before GBFS 3, the list stands under each language.
        parts += data.values()
    lists = (member(part, "feeds") for part in parts)
    feeds = next((feeds for feeds in lists if feeds and isinstance(feeds, list)), [])
    urls = {str(member(feed, "name")).removesuffix(".json"): member(feed, "url") for feed in feeds}
    if not any(name in urls for name in _FILES[2:]):
        cause = "it lists no status file" if reply.status == 200 else f"it answers HTTP {reply.status}"
        raise InputError(f"`url` is no GBFS feed: {cause}", "Give the address of the system's gbfs.json.", client.name)
    return {name: client.link(reply.url, str(urls[name])) for name in _FILES if urls.get(name)}


def _file(client: Client, url: httpx.URL, name: str) -> Any:
    reply = client.get(url)
    if reply.status == 404:
        return None
    document = _document(reply.body) if reply.status == 200 else None
    data = member(document, "data")
    if not isinstance(data, dict) or not any(isinstance(value, list) for value in data.values()):
        cause = f"{name} is not readable as GBFS (HTTP {reply.status})"
        raise TransientError(cause, "The next poll may succeed. If not, tell the operator.", client.name)
    return document


def _document(body: bytes) -> Any:
    try:
        return next(iter(documents(to_utf8(body, ""), "")), None)
    except InputError:
        return None
