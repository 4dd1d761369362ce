"""Single values of a GBFS file. Every spelling is accepted, whatever version the file claims."""

import math
from datetime import UTC, datetime
from typing import Any

from laneplan.tasks.reading.ingest.common.json_text import member

_EARLIEST_S = 1e9
_LATEST_S = 4.1e9


def entries(document: Any, *names: str) -> list[Any]:
    """The first list under `data` that has one of the names and is not empty."""
    lists = (member(document, "data", name) for name in names)
    return next((found for found in lists if found and isinstance(found, list)), [])


def first(entry: Any, *names: str) -> Any:
    """The first of these fields that the entry has."""
    if not isinstance(entry, dict):
        return None
    for name in names:
        if entry.get(name) is not None:
            return entry[name]
    return None


def text(value: Any) -> str | None:
    """An id or a name. GBFS 3 gives a name as a list of translations."""
    if value and isinstance(value, list):
        value = member(value[0], "text")
    if not isinstance(value, str | int | float):
        return None
    return str(value).strip().encode(errors="replace").decode() or None


def flag(value: Any, default: bool) -> bool:
    if value is None:
        return default
    return value is True or str(value).strip().lower() in ("true", "1", "1.0", "yes")


def number(value: Any) -> float | None:
    try:
        parsed = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return parsed if math.isfinite(parsed) else None


def position(entry: Any) -> tuple[float, float] | None:
    """Longitude and latitude."""
    lon = number(first(entry, "lon", "lng", "longitude"))
    lat = number(first(entry, "lat", "latitude"))
    if lon is None or lat is None or abs(lon) > 180 or abs(lat) > 90 or lon == lat == 0:
        return None
    return lon, lat


def time(value: Any) -> datetime | None:
    """From seconds or milliseconds since 1970, or from ISO 8601 text."""
    seconds = number(value)
    if seconds is None:
        try:
            written = datetime.fromisoformat(value.strip())
        except (AttributeError, ValueError):
            return None
        seconds = written.replace(tzinfo=written.tzinfo or UTC).timestamp()
    if seconds > _LATEST_S:
        seconds /= 1000
    return datetime.fromtimestamp(seconds, UTC) if _EARLIEST_S < seconds < _LATEST_S else None
