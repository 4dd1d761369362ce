"""Downloading a region's extract: once, from where it broke off, and checked against its MD5 sum."""

import hashlib
import logging
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path

import httpx
from filelock import FileLock

from laneplan.models.errors import InputError, TransientError
from laneplan.tasks.network.downloads.regions import Region
from laneplan.tasks.network.downloads.services import Services, Unreachable, fetch, opened, with_retries
from laneplan.tasks.reading.files.atomic import put_in_place

MAX_EXTRACT_BYTES = 2_500_000_000
"""Cutting a town out takes several times the extract's size in memory."""

Progress = Callable[[str, int, str], AbstractContextManager[Callable[[int], None]]]
"""Takes a title, a total and its unit, and gives a function to call with each amount that is done."""

_MB = 10**6
_log = logging.getLogger("laneplan")


def get_extract(region: Region, services: Services, progress: Progress, *, newest: bool) -> Path:
    """The region's file in the cache. One that is there is taken as it is, unless the `newest` is wanted and differs.

    Raises `TransientError` if it cannot be had now, and `InputError` if it is too large or has no checksum.
    """
    file = services.cache / f"{region.key}-latest.osm.pbf"
    with FileLock(services.cache / f"{region.key}.lock"):
        if file.is_file() and not newest:
            day = datetime.fromtimestamp(file.stat().st_mtime).date()
            _log.info(f"Using the extract of {region.name} from {day}; `laneplan renew` gets a newer one")
            return file
        try:
            md5 = _published_md5(region)
            if file.is_file() and _md5_of(file) == md5:
                _log.info(f"The extract of {region.name} has not changed since it was downloaded")
            else:
                _download(region, md5, file, progress)
        except Unreachable as error:
            remedy = f"Without a network, get that file on another computer and save it as {file}."
            then = "Then run `laneplan renew --cached`." if newest else "Then run this command again."
            raise Unreachable(error.cause, f"{remedy} {then}", region.url) from None
    return file


def _published_md5(region: Region) -> str:
    url = f"{region.url}.md5"
    found = re.match(rb"\s*([0-9a-fA-F]{32})\b", fetch(url))
    if found is None:
        raise InputError("this is not an MD5 sum", "Check the mirror's address.", url)
    return found[1].decode().lower()


def _md5_of(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()


def _download(region: Region, md5: str, file: Path, progress: Progress) -> None:
    # Extracts are made anew each day. With the sum in its name, a part is never continued with another day's bytes.
    part = file.with_name(f"{region.key}.{md5}.part")
    for other in file.parent.glob(f"{region.key}.*.part"):
        if other != part:
            other.unlink()
    part.touch()
    with_retries(lambda: _continue(region, part, progress))
    if _md5_of(part) != md5:
        part.unlink()
        remedy = "It is deleted. The server may just be replacing it, so run the command again later."
        raise TransientError("the download does not match its checksum", remedy, region.url)
    put_in_place(part, file)


def _continue(region: Region, part: Path, progress: Progress) -> None:
    """Fetch what the part still lacks."""
    have = part.stat().st_size
    headers = {"Accept-Encoding": "identity"}  # Ranges count the bytes as they are sent.
    if have:
        headers["Range"] = f"bytes={have}-"
    with opened(region.url, headers=headers) as response:
        if response.status_code == httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # Nothing is lacking.
        if response.status_code != httpx.codes.PARTIAL_CONTENT:
            have = 0  # This server sends only whole files.
        lacking = int(response.headers.get("content-length", 0))
        _check_size(region, have + lacking)
        _log.info(_announcement(region, have, lacking, part.parent))
        with part.open("ab" if have else "wb") as out, progress("Downloaded", lacking // _MB, "MB") as advance:
            arrived = 0
            for chunk in response.iter_bytes():
                out.write(chunk)
                advance((arrived + len(chunk)) // _MB - arrived // _MB)
                arrived += len(chunk)
                _check_size(region, have + arrived)


def _announcement(region: Region, have: int, lacking: int, cache: Path) -> str:
    size = f"{lacking / _MB:,.1f} MB" if lacking else "of a size that the server does not tell"
    if have:
        size = f"the last {size} of {(have + lacking) / _MB:,.1f} MB"
    return f"Downloading the extract of {region.name}, {size}, from {region.url} into {cache}"


def _check_size(region: Region, size: int) -> None:
    if size > MAX_EXTRACT_BYTES:
        cause = f"the extract of {region.name} is larger than the {MAX_EXTRACT_BYTES / 1e9:g} GB that are downloaded"
        remedy = "Cut the town out of it with a tool such as osmium, and give that file with --streets."
        raise InputError(cause, remedy, region.url)
