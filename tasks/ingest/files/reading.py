"""Reading a source of files, one delivery a file."""

import hashlib
import re
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from laneplan.models.delivery import Batch, Delivery
from laneplan.models.errors import InputError
from laneplan.models.sources import FileSource
from laneplan.tasks.files.tables import ZoneNeeded
from laneplan.tasks.files.text import to_utf8
from laneplan.tasks.ingest.common.json_text import documents
from laneplan.tasks.ingest.files.archives import Member, members
from laneplan.tasks.ingest.files.context import Context
from laneplan.tasks.ingest.files.formats import read_content
from laneplan.tasks.ingest.gbfs import records as gbfs_records

# Raise this when a reader gives other records for the same file, so that stored files are read again.
_READERS_VERSION = 2

_STATIONS_FILE = re.compile(r"(?i)(^|/)(?![^/]*(status|trip|pair))[^/]*stations[^/]*$|station_information")
_TYPES_FILE = re.compile(r"(?i)vehicle_types")
_NEWEST = 20
_READERS = 2
_ALONE_BYTES = 64 * 2**20  # No other file is read ahead while one of this size is in memory.


def read_files(
    source: FileSource,
    timezone: str | None,
    known: Mapping[str, str],
    root: Path,
    stamps: Mapping[str, str] | None = None,
) -> Iterator[Delivery]:
    """A delivery for each file or archive member whose fingerprint is not the one `known` under its key.

    A file that still has the stamp in `stamps` is not even opened.
    A broken file is set aside. A missing path, or times without a zone when none is set, raise `InputError`.
    """
    context = source_context(source, timezone, root)
    settings = _settings_digest(context)
    with ThreadPoolExecutor(_READERS) as pool:
        waiting: deque[Future[Delivery]] = deque()
        for member in members(source.paths, root):
            stamp = member.stamp and f"{member.stamp} {settings[:16]}"
            if stamp and stamps and stamps.get(member.key) == stamp:
                continue
            fingerprint = hashlib.sha256(f"{member.digest()} {settings}".encode()).hexdigest()[:32]
            if known.get(member.key) == fingerprint:
                continue
            member, size = member.in_memory()
            waiting.append(pool.submit(_deliver, member, fingerprint, stamp, context))
            while len(waiting) > (_READERS if size < _ALONE_BYTES else 0):
                yield waiting.popleft().result()
            del member
        while waiting:
            yield waiting.popleft().result()


def _deliver(member: Member, fingerprint: str, stamp: str | None, context: Context) -> Delivery:
    try:
        return replace(read_member(member, context), fingerprint=fingerprint, stamp=stamp)
    except ZoneNeeded:
        raise
    except InputError as error:
        return Delivery(
            member.key, "set_aside", fingerprint, str(InputError(error.cause, error.remedy, None, error.place))
        )


def list_keys(source: FileSource, root: Path) -> list[str]:
    """The keys that `read_files` would give now, had it seen none of them."""
    return [member.key for member in members(source.paths, root)]


def read_member(member: Member, context: Context) -> Delivery:
    delivery = read_content(member.content(), member.key, context)
    _check_some_use(delivery.batch, member.key)
    return delivery


def source_context(source: FileSource, timezone: str | None, root: Path) -> Context:
    """The source's settings, with the stations and the GBFS vehicle types that it names or has among its files."""
    context = Context(source, source.timezone or timezone)
    keys = list_keys(source, root)
    # Some people save these files with every snapshot, and reading them all on each run would be slow.
    station_keys = [key for key in keys if _STATIONS_FILE.search(key) and not source.stations][-_NEWEST:]
    type_keys = [key for key in keys if _TYPES_FILE.search(key)][-_NEWEST:]
    stations, others = [context.stations], context.other_types
    for member in members(source.paths, root) if station_keys or type_keys else ():
        with suppress(InputError):  # A broken one is set aside when its own turn comes.
            if member.key in station_keys:
                stations.append(read_member(member, context).batch.stations)
            elif member.key in type_keys:
                types = documents(to_utf8(member.content(), member.key), member.key)
                others = others.union(*map(gbfs_records.other_types, types))
    if source.stations:
        stations += [read_member(member, context).batch.stations for member in members([source.stations], root)]
        if not any(map(len, stations)):
            raise InputError("it holds no stations", "Give a table with station_id, lat and lon.", source.stations)
    known = pl.concat(stations).unique("station_id", keep="last").sort("station_id")
    return replace(context, stations=known, other_types=others)


def _settings_digest(context: Context) -> str:
    settings = context.source.model_dump_json(exclude={"name", "paths", "days", "stations", "timezone"})
    facts = (_READERS_VERSION, settings, context.timezone, context.stations.rows(), sorted(context.other_types))
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _check_some_use(batch: Batch, key: str) -> None:
    """A file of which no row can be used is broken, and not empty."""
    used = (batch.trips, batch.points, batch.events, batch.stock, batch.stations, batch.vehicles)
    if batch.rejects.height and not any(map(len, used)):
        place, reason = batch.rejects.row(0)
        remedy = "Correct the file or the source's settings; docs/sources.md lists what is read."
        raise InputError(f"{reason}, and no other row can be used either", remedy, key, place)
