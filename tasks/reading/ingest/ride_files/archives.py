"""Finding the files of a source, in folders and archives, without reading more than their names."""

import gzip
import hashlib
import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from lzma import LZMAError
from pathlib import Path
from typing import IO, NoReturn, cast

from isal import igzip, isal_zlib

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.text import read_bytes, too_large, unreadable
from laneplan.tasks.reading.files.workbooks import holds_workbook

MAX_FILE_BYTES = 2**30
MAX_ARCHIVE_BYTES = 64 * 2**30
MAX_MEMBERS = 100_000
MAX_NESTING = 3
MAX_RATIO = 500  # Real data shrinks some 5 to 50 times.
_ANY_RATIO_BYTES = 2**24

_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_ISAL_ERROR = cast(type[Exception], isal_zlib.error)  # Its stubs call it an instance.
_DAMAGE = (zipfile.BadZipFile, zlib.error, _ISAL_ERROR, LZMAError, EOFError, OSError, UnicodeDecodeError)
_NOT_DATA = re.compile(
    r"(?i)^(\.|~\$|__MACOSX$|thumbs\.db$|desktop\.ini$|_SUCCESS$)"
    r"|(^|[-_ .])(read_?me|licen[cs]e|copying|notice|changelog)([-_ ][^.]*)?(\.(txt|html?|rst|rtf))?$"
    r"|\.(md|pdf|docx?|png|jpe?g|md5|sha256|pbf|graphml(\.gz)?)$"
)


@dataclass(frozen=True)
class Member:
    """A file, or a file in an archive. Its functions raise `InputError` if it is broken."""

    key: str
    digest: Callable[[], str]
    content: Callable[[], bytes]
    beginning: Callable[[int], bytes]  # Up to so many bytes of the content.
    path: Path | None = None  # Of a file outside an archive.
    stamp: str | None = None  # Size and time of change, which tell sooner than the digest that a file is as it was.

    def in_memory(self) -> tuple["Member", int]:
        """The member, readable after its archive is closed, and its unpacked size."""
        try:
            data = self.content()
        except InputError as error:
            return _broken(self, error), 0
        return replace(self, content=lambda: data), len(data)


def members(paths: Iterable[Path], root: Path) -> Iterator[Member]:
    """Each data file once, in order of name. A member can be read until the next is asked for."""
    for key, file in _keyed_files(paths, root):
        beginning = partial(_beginning, partial(io.FileIO, file), key)
        member = Member(key, partial(_digest, file), partial(_content, file, key), beginning, file, _stamp(file))
        if _begins_as_zip(file):
            yield from _opened(file, member, [0, 0], 1)
        else:
            yield member


def file_stamps(paths: Iterable[Path], root: Path) -> list[tuple[str, str | None]]:
    """The key and the stamp of each file and archive. None of them is opened."""
    return [(key, _stamp(file)) for key, file in _keyed_files(paths, root)]


def _keyed_files(paths: Iterable[Path], root: Path) -> Iterator[tuple[str, Path]]:
    files = {file.resolve(): file for path in paths for file in _files(path)}
    base = Path(os.path.abspath(root))  # noqa: PTH100 (links keep their names)
    for file in files.values():
        absolute = Path(os.path.abspath(file))  # noqa: PTH100
        key = absolute.relative_to(base) if absolute.is_relative_to(base) else absolute
        yield key.as_posix().encode(errors="backslashreplace").decode(), file


def _files(path: Path) -> list[Path]:
    try:
        path.stat()
        return list(_walk(path, set())) if path.is_dir() else [path]
    except OSError as error:
        raise unreadable(error.filename or path, error) from None


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    for entry in sorted(folder.iterdir()):
        if _NOT_DATA.search(entry.name):
            continue
        if entry.is_file() or not entry.exists():
            yield entry
        elif entry.is_dir() and entry.resolve() not in seen:
            yield from _walk(entry, seen)


def _begins_as_zip(file: Path) -> bool:
    try:
        with file.open("rb") as stream:
            return stream.read(4) == _ZIP
    except OSError:
        return False


def _stamp(file: Path) -> str | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return f"{status.st_size} {status.st_mtime_ns} {status.st_mode}"


def _digest(file: Path) -> str:
    try:
        size = file.stat().st_size
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() if size <= MAX_FILE_BYTES else str(size)
    except OSError as error:
        return f"error {error.errno}"


def _content(file: Path, key: str) -> bytes:
    return _gunzipped(read_bytes(file, MAX_FILE_BYTES), key)


