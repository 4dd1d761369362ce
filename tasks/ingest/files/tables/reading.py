"""Telling from its columns what a table holds."""

from dataclasses import replace

import polars as pl

from laneplan.models.delivery import REJECTS, Batch
from laneplan.models.errors import InputError
from laneplan.tasks.files.headers import fold
from laneplan.tasks.files.tables import RAGGED, Table
from laneplan.tasks.ingest.common.checks import merged
from laneplan.tasks.ingest.files.context import Context
from laneplan.tasks.ingest.files.tables.points import read_points
from laneplan.tasks.ingest.files.tables.trips import read_stations, read_trips


def read_tables(tables: list[Table], context: Context) -> Batch:
    """The records in a file's tables. A sheet of notes beside a sheet of data is passed over."""
    return merged(_read(table, context) for table in [table for table in tables if _kind(table)] or tables[:1])


def _kind(table: Table) -> str | None:
    has = set(table.headers)
    timed = bool(has & {"time", "date"})
    ends = all({f"{end}_lon", f"{end}_lat"} <= has or f"{end}_station_id" in has for end in ("start", "end"))
    if {"lon", "lat"} <= has:
        named = "station_id" in has or {"id", "name"} <= has
        if named and not has & {"trip_id", "vehicle_id", "time"}:
            return "stations"
        if timed:
            return "points"
    if ends and (timed or has & {"started_at", "start_date", "rides"}):
        return "trips"
    return None


def _read(table: Table, context: Context) -> Batch:
    kind = _kind(table)
    if kind != "stations":
        for name, header in context.source.columns.items():
            found = fold(table.headers.get(name, ""))
            if name not in ("station_id", "name") and not found.startswith(fold(header)) and table.unit != "point":
                raise InputError(f"no column is headed {header}", f"Correct `columns.{name}`.", table.file)
    if kind is None:
        raise _unrecognised(table)
    if kind == "stations":
        batch = read_stations(table)
    else:
        batch = (read_points if kind == "points" else read_trips)(table, context)
    ragged = pl.DataFrame([(f"{table.unit} {line}", RAGGED) for line in table.ragged], REJECTS, orient="row")
    return replace(batch, rejects=pl.concat([ragged, batch.rejects]))


def _unrecognised(table: Table) -> InputError:
    has = set(table.headers)
    if {"lon", "lat"} <= has:
        cause = "the points have no column of times"
    elif any(name.startswith(("start", "end")) for name in has):
        cause = "the trips need a start time or a count, and a position or a station for both ends"
    else:
        cause = "it has neither the columns of points (time, latitude, longitude) nor those of trips"
    found = f" (recognised: {', '.join(table.headers.values())})" if has else ""
    remedy = "Name the columns under `columns` (see docs/sources.md), or remove the file if it holds no rides."
    return InputError(cause + found, remedy, table.file)
