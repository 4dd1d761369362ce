"""Telling what a table holds, and which column plays which role.

The settings come first, then the usual headers, as far as the values bear them out. The rest is found by the words
in the headers and by the values. A column that names riders is never given a role that is stored.
"""

import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Literal

from laneplan.tasks.reading.files.columns import Column, columns_of, coordinates
from laneplan.tasks.reading.files.headers import fold, match_columns
from laneplan.tasks.reading.files.sheets import Sheet
from laneplan.tasks.reading.ingest.common import kinds
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.tables import position_columns, time_columns
from laneplan.tasks.reading.ingest.ride_files.tables.roles import SIDES, TIME_ROLES, Roles
from laneplan.tasks.reading.ingest.ride_files.tables.spellings import spellings

Kind = Literal["trips", "points", "stations"]

NAMED_AS_STATIONS = re.compile(r"(?i)(^|/)(?![^/]*(status|trip|pair))[^/]*stations[^/]*$|station_information")

_TIMES = {role for pair in TIME_ROLES.values() for role in pair}
_VAGUE_IDS = ("id", "track", "trackid", "routeid", "trip", "ride")  # In a table of trips, these may mean other things.
_MOST_LABELS = 12
_MOST_FURTHER_COLUMNS = 4
_STATIONS_APART_DEGREES = 0.002


@dataclass(frozen=True)
class Layout:
    kind: Kind | None
    roles: Roles


def recognise(sheet: Sheet, context: Context) -> Layout:
    """From the headers and a sample of the values. The layout's `kind` is None if the table is not understood."""
    roles = Roles(columns_of(sheet))
    for role, position in match_columns(sheet.headers, spellings(context.source.columns)).items():
        roles[role] = roles.columns[position]
    roles.fixed = {role for role, header in context.source.columns.items() if _is_headed(roles.get(role), header)}
    belied = {role: roles.pop(role) for role in list(roles) if role not in roles.fixed and _belies(roles[role], role)}
    is_usual = _kind(roles) is not None

    position_columns.find_positions(roles, context)
    position_columns.find_unnamed_positions(roles, context)
    position_columns.orient(roles, context)
    if roles.has_position(None):
        if _lists_stations(roles, context):
            _find_station_columns(roles)
            return Layout("stations", roles)
        _find_point_columns(roles)
    elif context.purpose != "stations":
        _find_trip_columns(roles, context, is_usual)
    if _kind(roles) is None:  # Nothing better was found, so the rows can say what is wrong with them.
        roles.update({role: column for role, column in belied.items() if role in _TIMES and role not in roles})
    kind = _kind(roles)
    if kind in ("trips", "points"):
        _find_exclusions(roles, sheet)
    return Layout(kind, roles)


def _is_headed(column: Column | None, header: str) -> bool:
    return column is not None and fold(column.header).startswith(fold(header))


def _belies(column: Column, role: str) -> bool:
    """Whether the values show that a usual header means something else here, as `track` or `from` may."""
    if role in ("time", "date", "lon", "lat") and column.side:  # As in Latitude (end).
        return True
    if role in _TIMES:
        return column.shape in ("text", "number", "point", "path") and not time_columns.is_hour(column)
    if role.endswith("station_id"):
        return column.shape in ("datetime", "clock", "point", "path")
    return role.endswith("id") and column.shape in ("point", "path")


def _kind(roles: Roles) -> Kind | None:
    if roles.has_position(None):
        if _has_station_headers(roles):
            return "stations"
        if roles.has_time(None):
            return "points"
    if roles.has_ends and (roles.has_time(None) or roles.has_time("start") or "rides" in roles):
        return "trips"
    if roles.has_ends and "duration_s" in roles and not any(column.is_time for column in roles.free(bool)):
        return "trips"  # Without dates, as some operators publish them for their riders' sake.
    return None


def _has_station_headers(roles: Roles) -> bool:
    named = "station_id" in roles or {"id", "name"} <= roles.keys()
    return named and roles.keys().isdisjoint({"trip_id", "vehicle_id", "time"})


def _lists_stations(roles: Roles, context: Context) -> bool:
    """Stations each have an id or a name of their own, and do not follow each other as the points of a track do."""
    if _has_station_headers(roles):
        return True
    if "trip_id" in roles or "vehicle_id" in roles or not any(map(_is_key, roles.columns)):
        return False
    if NAMED_AS_STATIONS.search(context.key) or (context.purpose == "stations" and context.source.stations):
        return "time" not in roles or _usual_step(roles) > _STATIONS_APART_DEGREES
    if any(column.has("station", "capacity") and _is_key(column) for column in roles.columns):
        return True
    timed = any(column.shape in ("datetime", "clock") and not column.has("other") for column in roles.columns)
    return not timed and "time" not in roles and _usual_step(roles) > _STATIONS_APART_DEGREES


def _is_key(column: Column) -> bool:
    is_measure = column.is_decimal and not column.has("id", "station")
    is_full = len(column.values) >= 0.8 * len(column.cells)
    fits = column.shape in ("text", "number") and not column.has("lon", "lat", "x", "y", "capacity", "rider", "date")
    return fits and is_full and not is_measure and column.distinct_share >= 0.9


