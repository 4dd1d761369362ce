"""The manifest of inputs: what each step reads of the settings, and so of the files that they name.

A step stores its result under its `version_of`, and redoes it only under a new one. A `stamp_of` the same inputs opens
no file, and tells a run that nothing is new, and a session that something is.
"""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import BaseModel

from laneplan.models.errors import TransientError
from laneplan.models.fingerprint import code_version, fingerprint
from laneplan.models.settings import Settings
from laneplan.tasks.reading.files.parts import parts_of

Step = Literal["streets", "matching", "routing", "zones", "demand", "counts", "effects", "city", "results", "report"]
Result = TypeVar("Result")

_COUNTS = ("city.counter*", "city.bike_share_part")

READS: dict[Step, tuple[str, ...]] = {
    "streets": ("streets.*",),
    "matching": ("matching.*",),
    "routing": ("routing.*",),
    "zones": ("zones.*", "access.*"),
    "demand": ("timezone", "demand.*", "files.days", "*.vehicle_kinds", "*.assume_kind", "files.name", "mds.name"),
    "counts": (*_COUNTS, "routing.*", "privacy.min_count"),
    "effects": ("streets.*", *_COUNTS, "routing.*", "privacy.min_count"),
    "city": ("city.*", "!city.name", "!city.units", *(f"!{pattern}" for pattern in _COUNTS)),
    "results": ("timezone", "privacy.min_count", "appraisal*", "city.currency", "files.name", "mds.name", "gbfs.name"),
    "report": ("report.*", "city.name", "city.units"),
}
"""Patterns of settings. One that begins with ! takes settings out again.

A step also names the version of each earlier result that it builds on. Files of rides are not listed, as the warehouse
keeps a fingerprint of each.
"""

ATTEMPTS = 3
_SETTLED_NS = 2 * 10**9  # A file's clock is coarse, so a newer file may yet change and keep its stamp.


def version_of(settings: Settings, *steps: Step) -> str:
    """Names the release, these steps' settings and the content of their files, wherever those lie."""
    read = [
        (name, file_sha256(value) if isinstance(value, Path) else value)
        for name, value in _leaves(settings)
        if any(is_read_by(step, name) for step in steps)
    ]
    return fingerprint(read, code_version())


def stamp_of(settings: Settings) -> str:
    """Changes whenever the version of any step may have."""
    stamps = [file_stamp(part) for path in named_files(settings) for part in parts_of(path)]
    return fingerprint(list(_leaves(settings)), stamps, code_version())


def read_steadily(settings: Settings, step: Step, read: Callable[[str], Result]) -> Result:
    """What `read` makes of the step's files, given their version. If they change meanwhile, it reads them again."""
    for _ in range(ATTEMPTS):
        version = version_of(settings, step)
        result = read(version)
        if version_of(settings, step) == version:
            return result
    raise changed_meanwhile(step)


def changed_meanwhile(step: Step) -> TransientError:
    return TransientError(f"the files of the {step} changed while they were read", "Try again once they are saved.")


def named_files(settings: Settings) -> list[Path]:
    """Each single file that the settings name. The paths of rides, which may be folders, are not among them."""
    return [value for _, value in _leaves(settings) if isinstance(value, Path)]


@cache
def is_read_by(step: Step, setting: str) -> bool:
    matching = [pattern for pattern in READS[step] if fnmatchcase(setting, pattern.removeprefix("!"))]
    return bool(matching) and not matching[-1].startswith("!")


def file_sha256(path: Path) -> str | None:
    """The digest of a source's content, with all its parts. None if it cannot be read, which its reader explains."""
    parts = tuple(parts_of(path))
    with suppress(OSError):
        # On Windows, ctime is when the file was made, and only mtime moves.
        changed_ns = max(max(status.st_ctime_ns, status.st_mtime_ns) for status in map(Path.stat, parts))
        if time.time_ns() - changed_ns < _SETTLED_NS:
            return _digest(parts)
        return _remembered_digest(parts, tuple(map(file_stamp, parts)))
    return None


def file_stamp(path: Path) -> tuple[int, int, int] | None:
    """A file's size and times. That of its last change also moves when a copy keeps the original's date."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=256)
def _remembered_digest(parts: tuple[Path, ...], stamps: object) -> str:
    return _digest(parts)


def _digest(parts: tuple[Path, ...]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        with part.open("rb") as stream:
            while block := stream.read(2**20):
                digest.update(block)
    return digest.hexdigest()


def _leaves(table: BaseModel, prefix: str = "") -> Iterator[tuple[str, object]]:
    """Each setting with its dotted name. The tables of a list, such as [[zones]], share their names."""
    for name, value in table:
        members = value if isinstance(value, tuple) else (value,)
        if name == "appraisal" and value:  # An amount that is left out is in pounds, and one that is set is not.
            yield name, value.model_dump(exclude_unset=True)
        elif members and isinstance(members[0], BaseModel):
            for member in members:
                yield from _leaves(member, f"{prefix}{name}.")
        else:
            yield prefix + name, value
