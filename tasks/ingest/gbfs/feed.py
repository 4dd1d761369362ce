"""One poll of a GBFS feed."""

import hashlib
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx

from laneplan.models.delivery import Batch, Delivery
from laneplan.models.errors import InputError, TransientError
from laneplan.models.sources import GbfsSource
from laneplan.tasks.files.text import to_utf8
from laneplan.tasks.ingest.common.checks import merged
from laneplan.tasks.ingest.common.client import Client
from laneplan.tasks.ingest.common.json_text import documents, member
from laneplan.tasks.ingest.gbfs import records as gbfs_records

_LAG = timedelta(minutes=5)  # What GBFS allows a status file.
_FILES = ("vehicle_types", "station_information", "station_status", "free_bike_status", "vehicle_status")


def poll_gbfs(
    source: GbfsSource, secrets: Mapping[str, str] | None = None, *, now: datetime | None = None
) -> Iterator[Delivery]:
    """The stations, if there are any, and the present snapshot.

    A snapshot is keyed and dated by the feed's own time. So a feed that is stuck delivers the same key again, and the
    time in between stays unknown.
    """
    with Client(source, secrets or {}) as client:
        urls = _discover(client)
        files = {name: found for name in _FILES if name in urls and (found := _file(client, urls[name], name))}
    docked, free = files.get("station_status"), files.get("vehicle_status") or files.get("free_bike_status")
    if not docked and not free:
        raise TransientError("the feed serves none of its status files", "The next poll may succeed.", client.name)
    others = gbfs_records.other_types(files.get("vehicle_types"))
    known = gbfs_records.read_stations(files.get("station_information"))
    if known.stations.height:
        yield _delivery("stations", known)
    times = [gbfs_records.updated_at(document, client.name) if document else None for document in (docked, free)]
    newest = max(filter(None, times))
    asked = now or datetime.now(UTC)
    taken = asked.replace(microsecond=0) if newest > asked + _LAG else newest  # A clock that runs ahead is wrong.
    docked_at, free_at = (time if time and newest - time > _LAG else taken for time in times)
    parts = [gbfs_records.read_station_status(docked, docked_at, known.stations, others)] if docked else []
    if free:
        parts.append(gbfs_records.read_vehicles(free, free_at, others, None if docked else known.stations))
    yield _delivery(f"snapshot/{taken:%Y-%m-%dT%H:%M:%S}", merged(parts))


def _delivery(key: str, batch: Batch) -> Delivery:
    digest = hashlib.sha256((batch.stock.write_csv() + batch.stations.write_csv()).encode()).hexdigest()[:32]
    return Delivery(key, "loaded", digest, endpoint=None if key == "stations" else "snapshot", batch=batch)


def _discover(client: Client) -> dict[str, httpx.URL]:
    """The files' addresses, in whichever language comes first."""
    reply = client.get(client.home)
    data = member(_document(reply.body) if reply.status == 200 else None, "data")
    lists = (member(part, "feeds") for part in [data, *(data.values() if isinstance(data, dict) else ())])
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
