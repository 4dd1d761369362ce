"""Reading a source of files, one delivery a file, and telling which files have changed.

A file's fingerprint and its stamp cover the source's settings, and each fact from its `siblings` that its reader
asked for. They end in the names of those facts. So a new table of stations has only those files read again that
need stations.
"""

import hashlib
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import get_args

from laneplan.models.delivery import OTHER_TRAVEL, Batch, Delivery
from laneplan.models.errors import InputError
from laneplan.models.readings import Unanswered
from laneplan.models.sources import FileSource
from laneplan.tasks.reading.files.parts import parts_of
from laneplan.tasks.reading.files.tables import ZoneNeeded
from laneplan.tasks.reading.ingest.ride_files.archives import Member, file_stamps, members
from laneplan.tasks.reading.ingest.ride_files.beginnings import read_beginning
from laneplan.tasks.reading.ingest.ride_files.context import Area, Context, Fact
from laneplan.tasks.reading.ingest.ride_files.formats import identify, read_as
from laneplan.tasks.reading.ingest.ride_files.siblings import Siblings

# Raise this when a reader gives other records for the same file, so that stored files are read again.
_READERS_VERSION = 4

_READERS = 2
_AHEAD_FILES = 12
_AHEAD_BYTES = 128 * 2**20  # No further file is read ahead while so much waits in memory.


def read_files(
    source: FileSource,
    timezone: str | None,
    known: Mapping[str, str],
    root: Path,
    stamps: Mapping[str, str] | None = None,
    *,
    area: Area | None = None,
) -> Iterator[Delivery]:
    """Read the files of a source that are new or have changed.

    Parameters
    ----------
    source
        The paths, and the settings for reading them.
    timezone
        The zone of times that name none, unless the source has its own.
    known
        The fingerprint of each earlier delivery, by its key. A file that still has it is not read.
    root
        The folder to which keys are relative.
    stamps
        The stamp of each earlier delivery, by its key. A file that still has it is not even opened.
    area
        West, south, east and north of the streets, in degrees. It tells positions from other numbers where the
        headers do not.

    Yields
    ------
    Delivery
        One for each file or member of an archive. A broken file is set aside, with the cause.

    Raises
    ------
    InputError
        If a path is missing, `stations` holds none, or times have no zone and none is set.
    """
    marks = _marks(source, timezone, root, area)
    with ThreadPoolExecutor(_READERS) as pool:
        waiting: deque[tuple[Future[Delivery], int]] = deque()
        for member in members(source.paths, root):
            if marks.still_holds((stamps or {}).get(member.key), member.stamp, member.key):
                continue
            digest = member.digest()
            if marks.still_holds(known.get(member.key), digest, member.key):
                continue
            member, size = member.in_memory()
            waiting.append((pool.submit(_deliver, member, digest, marks), size))
            while len(waiting) > _AHEAD_FILES or sum(size for _, size in waiting) >= _AHEAD_BYTES:
                yield waiting.popleft()[0].result()
            del member  # Or its content would stay in memory while the next one is read.
        while waiting:
            yield waiting.popleft()[0].result()


def read_beginnings(
    source: FileSource, timezone: str | None, root: Path, keys: Collection[str], *, area: Area | None = None
) -> Iterator[tuple[Delivery, bool]]:
    """Read the first 512 kB of some files, to see how they would be understood.

    Parameters
    ----------
    source, timezone, root, area
        As for `read_files`.
    keys
        The files, as `list_keys` names them.

    Yields
    ------
    tuple
        A delivery that is not meant to be stored, and whether the file holds more than that.

    Raises
    ------
    InputError
        As `read_files` does.
    """
    siblings = _marks(source, timezone, root, area).siblings
    for member in members(source.paths, root):
        if member.key in keys:
            context = siblings.context(member.key)
            try:
                yield _usable(read_beginning(member, context)), context.partial
            except InputError as error:
                yield _set_aside(member.key, error), context.partial


def list_keys(source: FileSource, root: Path) -> list[str]:
    """The keys that `read_files` would give now, had it seen none of them.

    Parameters
    ----------
    source
        The paths to look in.
    root
        The folder to which keys are relative.

    Raises
    ------
    InputError
        If a path is missing or cannot be read.
    """
    return [member.key for member in members(source.paths, root)]


def source_stamp(source: FileSource, timezone: str | None, root: Path, *, area: Area | None = None) -> str:
    """A digest of a source's settings and of its files' names, sizes and times of change. No file is opened.

    Parameters
    ----------
    source, timezone, root, area
        As for `read_files`, which has nothing new to give while the digest stays the same.

    Raises
    ------
    InputError
        If a path is missing or cannot be read.
    """
    stations = parts_of(source.stations) if source.stations else []
    stamps = file_stamps([*source.paths, *stations], root)
    return _digest(_settings_digest(source, timezone), area, bool(source.stations), stamps)


def read_member(member: Member, context: Context) -> Delivery:
    """One file's records. A file that cannot be used raises `InputError`."""
    return _usable(read_as(*identify(member.content(), context), context))


@dataclass(frozen=True)
class _Marks:
    """Makes fingerprints and stamps, from a file's digest or from its size and time."""

    settings: str
    siblings: Siblings

    def mark(self, state: str, key: str, facts: Collection[Fact]) -> str:
        digests = [self.siblings.digest(fact, key) for fact in sorted(facts)]
        return " ".join([_digest(state, self.settings, digests), *sorted(facts)])

    def still_holds(self, mark: str | None, state: str | None, key: str) -> bool:
        if not mark or not state:
            return False
        return mark == self.mark(state, key, [fact for fact in get_args(Fact) if fact in mark.split()])


def _marks(source: FileSource, timezone: str | None, root: Path, area: Area | None) -> _Marks:
    siblings = Siblings(source, timezone, root, area)
    if source.stations:
        siblings.find("stations", "")  # A fault in it is one of the settings, and not of some file.
    return _Marks(_settings_digest(source, timezone), siblings)


def _deliver(member: Member, digest: str, marks: _Marks) -> Delivery:
    context = marks.siblings.context(member.key)
    try:
        delivery = read_member(member, context)
        stamp = member.stamp and marks.mark(member.stamp, member.key, context.consulted)
    except InputError as error:
        delivery = _set_aside(member.key, error)
        stamp = None
    return replace(delivery, fingerprint=marks.mark(digest, member.key, context.consulted), stamp=stamp)


def _set_aside(key: str, error: InputError) -> Delivery:
    if isinstance(error, ZoneNeeded):
        raise error
    cause = str(InputError(error.cause, error.remedy, None, error.place))
    queries = tuple(error.queries) if isinstance(error, Unanswered) else ()
    return Delivery(key, "set_aside", cause=cause, queries=queries)


def _settings_digest(source: FileSource, timezone: str | None) -> str:
    settings = source.model_dump_json(exclude={"name", "paths", "days", "stations", "timezone"})
    return _digest(_READERS_VERSION, settings, source.timezone or timezone)


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


def _usable(delivery: Delivery) -> Delivery:
    """A file of which no row can be used is broken, and not empty. A recording of another sport is neither."""
    batch = delivery.batch
    records = (getattr(batch, kind.name) for kind in fields(Batch) if kind.name not in ("rejects", "unusable"))
    if batch.rejects.height and not any(map(len, records)) and OTHER_TRAVEL not in batch.rejects["reason"]:
        place, reason = batch.rejects.row(0)
        remedy = "Correct the file or the source's settings; docs/reference/ride-files.md lists what is read."
        raise InputError(f"{reason}, and no other row can be used either", remedy, delivery.key, place)
    return delivery
