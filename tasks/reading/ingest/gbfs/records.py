"""GBFS files of any version in our terms: stations, and the vehicles that can be rented, by kind."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from laneplan.models.delivery import OTHER_STOCK, REJECTS, STATIONS, STOCK, Batch
from laneplan.models.errors import InputError
from laneplan.tasks.reading.ingest.common.checks import NO_POSITION
from laneplan.tasks.reading.ingest.common.json_text import member
from laneplan.tasks.reading.ingest.common.kinds import kind_named
from laneplan.tasks.reading.ingest.gbfs import values

STALE_AFTER = timedelta(hours=48)  # Many stations report only when something changes.
MAX_STATION_BIKES = 2000
MAX_STATION_DOCKS = 5000

_COUNTS = ("num_bikes_available", "num_vehicles_available", "numBikesAvailable")
_OTHER_IDS = ("short_name", "legacy_id", "external_id", "stationCode", "obcn")
_UNKNOWN_TYPES = (
    "vehicle_types does not define the types that the vehicles name, so their types are unknown and scooters may "
    "count as bikes. Ask the operator for that file, or set `assume_kind`"
)

Positions = Mapping[str, tuple[float, float]]


class VehicleTypes:
    """The kind of each vehicle. `doubts` tells afterwards whether any had to be assumed.

    `defined` maps type ids to kinds. A vehicle of no type is `assumed`, or else of the only defined kind, or else a
    bicycle, as the specification says.
    """

    def __init__(self, defined: Mapping[str, str], assumed: str | None):
        self._defined = defined
        kinds = set(defined.values())
        self._certain = bool(assumed) or kinds == {"bicycle"}
        self.usual = assumed or (kinds.pop() if len(kinds) == 1 else "bicycle")
        self.mixed = any(kind != self.usual for kind in defined.values())
        self.doubts: tuple[str, ...] = ()

    def kind(self, entry: Any) -> str:
        stated = values.first(entry, "vehicle_type_id", "vehicle_type", "jump_vehicle_type", "form_factor", "type")
        if stated is None:
            return self.usual
        kind = self._defined.get(str(stated)) or kind_named(str(stated))
        if kind is None and not self._certain:
            self.doubts = (_UNKNOWN_TYPES,)
        return kind or self.usual


def defined_types(document: Any) -> dict[str, str]:
    """The kind of each id in a vehicle_types file."""
    kinds = {}
    for entry in values.entries(document, "vehicle_types"):
        form = str(member(entry, "form_factor") or "bicycle")
        kinds[str(member(entry, "vehicle_type_id"))] = kind_named(form) or "other"
    return kinds


def updated_at(document: Any, file: str) -> datetime:
    """The file's own time, under `last_updated` or a name like it, such as `lastUpdatedOther`."""
    names = [name for name in document if re.match(r"(?i)last_?update", name)] if isinstance(document, dict) else []
    time = values.time(values.first(document, "last_updated", *names))
    if time is None:
        cause = "last_updated is missing or is no time, so the snapshot cannot be dated"
        raise InputError(cause, "Save GBFS files whole, as the feed serves them.", file)
    return time


def has_counts(document: Any) -> bool:
    """Whether a list of stations is their status, and not their information."""
    stations = values.entries(document, "stations")
    return any(values.first(station, *_COUNTS, "is_renting") is not None for station in stations)


def read_stations(document: Any) -> Batch:
    rows = []
    rejects = []
    for number, station in enumerate(values.entries(document, "stations"), 1):
        station_id = _station_id(station)
        position = values.position(station)
        if station_id is None or position is None:
            rejects.append((f"station {number}", NO_POSITION if station_id else "the station has no id"))
        else:
            rows.append((station_id, values.text(member(station, "name")), *position))
    stations = pl.DataFrame(rows, STATIONS, orient="row").unique("station_id", keep="last", maintain_order=True)
    return Batch(stations=stations, rejects=pl.DataFrame(rejects, REJECTS, orient="row"))


def other_ids(document: Any) -> list[tuple[str, str, str]]:
    """The further ids by which tables of trips may name stations: the field, its value, and the station's id."""
    found = []
    for station in values.entries(document, "stations"):
        for field in _OTHER_IDS:
            if (value := values.text(member(station, field))) and (station_id := _station_id(station)):
                found.append((field, value, station_id))
    return found


def only_station(document: Any) -> str | None:
    """The id of the one station that a file of stations or of vehicles names, if it names just one."""
    listed = values.entries(document, "stations", "bikes", "vehicles")
    named = {values.text(member(entry, "station_id")) for entry in listed}
    return named.pop() if len(named) == 1 else None


def dummy_station(status: Any, free: Any) -> str | None:
    """Some dockless systems list their whole fleet again at one made-up station. This gives its id."""
    stations = values.entries(status, "stations")
    vehicles = values.entries(free, "bikes", "vehicles")
    if len(stations) != 1:
        return None
    station_id = _station_id(stations[0])
    loose = [vehicle for vehicle in vehicles if values.text(member(vehicle, "station_id")) in (None, station_id)]
    positions = {values.position(vehicle) for vehicle in loose} - {None}
    count = values.number(values.first(stations[0], *_COUNTS)) or 0
    is_fleet = 0.8 * sum(map(_is_rentable, loose)) <= count <= 1.25 * len(loose)
    return station_id if len(positions) > 1 and is_fleet else None


