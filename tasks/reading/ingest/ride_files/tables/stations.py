"""Tables of stations, and looking a station up by an id or a name in any of its spellings."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import polars as pl

from laneplan.models.delivery import STATIONS, Batch
from laneplan.models.frames import conform
from laneplan.tasks.reading.files.codes import plain_id, split_id_and_name
from laneplan.tasks.reading.files.headers import fold
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.ingest.common import checks
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.tables.cells import degrees, identifiers

SAME_STATION_M = 200.0
OWN_IDS = "id"
"""The numbering by the stations' own ids. Each further column of ids is a numbering under its header."""


class Station(NamedTuple):
    station_id: str
    name: str | None
    lon: float
    lat: float

    def metres_to(self, other: "Station") -> float:
        east = (self.lon - other.lon) * math.cos(math.radians(self.lat))
        return math.hypot(east, self.lat - other.lat) * 111_195


def read_stations(table: Table, context: Context) -> Batch:
    key = "station_id" if "station_id" in table.headers else "name"
    rows = degrees(table, context).with_columns(
        table.frame["line"], identifiers(table, "name"), station_id=identifiers(table, key)
    )
    for role in table.headers:
        if not role.startswith("other_id"):
            continue
        pairs = zip(identifiers(table, role), rows["station_id"], strict=True)
        context.other_ids += [(table.headers[role], other, own) for other, own in pairs if other and own]
    faults = {"the station has no id": pl.col("station_id").is_null(), checks.NO_POSITION: ~checks.is_position()}
    stations, rejects = checks.sift(rows, faults, table.unit)
    return Batch(stations=conform(stations, STATIONS), rejects=rejects)


class Stations:
    """The known stations. `listed` has the schema `STATIONS`; of two rows with one id, the later holds.

    A spelling that fits stations at different positions finds none.
    """

    def __init__(self, listed: pl.DataFrame, other_ids: Sequence[tuple[str, str, str]] = ()):
        rows = [Station(*row) for row in listed.iter_rows()]
        own = {station.station_id: station for station in rows}
        self._content = repr((rows, other_ids))
        self.positions = {station_id: (station.lon, station.lat) for station_id, station in own.items()}
        self._ids = {OWN_IDS: own}
        names = [(station.name, station) for _, station in sorted(own.items()) if station.name]
        names += [
            (row.name, own[row.station_id])
            for row in rows
            if row.name and row.metres_to(own[row.station_id]) < SAME_STATION_M
        ]
        for numbering, other, station_id in other_ids:
            if station_id not in own:
                continue
            if re.search(r"[^\W\d]{4}", other):  # A name in another language.
                names.append((other, own[station_id]))
            else:
                self._ids.setdefault(numbering, {})[other] = own[station_id]
        self._plain_ids = {
            numbering: _unambiguous((plain_id(key), station) for key, station in ids.items())
            for numbering, ids in self._ids.items()
        }
        self._names = _unambiguous(names)
        bare = [(parts[1], station) for name, station in names if (parts := split_id_and_name(name))]
        bare += _without_common_prefix(names)
        self._folded_names = _unambiguous((fold(name), station) for name, station in bare)
        self._folded_names |= _unambiguous((fold(name), station) for name, station in names)

    def __repr__(self) -> str:
        return f"Stations{self._content}"

    @property
    def numberings(self) -> list[str]:
        return list(self._ids)

    def by_id(self, text: str | None, numbering: str) -> Station | None:
        if not text:
            return None
        return self._ids[numbering].get(text) or self._plain_ids[numbering].get(plain_id(text))

    def by_name(self, text: str | None) -> Station | None:
        if not text:
            return None
        if found := self._names.get(text) or self._folded_names.get(fold(text)):
            return found
        parts = split_id_and_name(text)
        return self._folded_names.get(fold(parts[1])) if parts else None

    def share_known(self, values: Sequence[str]) -> float:
        """The share of the distinct values that are a station's id or name."""
        distinct = set(values)
        known = [text for text in distinct if self.by_name(text) or any(self.by_id(text, n) for n in self._ids)]
        return len(known) / max(len(distinct), 1)


def _without_common_prefix(names: Sequence[tuple[str, Station]]) -> list[tuple[str, Station]]:
    """A list of stations may put the system's name before each, as in `CityBike2.0_Harbour`, while trips do not."""
    parts = [(re.fullmatch(r"(.+?(?:_|: | - ))(.+)", name[:200]), station) for name, station in names]
    prefixes = Counter(found[1] for found, _ in parts if found)
    common = {prefix for prefix, count in prefixes.items() if count > max(len(names) / 2, 1)}
    return [(found[2], station) for found, station in parts if found and found[1] in common]


def _unambiguous(keyed: Iterable[tuple[str, Station]]) -> dict[str, Station | None]:
    found: dict[str, Station | None] = {}
    for key, station in keyed:
        first = found.setdefault(key, station)
        if first and first.metres_to(station) > SAME_STATION_M:
            found[key] = None
    return found