def _beginning(opener: Callable[[], IO[bytes]], key: str, size: int) -> bytes:
    try:
        with ExitStack() as streams:
            stream: IO[bytes] | gzip.GzipFile = streams.enter_context(opener())
            for _ in range(MAX_NESTING + 1):
                data = stream.read(size)
                if not data.startswith(_GZIP):
                    return data
                stream.seek(0)
                stream = streams.enter_context(gzip.GzipFile(fileobj=stream, mode="rb"))
    except (FileNotFoundError, PermissionError) as error:
        raise unreadable(key, error) from None
    except _DAMAGE:
        raise _damaged(key) from None
    except RuntimeError:
        raise _locked(key) from None
    raise _too_deep(key)


def _gunzipped(data: bytes, key: str) -> bytes:
    packed = len(data)
    for _ in range(MAX_NESTING):
        if not data.startswith(_GZIP):
            break
        data = _unpacked(partial(igzip.open, io.BytesIO(data)), packed, key)
    if data.startswith(_GZIP):
        raise _too_deep(key)
    return data


def _unpacked(opener: Callable[[], IO[bytes] | gzip.GzipFile], packed: int, key: str) -> bytes:
    unpacked = io.BytesIO()
    try:
        with opener() as stream:
            while chunk := stream.read(2**22):
                unpacked.write(chunk)
                _check_size(unpacked.tell(), packed, key)
    except _DAMAGE:
        raise _damaged(key) from None
    except RuntimeError:
        raise _locked(key) from None
    return unpacked.getvalue()


def _check_size(size: int, packed: int, key: str) -> None:
    if size > MAX_FILE_BYTES:
        raise too_large(key, MAX_FILE_BYTES)
    if size > max(_ANY_RATIO_BYTES, MAX_RATIO * packed):
        cause = f"it unpacks to more than {MAX_RATIO} times its size, which no real data does"
        raise InputError(cause, "Check where the file came from, and remove it.", key)


def _opened(file: Path | IO[bytes], whole: Member, totals: list[int], depth: int) -> Iterator[Member]:
    """The members of a zip archive. `totals` counts members and bytes over all archives within the outermost."""
    try:
        archive = zipfile.ZipFile(file)
    except (*_DAMAGE, NotImplementedError):
        yield _broken(whole, _damaged(whole.key))
        return
    with archive:
        totals[0] += len(archive.infolist())
        totals[1] += sum(entry.file_size for entry in archive.infolist())
        if holds_workbook(archive):
            yield whole
        elif depth > MAX_NESTING:
            yield _broken(whole, _too_deep(whole.key))
        elif totals[0] > MAX_MEMBERS or totals[1] > MAX_ARCHIVE_BYTES:
            cause = f"the archive holds more than {MAX_MEMBERS:,} files or {MAX_ARCHIVE_BYTES // 2**30} GB"
            yield _broken(whole, InputError(cause, "Split it into smaller archives.", whole.key))
        else:
            yield from _entries(archive, whole.key, totals, depth)


def _entries(archive: zipfile.ZipFile, archive_key: str, totals: list[int], depth: int) -> Iterator[Member]:
    for name, entry in sorted({entry.filename: entry for entry in archive.infolist()}.items()):
        if entry.is_dir() or any(_NOT_DATA.search(part) for part in name.split("/") if part.strip(".")):
            continue
        key = f"{archive_key}/{name}"
        digest = partial("{}-{}".format, entry.CRC, entry.file_size)
        beginning = partial(_beginning, partial(archive.open, entry), key)
        member = Member(key, digest, partial(_entry, archive, entry, key), beginning)
        if not name.lower().endswith(".zip"):
            yield member
            continue
        try:
            inner = io.BytesIO(member.content())
        except InputError as error:
            yield _broken(member, error)
        else:
            yield from _opened(inner, member, totals, depth + 1)


def _entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, key: str) -> bytes:
    _check_size(entry.file_size, entry.compress_size, key)
    return _gunzipped(_unpacked(partial(archive.open, entry), entry.compress_size, key), key)


def _broken(member: Member, error: InputError) -> Member:
    def refuse(*size: int) -> NoReturn:
        raise error

    return Member(member.key, member.digest, refuse, refuse)


def _damaged(key: str) -> InputError:
    return InputError("the archive is damaged or cut short", "Download or copy it again.", key)


def _locked(key: str) -> InputError:
    cause = "the archive has a password or an unusual compression"
    return InputError(cause, "Unpack it, and give the files instead.", key)


def _too_deep(key: str) -> InputError:
    return InputError(f"archives are nested more than {MAX_NESTING} deep", "Unpack the outer ones.", key)