def read_station_status(
    document: Any, time: datetime, positions: Positions, types: VehicleTypes, dummy: Collection[str | None]
) -> Batch:
    """Rentable vehicles by station. One that `positions` lacks is kept, without a position."""
    counts: dict[str, Mapping[str, int]] = {}
    rejects = []
    for number, station in enumerate(values.entries(document, "stations"), 1):
        station = station if isinstance(station, dict) else {}
        station_id = _station_id(station)
        docks = values.number(station.get("num_docks_available")) or 0
        is_made_up = (station_id and station_id in dummy) or docks > MAX_STATION_DOCKS
        if is_made_up or not values.flag(station.get("is_installed"), True):
            continue
        by_kind = _count_by_kind(station, types)
        if station_id is None or by_kind is None:
            rejects.append((f"station {number}", "the station's id or its count of bikes is missing or impossible"))
        elif _is_stale(station.get("last_reported"), time):
            rejects.append((f"station {number}", "the station has not reported for two days"))
        else:
            counts[station_id] = by_kind if values.flag(station.get("is_renting"), True) else {}
    rows = []
    for station_id, by_kind in counts.items():
        position = positions.get(station_id, (None, None))
        rows.append((station_id, *position, by_kind.get("bicycle", 0), "bicycle"))
        rows += [(station_id, *position, count, kind) for kind, count in by_kind.items() if count and kind != "bicycle"]
    return _snapshot(time, rows, rejects)


def read_vehicles(
    document: Any, time: datetime, types: VehicleTypes, dummy: Collection[str | None], docks: Positions | None = None
) -> Batch:
    """Rentable vehicles by position. Docked ones are left to their station's status, unless `docks` is given."""
    counts: Counter[tuple[float, float, str]] = Counter()
    rejects = []
    for number, vehicle in enumerate(values.entries(document, "bikes", "vehicles"), 1):
        dock = values.text(member(vehicle, "station_id"))
        if not _is_rentable(vehicle) or (dock and dock not in dummy and docks is None):
            continue
        if position := values.position(vehicle) or (docks or {}).get(dock or ""):
            counts[*position, types.kind(vehicle)] += 1
        else:
            rejects.append((f"vehicle {number}", NO_POSITION))
    rows: list[tuple] = [(None, lon, lat, count, kind) for (lon, lat, kind), count in sorted(counts.items())]
    if (counts or not rejects) and not any(kind == "bicycle" for *_, kind in counts):
        rows.append((None, None, None, 0, "bicycle"))
    return _snapshot(time, rows, rejects)


def positions_of(stations: pl.DataFrame) -> Positions:
    return {station_id: (lon, lat) for station_id, _, lon, lat in stations.iter_rows()}


def _snapshot(time: datetime, rows: list[tuple], rejects: list[tuple[str, str]]) -> Batch:
    """`rows` are those of `OTHER_STOCK` without their time, for all kinds."""
    stock = pl.DataFrame(rows, list(OTHER_STOCK.items())[1:], orient="row")
    stock = stock.insert_column(0, pl.Series("time", [time], STOCK["time"]).new_from_index(0, len(rows)))
    is_bicycle = stock["vehicle_kind"] == "bicycle"
    batch = Batch(stock=stock[STOCK.names()], rejects=pl.DataFrame(rejects, REJECTS, orient="row"))
    if is_bicycle.all():
        return batch
    return replace(batch, stock=batch.stock.filter(is_bicycle), other_stock=stock.filter(~is_bicycle))


def _station_id(station: Any) -> str | None:
    return values.text(values.first(station, "station_id", "id"))


def _is_rentable(vehicle: Any) -> bool:
    return not any(values.flag(member(vehicle, state), False) for state in ("is_reserved", "is_disabled"))


def _count_by_kind(station: dict[str, Any], types: VehicleTypes) -> Mapping[str, int] | None:
    total = values.number(values.first(station, *_COUNTS))
    if total is None or total < 0:
        return None
    counts = {types.usual: int(total)}
    by_type = station.get("vehicle_types_available")
    if total and isinstance(by_type, list):
        stated: dict[str, int] = {}
        for entry in by_type:
            kind = types.kind(entry)
            stated[kind] = stated.get(kind, 0) + max(int(values.number(values.first(entry, "count")) or 0), 0)
        if types.mixed or stated.keys() - {types.usual}:
            counts = stated
    counted = sum(counts.values())
    # Counts by type that are all zero under a positive total do not tell how many of it are bikes.
    return None if (total and not counted) or counted > MAX_STATION_BIKES else counts


def _is_stale(last_reported: Any, time: datetime) -> bool:
    if last_reported in (None, 0, ""):
        return False
    reported = values.time(last_reported)
    return reported is None or time - reported > STALE_AFTER
