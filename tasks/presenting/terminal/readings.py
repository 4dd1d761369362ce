"""How the city's files and those of rides are understood, as `init` and `doctor` show it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from laneplan.models.readings import Reading
from laneplan.tasks.presenting.report.words import counted
from laneplan.tasks.presenting.terminal.layout import paragraph, printable
from laneplan.tasks.reading.files.survey import listed

RIDES_SHOWN = 3
_KINDS_SHOWN = 8


@dataclass(frozen=True)
class FileReading:
    key: str
    reading: str | None
    cause: str | None  # Why it is set aside.
    doubts: Sequence[str]
    rides: pl.DataFrame  # The first ones.


def city_file_text(subject: str, reading: Reading) -> str:
    """What was understood of a table or layer, what was passed over, and what is left to answer."""
    said = []
    if reading.columns:
        said.append(f"It has {reading.columns_words}")
    if passed_over := list(filter(None, reading.passed_over)):
        said.append(f"These columns are passed over: {listed(passed_over)}")
    said += reading.understood
    if reading.example:
        said.append(f"For example, {reading.example}")
    said += [f"Note: {note}" for note in reading.notes]
    said += [f"Question: {query.cause}. {query.advice}" for query in reading.queries]
    title = ", ".join(filter(None, [f"{subject}: {reading.file}", reading.rows]))
    return "\n".join([printable(title), *(paragraph(f"{sentence.rstrip('.')}.") for sentence in said)])


def without_place(cause: str) -> str:
    """A fault without its line and its numbers, by which equal faults in different files are grouped."""
    return re.sub(r"\d+", "0", cause)


def readings_text(source: str, files: Sequence[FileReading], count: int, zone: str) -> str:
    """Files that are understood alike are shown once. `files` may be a sample of the source's `count`."""
    groups: dict[str, list[FileReading]] = {}
    for file in files:
        groups.setdefault(without_place(file.cause) if file.cause else file.reading or "", []).append(file)
    title = f"Source {source}: {counted(count, 'file')}"
    lines = [printable(f"{title}, of which {len(files)} were looked at" if len(files) < count else title)]
    ranked = sorted(groups.values(), key=lambda alike: (not alike[0].cause, alike[0].rides.is_empty(), -len(alike)))
    for alike in ranked[:_KINDS_SHOWN]:
        lines += _group(alike, zone)
    if len(ranked) > _KINDS_SHOWN:
        lines.append(f"  Files are read in {len(ranked) - _KINDS_SHOWN} more ways.")
    return "\n".join(lines)


def _group(alike: Sequence[FileReading], zone: str) -> list[str]:
    first = alike[0]
    title = printable(f"  {first.key} and {len(alike) - 1:,} more" if len(alike) > 1 else f"  {first.key}")
    if first.cause:  # Not wrapped, since it may hold a line to paste.
        return [title, printable(f"    Warning: set aside: {first.cause}")]
    doubts = dict.fromkeys(doubt for file in alike for doubt in file.doubts)
    rides = next((file.rides for file in alike if file.rides.height), first.rides)
    said = [
        *(first.reading or "").splitlines(),
        *(f"Warning: {doubt}." for doubt in doubts),
        *(_ride_words(ride, zone) for ride in rides.iter_rows(named=True)),
    ]
    return [title, *("  " + paragraph(line).replace("\n", "\n  ") for line in said)]


def _ride_words(ride: Mapping[str, Any], zone: str) -> str:
    started = ride["started_at"]
    ended = ride["ended_at"]
    count = ride.get("rides") or 1
    words = "A ride" if count == 1 else counted(count, "ride")
    if started:
        local = started.astimezone(ZoneInfo(zone))
        words += f" on {local:%A} {local.day} {local:%B %Y at %H:%M}"
    if started and ended:
        seconds = (ended - started).total_seconds()
        words += f", of {counted(seconds, 'second') if seconds < 120 else counted(seconds / 60, 'minute')}"
    if ride.get("points"):
        words += f", with {counted(ride['points'], 'point')}"
    if ride["start_lon"] is not None and ride["end_lon"] is not None:
        east = (ride["end_lon"] - ride["start_lon"]) * math.cos(math.radians(ride["start_lat"]))
        apart_km = math.hypot(east, ride["end_lat"] - ride["start_lat"]) * 111.2
        words += f", from {_place_words(ride, 'start')} to {_place_words(ride, 'end')}, {apart_km:.1f} km away"
    return f"{words}."


def _place_words(ride: Mapping[str, Any], end: str) -> str:
    if station := ride.get(f"{end}_station_id"):
        return f"station {station}"
    lon = ride[f"{end}_lon"]
    lat = ride[f"{end}_lat"]
    north_or_south = "N" if lat >= 0 else "S"
    east_or_west = "E" if lon >= 0 else "W"
    return f"{abs(lat):.3f}°{north_or_south} {abs(lon):.3f}°{east_or_west}"
