"""Garmin's FIT, which most bike computers and sports watches record. fitdecode parses it."""

import io
import struct
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from laneplan.models.delivery import Batch, Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.ingest.files.context import Context
from laneplan.tasks.ingest.files.formats.format import Format
from laneplan.tasks.ingest.files.formats.tracks import Tracks

_DEGREES_A_SEMICIRCLE = 180 / 2**31
_MAY_BE_CYCLING = ("cycling", "e_biking", "generic", None)


def _read(data: bytes, context: Context) -> Delivery:
    points = []
    sessions: list[tuple[datetime, str]] = []
    sport = "cycling"
    for name, fields in _messages(data, context.key):
        if name == "file_id" and fields.get("type") == "course":
            raise InputError("it is a planned course", "Export the recorded ride.", context.key)
        if name == "sport":
            sport = _sport(fields)
        elif name == "session" and isinstance(fields.get("start_time"), datetime):
            sessions.append((fields["start_time"], _sport(fields)))
        elif name == "record":
            lon, lat, time = map(fields.get, ("position_long", "position_lat", "timestamp"))
            if isinstance(lon, int) and isinstance(lat, int) and isinstance(time, datetime):
                points.append((time, lon * _DEGREES_A_SEMICIRCLE, lat * _DEGREES_A_SEMICIRCLE))
    if not points:
        context.reading.append("Holds: an activity without positions, and so no ride")
        return context.delivery(Batch())
    sessions.sort()
    tracks = Tracks()
    tracks.sports = dict(enumerate(sport for _, sport in sessions)) or {0: sport}
    for time, lon, lat in points:
        tracks.track = sum(start <= time for start, _ in sessions[1:])  # A triathlon has a session for each sport.
        tracks.add(round(lon, 7), round(lat, 7), time.isoformat())
    return tracks.delivery(context)


def _sport(fields: dict[str, Any]) -> str:
    if fields.get("sport") not in _MAY_BE_CYCLING:
        return "other"
    return f"cycling {fields.get('sub_sport')}"  # Which may be indoor or virtual.


def _messages(data: bytes, file: str) -> Iterator[tuple[str, dict[str, Any]]]:
    import fitdecode

    quiet = fitdecode.ErrorHandling.IGNORE
    try:
        with fitdecode.FitReader(io.BytesIO(data), check_crc=fitdecode.CrcCheck.RAISE, error_handling=quiet) as reader:
            for frame in reader:
                if isinstance(frame, fitdecode.FitDataMessage):
                    yield frame.name, {field.name: field.value for field in frame.fields}
    except (fitdecode.FitError, struct.error, ValueError, LookupError, TypeError, OverflowError, AssertionError):
        raise InputError("the FIT file is damaged or cut short", "Export or copy it again.", file) from None


FORMAT = Format("FIT", lambda data: data[8:12] == b".FIT", _read, binary=True)