def _usual_step(roles: Roles) -> float:
    """From one row's position to the next, in degrees."""
    if "position" in roles:
        positions = [pair[:2] for pair in map(coordinates, roles["position"].values) if len(pair) > 1]
    else:
        positions = [[lon, lat] for lon, lat in zip(roles["lon"].numbers, roles["lat"].numbers, strict=False)]
    return median([abs(a[0] - b[0]) + abs(a[1] - b[1]) for a, b in pairwise(positions)] or [0])


def _find_station_columns(roles: Roles) -> None:
    """A station's id and name, and any further ones by which trips might know it."""
    roles.move("id", "station_id")
    for role in roles.keys() - {"station_id", "name", "lon", "lat", "position"}:
        del roles[role]

    def keys() -> list[Column]:
        free = roles.free(_is_key)
        return sorted(free, key=lambda column: (column.has("other"), not column.has("id", "name", "station")))

    roles.offer("name", (column for column in keys() if column.has("name") and column.shape == "text"))
    roles.offer("station_id", (column for column in keys() if column.has("id") or column.shape == "number"))
    roles.offer("name", (column for column in keys() if column.shape == "text"))
    further = [column for column in keys() if column.has("id", "name", "station") or column.words == {"unknown"}]
    roles.update({f"other_id_{number}": column for number, column in enumerate(further[:_MOST_FURTHER_COLUMNS])})


def _find_point_columns(roles: Roles) -> None:
    time_columns.find_times(roles, None)
    named = set(roles)
    _find_ids(roles)
    for role in roles.keys() - named:  # An id repeats. A `course` is a heading, and an `order` counts the points.
        column = roles[role]
        if column.distinct_share > 0.75 or column.is_decimal or fold(column.header) in ("course", "order"):
            del roles[role]
    for role in roles.keys() - roles.fixed:
        if role.startswith(("start", "end", "duration", "station", "name", "rides")):
            del roles[role]


def _find_trip_columns(roles: Roles, context: Context, is_usual: bool) -> None:
    """A table that the usual headers explain gains no id, so that its rides keep the ids that are made up for them."""
    if not is_usual:
        position_columns.find_stations(roles)
    time_columns.find_duration(roles)
    for side in SIDES:
        time_columns.find_times(roles, side)
    time_columns.find_unnamed_times(roles)
    position_columns.find_unnamed_stations(roles, context)
    position_columns.find_second_station_columns(roles)
    if not is_usual:
        time_columns.find_unnamed_end(roles)
        time_columns.find_unnamed_duration(roles)
        _find_ids(roles)
        if not any(roles[role].shape != "date" for role in _TIMES & roles.keys()):
            roles.offer("rides", roles.free(_is_count))
    for role in {"trip_id", "id"} & (roles.keys() - roles.fixed):
        is_vague = fold(roles[role].header) in _VAGUE_IDS or not is_usual
        if is_vague and "rides" not in roles and 0 < roles[role].distinct_share < 0.6:
            del roles[role]


def _is_count(column: Column) -> bool:
    named = column.has("count") or (column.has("trip") and column.has("name")) or fold(column.header) in ("n", "total")
    return named and column.shape == "number" and not column.has("other")


def _find_ids(roles: Roles) -> None:
    def naming(*things: str) -> list[Column]:
        return roles.free(lambda column: column.has(*things) and column.words <= {*things, "id"} and column.values)

    roles.offer("trip_id", (column for column in naming("trip", "rental") if column.shape in ("text", "number")))
    roles.offer("vehicle_id", naming("vehicle"))


def _find_exclusions(roles: Roles, sheet: Sheet) -> None:
    """The columns that may mark a row as of another vehicle, another sport or the operator's staff."""

    def labels() -> list[Column]:
        texts = roles.free(lambda column: column.shape == "text" and not column.side)
        return [column for column in texts if not column.has("station", "name", "id", "other")]

    roles.offer("vehicle_type", filter(_names_vehicles, labels()))
    roles.offer("sport", filter(_names_sports, labels()))
    for number, column in enumerate(list(filter(_may_mark_staff, labels()))[:_MOST_FURTHER_COLUMNS]):
        roles[f"staff_{number}"] = column
    if "idunplug_station" in sheet.headers:  # Madrid's BiciMAD, which numbers its types of user.
        roles.offer("user_code", roles.free(lambda column: column.header == "user_type"))


def _names_vehicles(column: Column) -> bool:
    if column.has("vehicle") and column.has("type"):
        return True
    named = {kinds.kind_named(value) for value in set(column.values)}
    return column.words <= {"type", "vehicle", "unknown"} and named <= {"bicycle", "scooter", "moped"}


def _names_sports(column: Column) -> bool:
    named = [kinds.sport_named(value) for value in set(column.values)]
    return (column.has("sport") and any(named)) or (column.words == {"type"} and all(named))


def _may_mark_staff(column: Column) -> bool:
    """Staff may be too rare to be in the sample, so any type of user or of trip is read. None of them is stored."""
    if column.has("rider", "trip") and column.has("type"):
        return True
    distinct = set(column.values)
    if len(distinct) > _MOST_LABELS:
        return False
    return column.has("rider") or any(kinds.names_staff(value) for value in distinct if len(value.split()) < 3)
