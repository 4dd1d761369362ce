"""Short, stable names for content, by which finished work is recognised."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path

from pydantic import BaseModel


def code_version() -> str:
    return version("laneplan")


def fingerprint(*parts: object) -> str:
    """A digest of plain values and pydantic models."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=_plain).encode()).hexdigest()[:16]


def file_sha256(path: Path) -> str:
    """The digest of a file's content. A Shapefile's includes the files beside it that hold its attributes."""
    digest = hashlib.sha256()
    companions = [path.with_suffix(suffix) for suffix in (".dbf", ".prj")] if path.suffix.lower() == ".shp" else []
    for part in [path, *filter(Path.exists, companions)]:
        with part.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def _plain(value: object) -> object:
    return value.model_dump(mode="json") if isinstance(value, BaseModel) else str(value)
