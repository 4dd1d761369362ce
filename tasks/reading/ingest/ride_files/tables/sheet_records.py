"""Reading the tables of a file, once their columns are recognised, or saying why they are not."""

import json
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from laneplan.models.delivery import REJECTS, Batch
from laneplan.models.errors import InputError
from laneplan.models.readings import Query, Unanswered
from laneplan.tasks.reading.files.sheets import Sheet
from laneplan.tasks.reading.files.tables import RAGGED
from laneplan.tasks.reading.ingest.common.checks import merged
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.tables import date_order
from laneplan.tasks.reading.ingest.ride_files.tables.points import read_points
from laneplan.tasks.reading.ingest.ride_files.tables.recognition import Layout, recognise
from laneplan.tasks.reading.ingest.ride_files.tables.roles import SIDES, Roles
from laneplan.tasks.reading.ingest.ride_files.tables.stations import read_stations
from laneplan.tasks.reading.ingest.ride_files.tables.trips import read_trips

_READERS = {"stations": read_stations, "points": read_points, "trips": read_trips}
_HEADERS_SHOWN = 40
_UNSETTABLE = ("id", "sport", "staff", "other", "user")  # Roles that only the values can give.


class Unrecognised(Unanswered):
    """A table holds neither points, trips nor stations, as far as can be told."""


def read_sheets(sheets: Sequence[Sheet], context: Context) -> Batch:
    """The records in a file's tables. A sheet of notes beside a sheet of data is passed over."""
    layouts = [(sheet, recognise(sheet, context)) for sheet in sheets]
    if context.purpose == "stations":
        return merged(_read(sheet, layout, context) for sheet, layout in layouts if layout.kind == "stations")
    known = [(sheet, layout) for sheet, layout in layouts if layout.kind]
    # If none is known, the sheet that comes nearest is read, so that its refusal says what it lacks.
    nearest = max(layouts, key=lambda pair: len(pair[1].roles))
    return merged(_read(sheet, layout, context) for sheet, layout in known or [nearest])


def _read(sheet: Sheet, layout: Layout, context: Context) -> Batch:
    roles = layout.roles
    if layout.kind != "stations":
        _check_settings(sheet, roles, context)
    if layout.kind is None:
        raise _unrecognised(sheet, roles, context.key)
    positions = {role: column.position for role, column in sorted(roles.items(), key=lambda pair: pair[1].position)}
    if context.purpose == "dates":
        if dated := {role: position for role, position in positions.items() if role in date_order.DATED}:
            date_order.note_shown_order(sheet.read(dated), context)
        return Batch()
    table = sheet.read(positions)
    named = ", ".join(f"{_role_words(role)} = {_quoted(header)}" for role, header in table.headers.items())
    holds = "counted pairs" if layout.kind == "trips" and "rides" in roles else layout.kind
    context.reading += [f"Holds: {holds}", f"Columns: {named}"]
    context.doubts += roles.guesses
    batch = _READERS[layout.kind](table, context)
    if not table.ragged:
        return batch
    ragged = pl.DataFrame([(f"{table.unit} {line}", RAGGED) for line in table.ragged], REJECTS, orient="row")
    return replace(batch, rejects=pl.concat([ragged, batch.rejects]))


def _check_settings(sheet: Sheet, roles: Roles, context: Context) -> None:
    """A header that the settings name has to be there. Those of stations are not expected among rides."""
    of_stations = {"station_id", "name"} | ({"lon", "lat", "position"} if roles.has_ends else set())
    for role, header in context.source.columns.items():
        if role not in roles.fixed and role not in of_stations:
            cause = f"no column is headed {header}. {_seen(sheet)}"
            raise InputError(cause, f"Correct `columns.{role}`.", context.key)


def _unrecognised(sheet: Sheet, roles: Roles, file: str) -> InputError:
    """The refusal gives the line of settings to paste, with what was recognised filled in."""
    found = {role: column.header for role, column in roles.items() if not role.startswith(_UNSETTABLE)}
    missing = _missing_from_trips(roles)
    if roles.has_position(None):
        cause = "the points have no column of times"
        missing = ["time"]
        lines = _setting(missing, found)
    elif roles.has_ends or any(column.side for column in roles.values()):
        cause = "the trips need a start time or a count, and a position or a station for both ends"
        lines = _setting(missing, found)
    else:
        cause = "it has neither the columns of points (time, latitude, longitude) nor those of trips"
        of_points = _setting(["trip_id", "time", "lon", "lat"], {})
        lines = f"for points, {of_points} and for trips, {_setting(missing, found)}"
    remedy = (
        "If it holds no rides, remove it. If it does, add this line to the source's [[files]] table in laneplan.toml, "
        f"with a header in place of each question mark: {lines}"
    )
    advice = "Name the header of each column. For points, name columns.trip_id, time, lon and lat instead."
    query = Query(f"{cause}. {_seen(sheet)}", advice, {("columns", role): "" for role in missing})
    return Unrecognised(query.cause, remedy, file).asking(query)


def _missing_from_trips(roles: Roles) -> list[str]:
    is_dated = roles.has_time("start") or roles.has_time(None) or "rides" in roles
    missing = [] if is_dated else ["started_at"]
    by_position = sum(column.is_decimal for column in roles.columns) >= 4
    for side in SIDES:
        if not roles.has_end(side):
            missing += [f"{side}_lon", f"{side}_lat"] if by_position else [f"{side}_station_id"]
    return missing


def _seen(sheet: Sheet) -> str:
    headers = [_quoted(header[:60]) for header in sheet.headers if header]
    more = f" and {len(headers) - _HEADERS_SHOWN} more" if len(headers) > _HEADERS_SHOWN else ""
    return f"Its headers are {', '.join(headers[:_HEADERS_SHOWN])}{more}" if headers else "It has no header"


def _setting(missing: list[str], found: dict[str, str]) -> str:
    columns = dict.fromkeys(missing, "?") | found
    entries = ", ".join(f"{role} = {_quoted(header)}" for role, header in columns.items())
    return f"columns = {{ {entries} }}"


def _quoted(header: str) -> str:
    return json.dumps(header, ensure_ascii=False).encode(errors="replace").decode()


def _role_words(role: str) -> str:
    if role.startswith(("staff", "user")):
        return "may mark staff"
    return "further id" if role.startswith("other_id") else role
