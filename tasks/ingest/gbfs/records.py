"""GBFS files of any version in our terms. Every spelling is accepted whatever version a file claims."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import polars as pl

from laneplan.models.delivery import REJECTS, STATIONS, STOCK, Batch, Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.ingest.common.checks import NO_POSITION, merged
from laneplan.tasks.ingest.common.json_text import documents, member
from laneplan.tasks.ingest.files.context import Context

STALE_AFTER = timedelta(hours=48)  # Many stations report only when something changes.
MAX_STATION_BIKES = 2000  # Some dockless systems list their whole fleet again, at one made-up station.

_EARLIEST, _LATEST = 1e9, 4.1e9


def read_saved(data: bytes, key: str, context: Context) -> Delivery:
    """A saved GBFS file, or several in a list or a line each. Files that hold no stock or stations give nothing."""
    batch = merged(_read(document, key, context) for document in documents(data, key))
    return Delivery(key, "loaded", endpoint="snapshot" if batch.stock.height else None, batch=batch)


def _read(document: Any, key: str, context: Context) -> Batch:
    if isinstance(member(document, "data", "stations"), list):
        if not any(
            _first(station, "num_bikes_available", "num_vehicles_available", "is_renting") is not None
            for station in _entries(document, "stations")
        ):
            return read_stations(document)
        return read_station_status(document, updated_at(document, key), context.stations, context.other_types)
    if any(isinstance(member(document, "data", name), list) for name in ("bikes", "vehicles")):
        return read_vehicles(document, updated_at(document, key), context.other_types)
    return Batch()


def updated_at(document: Any, file: str) -> datetime:
    time = _time(member(document, "last_updated"))
    if time is None:
        cause = "last_updated is missing or is no time, so the snapshot cannot be dated"
        raise InputError(cause, "Save GBFS files whole, as the feed serves them.", file)
    return time


def other_types(document: Any) -> frozenset[str]:
    """The ids in vehicle_types of all that is not a bike."""
    types = _entries(document, "vehicle_types")
    others = (kind for kind in types if "bicycle" not in str(member(kind, "form_factor") or "bicycle").lower())
    return frozenset(str(member(kind, "vehicle_type_id")) for kind in others)


def read_stations(document: Any) -> Batch:
    rows, rejects = [], []
    for number, station in enumerate(_entries(document, "stations"), 1):
        station_id, position, name = _id(member(station, "station_id")), _position(station), member(station, "name")
        if station_id is None or position is None:
            rejects.append((f"station {number}", NO_POSITION if station_id else "the station has no id"))
        else:
            rows.append(
                (station_id, _id(member(name[0], "text") if name and isinstance(name, list) else name), *position)
            )
    stations = pl.DataFrame(rows, STATIONS, orient="row").unique("station_id", keep="last", maintain_order=True)
    return Batch(stations=stations, rejects=pl.DataFrame(rejects, REJECTS, orient="row"))


def read_station_status(document: Any, time: datetime, stations: pl.DataFrame, others: frozenset[str]) -> Batch:
    """Rentable bikes by station. One that `stations` lacks is kept, without a position."""
    counts, rejects = {}, []
    for number, station in enumerate(_entries(document, "stations"), 1):
        station_id, bikes = _id(member(station, "station_id")), _bikes(station, others)
        if not _flag(member(station, "is_installed"), True):
            continue
        if station_id is None or bikes is None:
            rejects.append((f"station {number}", "the station's id or its count of bikes is missing or impossible"))
        elif _is_stale(member(station, "last_reported"), time):
            rejects.append((f"station {number}", "the station has not reported for two days"))
        else:
            counts[station_id] = bikes if _flag(member(station, "is_renting"), True) else 0
    stock = pl.DataFrame({"station_id": pl.Series(list(counts), dtype=pl.String), "bikes": list(counts.values())})
    stock = stock.join(stations, on="station_id", how="left", maintain_order="left").with_columns(time=time)
    return Batch(stock=stock[STOCK.names()].cast(STOCK), rejects=pl.DataFrame(rejects, REJECTS, orient="row"))


def read_vehicles(document: Any, time: datetime, others: frozenset[str], stations: pl.DataFrame | None = None) -> Batch:
    """Rentable bikes by position. Docked ones are left to their station, unless `stations` is given."""
    counts: Counter[tuple[float, float]] = Counter()
    rejects = []
    docks = {} if stations is None else {row[0]: row[2:] for row in stations.rows()}
    for number, vehicle in enumerate(_rentable(document, others), 1):
        dock = _id(member(vehicle, "station_id"))
        if vehicle is False or (dock and stations is None):
            continue
        if position := _position(vehicle) or docks.get(dock):
            counts[position] += 1
        else:
            rejects.append((f"vehicle {number}", NO_POSITION))
    rows = [(time, None, *position, bikes) for position, bikes in sorted(counts.items())]
    stock = pl.DataFrame(rows or ([] if rejects else [(time, None, None, None, 0)]), STOCK, orient="row")
    return Batch(stock=stock, rejects=pl.DataFrame(rejects, REJECTS, orient="row"))


def _rentable(document: Any, others: frozenset[str]) -> Iterator[Any]:
    """Each vehicle, or False in the place of one that is held, out of order or no bike."""
    for vehicle in _entries(document, "bikes") or _entries(document, "vehicles"):
        held = _flag(member(vehicle, "is_reserved"), False) or _flag(member(vehicle, "is_disabled"), False)
        yield not held and str(member(vehicle, "vehicle_type_id")) not in others and vehicle


def _bikes(station: Any, others: frozenset[str]) -> int | None:
    total = _number(_first(station, "num_bikes_available", "num_vehicles_available"))
    by_type = member(station, "vehicle_types_available")
    if total and others and isinstance(by_type, list):
        counts = [(str(member(kind, "vehicle_type_id")), _number(member(kind, "count")) or 0) for kind in by_type]
        # Counts by type that are all zero under a positive total do not tell how many of it are bikes.
        total = sum(count for kind, count in counts if kind not in others) if any(n for _, n in counts) else None
    return int(total) if total is not None and 0 <= total <= MAX_STATION_BIKES else None


def _is_stale(last_reported: Any, time: datetime) -> bool:
    if last_reported in (None, 0, ""):
        return False
    reported = _time(last_reported)
    return reported is None or time - reported > STALE_AFTER


def _entries(document: Any, name: str) -> list[Any]:
    entries = member(document, "data", name)
    return entries if isinstance(entries, list) else []


def _first(entry: Any, *names: str) -> Any:
    return next((entry[name] for name in names if isinstance(entry, dict) and entry.get(name) is not None), None)


def _id(value: Any) -> str | None:
    return (
        str(value).strip().encode(errors="replace").decode() or None if isinstance(value, str | int | float) else None
    )


def _flag(value: Any, default: bool) -> bool:
    return default if value is None else str(value).strip().lower() in ("true", "1", "1.0", "yes")


def _number(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def _position(entry: Any) -> tuple[float, float] | None:
    lon, lat = _number(_first(entry, "lon", "lng")), _number(member(entry, "lat"))
    if lon is None or lat is None or abs(lon) > 180 or abs(lat) > 90 or lon == lat == 0:
        return None
    return lon, lat


def _time(value: Any) -> datetime | None:
    seconds = _number(value)
    if seconds is None:
        try:
            time = datetime.fromisoformat(value.strip())
        except (AttributeError, ValueError):
            return None
        seconds = time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    seconds /= 1000 if seconds > _LATEST else 1
    return datetime.fromtimestamp(seconds, UTC) if _EARLIEST < seconds < _LATEST else None
