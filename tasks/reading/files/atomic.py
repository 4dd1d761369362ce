"""Writing a file whole or not at all."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from laneplan.models.errors import InputError, TransientError

HAS_EXCLUSIVE_FILES = os.name == "nt"
PATIENCE_S = 3.0

Result = TypeVar("Result")


def check_target(path: Path, *suffixes: str) -> None:
    """Refuse a path that cannot be written, or whose ending suggests that it would overwrite something else."""
    if path.is_dir() or not path.parent.is_dir():
        cause = "this is a folder" if path.is_dir() else "its folder does not exist"
        raise InputError(cause, "Name a file in a folder that exists.", path)
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError("the name has the wrong ending", f"Let it end in {suffixes[0]}.", path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft's path, which takes the place of `path` if the block ends well."""
    check_target(path)
    with scratch_beside(path, "draft") as draft:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        put_in_place(draft, path)


def put_in_place(draft: Path, path: Path) -> None:
    once_free(path, lambda: draft.replace(path))


def once_free(path: Path, action: Callable[[], Result]) -> Result:
    """Do something to a file that, on Windows, fails while another program has it open.

    A virus scanner or one of our own readers lets go within moments. For a spreadsheet or a GIS, this raises a
    `TransientError`, so that a scheduled run tries again.
    """
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            return action()
        except PermissionError:
            if not HAS_EXCLUSIVE_FILES:
                raise
            if time.monotonic() > deadline:
                remedy = "Close it there, and run the command again. The file is as it was."
                raise TransientError("another program has it open, or it is read-only", remedy, path) from None
            time.sleep(0.1)


@contextmanager
def scratch_beside(path: Path, purpose: str) -> Iterator[Path]:
    """A free path for a working file. Its name is fixed, so that the next writer clears away what a killed one left."""
    scratch = path.with_name(f".{path.stem}-{purpose}{path.suffix}")
    _remove(scratch)
    try:
        yield scratch
    finally:
        _remove(scratch)


def _remove(file: Path) -> None:
    for suffix in ("", ".wal"):
        Path(f"{file}{suffix}").unlink(missing_ok=True)
