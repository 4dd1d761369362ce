"""What the other files of a source tell about one of them. Each fact is looked for when it is first asked for.

area
    The bounds of the streets.
stations
    The `Stations` in the file that the settings name, or else in every file that holds a table of them.
types
    The kind of each vehicle type that saved GBFS files define.
fleet
    The ids of stations that are made up, to list a dockless fleet once more.
labels
    How the user of a GeoLife track travelled when.
order
    The order of day and month in the nearest files that have the same columns of dates and show theirs.
"""

import hashlib
import re
import threading
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.sources import FileSource
from laneplan.tasks.reading.files.times import DateOrder
from laneplan.tasks.reading.ingest.common.json_text import documents
from laneplan.tasks.reading.ingest.gbfs import records
from laneplan.tasks.reading.ingest.ride_files.archives import Member, members
from laneplan.tasks.reading.ingest.ride_files.beginnings import beginning_of, read_beginning
from laneplan.tasks.reading.ingest.ride_files.context import Area, Context, Fact
from laneplan.tasks.reading.ingest.ride_files.formats import Format, geolife, identify, layer, read_as, saved_gbfs
from laneplan.tasks.reading.ingest.ride_files.tables.recognition import NAMED_AS_STATIONS
from laneplan.tasks.reading.ingest.ride_files.tables.stations import Stations

_GLANCE_BYTES = 2**14
_NEWEST = 20  # Some people save the stations and the types with every snapshot, and reading them all would be slow.
_SNAPSHOT_NAME = re.compile(r"(?i)(station|bike|vehicle)_status")
_TYPES = re.compile(rb'"vehicle_types"\s*:\s*\[')
_VEHICLES = re.compile(rb'"(bikes|vehicles)"\s*:\s*\[')


