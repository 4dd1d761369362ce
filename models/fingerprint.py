"""Short, stable names for content, by which finished work is recognised."""

import hashlib
import json
from importlib.metadata import version

from pydantic import BaseModel


def code_version() -> str:
    return version("laneplan")


def fingerprint(*parts: object) -> str:
    """A digest of plain values and pydantic models."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=_plain).encode()).hexdigest()[:16]


def _plain(value: object) -> object:
    return value.model_dump(mode="json") if isinstance(value, BaseModel) else str(value)
