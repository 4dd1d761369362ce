"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from laneplan.models.errors import InputError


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
        draft.replace(path)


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