class Siblings:
    """The facts about one source's files, for any number of threads."""

    def __init__(self, source: FileSource, timezone: str | None, root: Path, area: Area | None = None):
        self._source = source
        self._timezone = source.timezone or timezone
        self._root = root
        self._area = area
        self._found: dict[str, Any] = {}
        self._digests: dict[Fact, str] = {}
        self._lock = threading.RLock()

    def context(self, key: str) -> Context:
        return Context(self._source, self._timezone, key, self.find)

    def find(self, fact: Fact, key: str) -> Any:
        if fact == "area":
            return self._area
        if fact == "labels":
            return self._once(self._labels).get(geolife.labels_key(key))
        if fact == "order":
            return _nearest_order(self._once(self._orders), key)
        return self._once({"stations": self._stations, "types": self._types, "fleet": self._fleet}[fact])

    def digest(self, fact: Fact, key: str) -> str:
        """Changes whenever the fact does. A small change of the area does not count."""
        if fact in ("labels", "order") or fact not in self._digests:
            value = self.find(fact, key)
            if fact == "area" and value:
                value = [round(edge, 1) for edge in value]
            self._digests[fact] = digest = hashlib.sha256(repr(value).encode()).hexdigest()
            return digest
        return self._digests[fact]

    def _once(self, search: Callable[[], Any]) -> Any:
        with self._lock:
            if search.__name__ not in self._found:
                self._found[search.__name__] = search()
            return self._found[search.__name__]

    def _alone(self, key: str, **options: Any) -> Context:
        """The context of a file that is read for the sake of another, and so may not ask for the others itself."""
        return Context(
            self._source, self._timezone, key, lambda fact, _: self._area if fact == "area" else None, **options
        )

    def _keys(self) -> list[str]:
        return [member.key for member in members(self._source.paths, self._root)]

    def _glances(self, wanted: Callable[[str], object]) -> Iterator[tuple[Member, Format, bytes]]:
        """The files whose key is `wanted`, each with its format and its first bytes."""
        keys = set(filter(wanted, self._once(self._keys)))
        if not keys:
            return
        for member in members(self._source.paths, self._root):
            if member.key in keys:
                with suppress(InputError):  # A broken file is set aside when its own turn comes.
                    beginning, _ = beginning_of(member, _GLANCE_BYTES)
                    yield member, *identify(beginning, self._alone(member.key))

    def _stations(self) -> Stations | None:
        """Where two tables have one id, the later file's holds, and that of a file named as stations above all."""
        if self._source.stations:
            tables = self._named_stations(self._source.stations)
            if not any(len(stations) for _, stations, _ in tables):
                remedy = "Give a table with station_id, lat and lon."
                raise InputError("it holds no stations", remedy, self._source.stations)
        else:
            tables = self._search_for_stations()
        tables = [table for table in tables if len(table[1])]
        if not tables:
            return None
        listed = pl.concat(stations for _, stations, _ in tables)
        return Stations(listed, [other for *_, other_ids in tables for other in other_ids])

    def _named_stations(self, path: Path) -> list[tuple[str, pl.DataFrame, list]]:
        """A Shapefile is read where it lies, beside its other parts."""
        if not _is_shapefile(path):
            return [self._station_table(member) for member in members([path], self._root)]
        context = self._alone(path.name, purpose="stations")
        return [(path.name, layer.read_point_layer(path, context).batch.stations, context.other_ids)]

    def _search_for_stations(self) -> list[tuple[str, pl.DataFrame, list]]:
        named = [key for key in self._once(self._keys) if "station_information" in key]
        passed_over = set(named[:-_NEWEST])
        tables = []
        for member, found, beginning in self._glances(lambda key: key not in passed_over and not _is_snapshot(key)):
            if not found.may_list_stations(beginning):
                continue
            with suppress(InputError):
                context = self._alone(member.key, purpose="stations")
                stations = read_beginning(member, context, _GLANCE_BYTES).batch.stations
                if stations.height:
                    table = (member.key, stations, context.other_ids)
                    tables.append(self._station_table(member) if context.partial else table)
        return sorted(tables, key=lambda table: bool(NAMED_AS_STATIONS.search(table[0])))

    def _station_table(self, member: Member) -> tuple[str, pl.DataFrame, list]:
        context = self._alone(member.key, purpose="stations")
        return member.key, read_as(*identify(member.content(), context), context).batch.stations, context.other_ids

    def _types(self) -> dict[str, str]:
        kinds: dict[str, str] = {}
        for member, found, beginning in self._glances(lambda key: not _is_snapshot(key)):
            if found is saved_gbfs.FORMAT and _TYPES.search(beginning):
                for document in self._documents(member):
                    kinds |= records.defined_types(document)
        return kinds

    def _fleet(self) -> list[str]:
        """Each list of one station is compared with the list of free vehicles that is nearest to it in time."""
        of_vehicles: list[tuple[datetime, Any]] = []
        of_stations: list[tuple[datetime, Any]] = []
        for member, found, beginning in self._glances(lambda key: True):
            are_vehicles = bool(_VEHICLES.search(beginning))
            lists = of_vehicles if are_vehicles else of_stations
            if found is not saved_gbfs.FORMAT or len(lists) >= _NEWEST:
                continue
            for document in self._documents(member):
                with suppress(InputError):
                    if are_vehicles or records.has_counts(document):
                        lists.append((records.updated_at(document, member.key), document))
        if not of_vehicles:
            return []
        dummies = set()
        for time, status in of_stations:
            _, free = min(of_vehicles, key=lambda dated: abs(dated[0] - time))
            dummies.add(records.dummy_station(status, free))
        return sorted(filter(None, dummies))

    def _documents(self, member: Member) -> list[Any]:
        try:
            return documents(identify(member.content(), self._alone(member.key))[1], member.key)
        except InputError:
            return []

    def _labels(self) -> dict[str, list[geolife.Label]]:
        files = self._glances(lambda key: key.endswith("labels.txt"))
        return {member.key: geolife.read_labels(member.content()) for member, *_ in files}

    def _orders(self) -> dict[str, tuple[tuple[str, ...], DateOrder | None]]:
        """For each table with dates that need an order: their headers, and the order that they show."""
        orders = {}
        for member, found, beginning in self._glances(lambda key: True):
            if not found.may_list_stations(beginning):  # Only tables may.
                continue
            with suppress(InputError):
                context = self._alone(member.key, purpose="dates")
                read_beginning(member, context)
                if context.partial and context.shown_order and not context.shown_order[1]:
                    context = self._alone(member.key, purpose="dates")
                    read_as(*identify(member.content(), context), context)
                if context.shown_order:
                    orders[member.key] = context.shown_order
        return orders


def _is_shapefile(path: Path) -> bool:
    names = [path.name.removesuffix(".gz")]
    if path.is_file() and zipfile.is_zipfile(path):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    return any(name.lower().endswith(".shp") for name in names)


def _is_snapshot(key: str) -> bool:
    """By its name or, if that is only a time, by its folder's."""
    names = [name for name in key.split("/") if re.search(r"[^\W\d_]{3}", name.partition(".")[0])]
    return bool(names and _SNAPSHOT_NAME.search(names[-1]))


def _nearest_order(orders: dict[str, tuple[tuple[str, ...], DateOrder | None]], key: str) -> DateOrder | None:
    """An operator may change its order, so the nearest files before and after this one have to agree."""
    if key not in orders:
        return None
    alike = {other: order for other, (headers, order) in orders.items() if order and headers == orders[key][0]}
    before = max((other for other in alike if other < key), default=None)
    after = min((other for other in alike if other > key), default=None)
    nearest = {alike[other] for other in (before, after) if other}
    return nearest.pop() if len(nearest) == 1 else None
