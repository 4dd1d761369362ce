"""Garmin's FIT, which most bike computers and sports watches record. fitdecode parses it."""

import io
import math
import struct
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from laneplan.models.delivery import Batch, Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.format import Format
from laneplan.tasks.reading.ingest.ride_files.formats.tracks import Tracks

_DEGREES_A_SEMICIRCLE = 180 / 2**31
_MAY_BE_CYCLING = ("cycling", "e_biking", "generic", None)
_LONGEST_PAUSE_S = 86_400
_GPS_JUMP_DEGREES = 0.01  # About 1 km.
_FASTEST_DEGREES_A_SECOND = 0.001  # About 400 km/h.


class _Point(NamedTuple):
    time: datetime
    lon: float
    lat: float


@dataclass
class _Activity:
    """What a file holds, up to any damage. A checksum vouches for the first `checked` of its points."""

    points: list[_Point] = field(default_factory=list)
    sessions: list[tuple[datetime, str]] = field(default_factory=list)
    sport: str | None = None
    is_course: bool = False
    checked: int = 0
    is_damaged: bool = False

    def take(self, name: str, fields: dict[str, Any]) -> None:
        if name == "file_id":
            self.is_course |= fields.get("type") == "course"
        elif name == "sport":
            self.sport = _sport(fields)
        elif name == "session" and isinstance(fields.get("start_time"), datetime):
            self.sessions.append((fields["start_time"], _sport(fields)))
        elif name == "record":
            lon, lat, time = map(fields.get, ("position_long", "position_lat", "timestamp"))
            if isinstance(lon, int) and isinstance(lat, int) and isinstance(time, datetime):
                self.points.append(_Point(time, lon * _DEGREES_A_SEMICIRCLE, lat * _DEGREES_A_SEMICIRCLE))


def _read(data: bytes, context: Context) -> Delivery:
    activity = _parse(data)
    if activity.is_course:
        raise InputError("it is a planned course", "Export the recorded ride.", context.key)
    points = _good_part(activity, context) if activity.is_damaged else activity.points
    if not points:
        context.reading.append("Holds: an activity without positions, and so no ride")
        return context.delivery(Batch())
    sessions = sorted(activity.sessions)
    tracks = Tracks()
    tracks.sports = dict(enumerate(sport for _, sport in sessions)) or {0: activity.sport or "cycling"}
    for time, lon, lat in points:
        tracks.track = sum(start <= time for start, _ in sessions[1:])  # A triathlon has a session for each sport.
        tracks.add(round(lon, 7), round(lat, 7), time.isoformat())
    return tracks.delivery(context)


def _good_part(activity: _Activity, context: Context) -> list[_Point]:
    """Damaged bytes may still parse as records, so this ends at the first point that cannot follow the one before."""
    points = activity.points
    unchecked = range(activity.checked + 1, len(points))
    end = next((index for index in unchecked if not _may_follow(points[index - 1], points[index])), len(points))
    if end < 2:
        raise InputError("the FIT file is damaged or cut short", "Export or copy it again.", context.key)
    context.reading.append(f"Damage: the first {end:,} points are read")
    context.doubts.append("the FIT file is damaged or cut short, and only its good part is read. Export it again")
    if not activity.sessions and not activity.sport:
        context.doubts.append("the good part of the FIT file names no sport, and is taken for cycling")
    return points[:end]


def _may_follow(before: _Point, point: _Point) -> bool:
    seconds = (point.time - before.time).total_seconds()
    degrees = math.hypot((point.lon - before.lon) * math.cos(math.radians(before.lat)), point.lat - before.lat)
    return 0 <= seconds <= _LONGEST_PAUSE_S and degrees <= _GPS_JUMP_DEGREES + seconds * _FASTEST_DEGREES_A_SECOND


def _sport(fields: dict[str, Any]) -> str:
    if fields.get("sport") not in _MAY_BE_CYCLING:
        return "other"
    return f"cycling {fields.get('sub_sport')}"  # Which may be indoor or virtual.


def _parse(data: bytes) -> _Activity:
    import fitdecode

    if data[4:8] == bytes(4):  # A device that stops short has not yet written the length into the header.
        data = data[:4] + struct.pack("<I", len(data)) + data[8:]
    activity = _Activity()
    options = {"check_crc": fitdecode.CrcCheck.READONLY, "error_handling": fitdecode.ErrorHandling.IGNORE}
    try:
        with fitdecode.FitReader(io.BytesIO(data), **options) as reader:
            for frame in reader:
                if isinstance(frame, fitdecode.FitDataMessage):
                    activity.take(frame.name, {found.name: found.value for found in frame.fields})
                elif isinstance(frame, fitdecode.FitCRC):
                    if not frame.matched:
                        raise fitdecode.FitCRCError
                    activity.checked = len(activity.points)
    except (fitdecode.FitError, struct.error, ValueError, LookupError, TypeError, OverflowError, AssertionError):
        activity.is_damaged = True
    return activity


FORMAT = Format("FIT", lambda data: data[8:12] == b".FIT", _read, binary=True)
