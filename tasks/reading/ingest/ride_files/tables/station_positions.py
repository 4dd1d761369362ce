"""Giving the ends of trips the positions of their stations: by id, then by its other spellings, then by name."""

from collections.abc import Mapping, Sequence
from statistics import median

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.readings import Query, Unanswered
from laneplan.tasks.reading.files.codes import split_id_and_name
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.ingest.common import checks
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.tables.cells import identifiers
from laneplan.tasks.reading.ingest.ride_files.tables.stations import OWN_IDS, SAME_STATION_M, Station, Stations

Mention = tuple[str | None, str | None]
"""What a row says of one end's station: its first column, as a rule the id, and its second."""

Found = Mapping[Mention, Station]

_ENDS = ("start_", "end_")
_OWN_IDS_HEAD_START = 0.3  # Another numbering has to find this much more of the stations, or better trips.
_FEWEST_TRIPS = 30
_SAMPLE = 2000


def placed(rows: pl.DataFrame, table: Table, context: Context) -> pl.DataFrame:
    """Rows in which an end without a position has that of its station.

    `start_station` and `end_station` are added: the id under which the end is stored.
    """
    rows = rows.with_columns(pl.col(f"{end}station_id").alias(f"{end}station") for end in _ENDS)
    ends = [end for end in _ENDS if f"{end}station_id" in table.headers]
    if not ends or rows.select(pl.all_horizontal(map(checks.is_position, ends)).all()).item():
        return rows
    rows = rows.with_columns(identifiers(table, f"{end}station_name") for end in _ENDS)
    unplaced = (rows.filter(~checks.is_position(end)).select(_mention(end)).unique() for end in ends)
    mentions = list({mention for frame in unplaced for mention in frame.iter_rows() if any(mention)})
    stations = context.ask("stations") if mentions else None
    if not stations:
        if mentions and not all({f"{end}lon", f"{end}position"} & table.headers.keys() for end in ends):
            remedy = "Set `stations` to a table with their ids or names and positions, or put one among the files."
            advice = "Name a table or layer with their ids or names and positions."
            query = Query("the trips name stations but not their positions", advice, {("stations",): ""})
            raise Unanswered(query.cause, remedy, table.file).asking(query)
        return rows
    sample = rows.gather_every(rows.height // _SAMPLE + 1).select(*_mention("start_"), *_mention("end_"))
    found = _look_up(mentions, [(row[:2], row[2:]) for row in sample.iter_rows()], stations, context)
    if not found and not any(rows.select(checks.is_position(end).any()).item() for end in ends):
        name = next(filter(None, min(mentions, key=str)))
        cause = f'none of the trips\' stations is among the known ones: "{name[:60]}", for example, is not'
        raise InputError(cause, "Set `stations` to a table that spells their ids or names as the trips do.", table.file)
    for end in ends:
        rows = _joined(rows, end, found)
    return rows


def _mention(end: str) -> list[str]:
    return [f"{end}station_id", f"{end}station_name"]


def _look_up(
    mentions: Sequence[Mention], trips: Sequence[tuple[Mention, Mention]], stations: Stations, context: Context
) -> Found:
    """Where ids and names lead to different positions for most stations, the ids are of another numbering."""
    by_name = {mention: station for mention in mentions if (station := _named(mention, stations))}
    numberings = {name: _numbered(mentions, name, by_name, stations) for name in stations.numberings}
    conflicts = {name: _conflicts(found, by_name) for name, found in numberings.items()}
    credible = {}
    for name, found in numberings.items():
        is_belied = conflicts[name] > len(found.keys() & by_name.keys()) / 2 and len(by_name) >= len(found) / 2
        if found and not is_belied:
            credible[name] = found
    chosen = _best(credible, len(mentions), trips)
    by_id = credible[chosen] if chosen else {}
    ways = []
    if chosen:
        ways.append("by their ids" if chosen == OWN_IDS else f'by the ids in "{chosen}"')
    if by_name.keys() - by_id.keys():
        ways.append("by their names")
    context.reading.append(f"Stations: found {', or else '.join(ways)}" if ways else "Stations: none is found")
    if chosen and conflicts[chosen]:
        context.doubts.append("the id and the name of some stations lead to different places, and the id is followed")
    elif not chosen and conflicts[OWN_IDS]:
        context.doubts.append("the trips' station ids belong to other stations than their names, so the names are used")
    return {**by_name, **by_id}


def _named(mention: Mention, stations: Stations) -> Station | None:
    first, second = mention
    return stations.by_name(second) or stations.by_name(first)


def _numbered(mentions: Sequence[Mention], numbering: str, by_name: Found, stations: Stations) -> Found:
    """A number before a name is an id only if the table is written so throughout: `1 Avenue` is a name."""
    whole = {}
    within = {}
    for mention in mentions:
        first, second = mention
        if station := stations.by_id(first, numbering) or stations.by_id(second, numbering):
            whole[mention] = station
        elif (parts := split_id_and_name(first or "")) and (station := stations.by_id(parts[0], numbering)):
            within[mention] = station
    return whole | within if len(within) >= 0.6 * len(mentions) else whole


def _differs(station: Station, other: Station | None) -> bool:
    return other is not None and station.metres_to(other) > SAME_STATION_M


def _conflicts(by_id: Found, by_name: Found) -> int:
    return sum(_differs(station, by_name.get(mention)) for mention, station in by_id.items())


def _best(numberings: Mapping[str, Found], count: int, trips: Sequence[tuple[Mention, Mention]]) -> str | None:
    """Two numberings may both run from 1 up. The wrong one scatters the stations, which makes the trips longer."""
    if not numberings:
        return None
    shares = {name: len(found) / count for name, found in numberings.items()}
    close = [name for name, share in shares.items() if share >= max(shares.values()) - _OWN_IDS_HEAD_START]
    usual = OWN_IDS if OWN_IDS in close else max(close, key=lambda name: shares[name])
    lengths = {}
    for name in close:
        found = numberings[name]
        metres = [found[a].metres_to(found[b]) for a, b in set(trips) if a != b and a in found and b in found]
        if len(metres) >= _FEWEST_TRIPS:
            lengths[name] = median(metres)
    shortest = min(lengths, key=lambda name: lengths[name], default=usual)
    return shortest if usual in lengths and lengths[shortest] < 0.7 * lengths[usual] else usual


def _joined(rows: pl.DataFrame, end: str, found: Found) -> pl.DataFrame:
    schema = dict.fromkeys([*_mention(end), "stored"], pl.String()) | dict.fromkeys(["lon", "lat"], pl.Float64())
    known = [
        (*mention, _stored_id(mention[0], station), station.lon, station.lat) for mention, station in found.items()
    ]
    stations = pl.DataFrame(known, schema, orient="row")
    rows = rows.join(stations, on=_mention(end), how="left", nulls_equal=True, maintain_order="left")
    own = checks.is_position(end) | pl.col("lon").is_null()
    parts = {"lon": "lon", "lat": "lat", "station": "stored"}
    rows = rows.with_columns(
        pl.when(own).then(end + part).otherwise(new).alias(end + part) for part, new in parts.items()
    )
    return rows.drop(parts.values())


def _stored_id(written: str | None, station: Station) -> str:
    """The trip's own word for the station, unless snapshots of stock might take that for another station."""
    spellings = (station.station_id.lstrip("0"), station.name)
    return written if written and (written in spellings or written.lstrip("0") in spellings) else station.station_id
