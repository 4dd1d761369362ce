"""Counts as cities publish them, turned into cyclists a day in both directions at each site."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.settings import CitySettings
from laneplan.tasks.files.headers import match_columns, plain_label
from laneplan.tasks.files.layers import is_layer, read_layer
from laneplan.tasks.files.tables import Table, read_table
from laneplan.tasks.graph.geometry import shapes_of

OUTAGE_SHARE = 0.05
"""A day with under this share of the site's median day, or with no count, is taken for an outage."""

WHOLE_DAY_SHARE = 0.75
"""So is a day with under this share of the usual number of rows, where a day has `_MANY_PARTS` or more."""
_MANY_PARTS = 12

_COUNT_WORDS = ("count", "counts", "volume", "total", "cyclists", "bikes", "bicycles", "riders", "trips", "rides")
_FOREIGN_COUNTS = ("anzahl", "zaehlwert", "zahlstand", "gesamt", "comptage", "passages", "conteo", "aantal", "antal")
_PERIODS = {"day": ("daily", 1.0), "week": ("weekly", 7.0), "month": ("monthly", 365 / 12), "year": ("annual", 365.0)}
_COLUMNS = {
    "lon": ("lon", "longitude", "lng", "long", "x"),
    "lat": ("lat", "latitude", "y"),
    "site": (
        "site",
        "site name",
        "location name",
        "location",
        "counter",
        "counter name",
        "station",
        "name",
        "site id",
        "id",
    ),
    "direction": ("direction", "dir", "richtung", "sens", "sentido", "richting", "channel"),
    "date": ("date", "dt", "day", "count date", "datum", "fecha", "data", "dato", "timestamp", "datetime", "time"),
    "hour": ("hour", "time of day", "start time", "uhrzeit", "heure"),
    "days": ("days", "days counted", "number of days"),
    "first_day": ("from", "start date", "first day", "von"),
    "last_day": ("to", "end date", "last day", "bis"),
    "count": (
        *("aadt", "adt", "aadb", "daily average", "average daily", "mean daily"),
        *(
            spelling
            for period, (adjective, _) in _PERIODS.items()
            for word in ("", *_COUNT_WORDS)
            for spelling in (f"{word} per {period}", f"{adjective} {word}", *[f"{word} {period}"] * bool(word))
        ),
        *_COUNT_WORDS,
        *_FOREIGN_COUNTS,
    ),
}


@dataclass(frozen=True)
class Counts:
    sites: pl.DataFrame
    """`site`, `per_day`, and `geometry`: a point, or a line along a street, as WKB in WGS 84."""
    notes: list[str]


def read_counts(path: Path, city: CitySettings) -> Counts:
    columns = _COLUMNS | ({"count": (city.counters_column,)} if city.counters_column else {})
    table, shapes = _of_layer(path, columns) if is_layer(path) else _of_table(path, columns)
    if "count" not in table.headers:
        raise InputError("no column holds the counts", 'Head it "per day", or name it as counters_column.', path)
    rows = pl.DataFrame({"geometry": pl.Series(shapely.to_wkb(shapes).tolist(), dtype=pl.Binary)})
    rows = rows.with_columns(
        count=table.numbers("count", kind="count", strict=False),
        **{name: _text(table, name) for name in ("site", "direction", "hour")},
    )
    rows = rows.with_columns(  # "North" and "north" are one direction.
        pl.col("site").first().over(plain_label(pl.col("site"))), plain_label(pl.col("direction"))
    )
    if rows["count"].is_null().all():
        table.numbers("count", kind="count")  # Names the first value that is no number.
    placed = rows["geometry"].is_not_null()
    notes = [f"{(~placed).sum():,} rows of {path.name} have no position"] if not placed.all() else []
    if table.ragged:
        notes.append(f"{len(table.ragged):,} rows of {path.name} do not fit its header")
    if _is_series(table, rows):
        times = table.clock_times("date").select(pl.coalesce("local", "utc")).to_series()
        for row in (times.is_null() & rows["count"].is_not_null()).arg_true().head(1):
            raise table.error(row, f"{table.headers['date']} is not a date", "Write it like 2024-06-30.")
        days = _days_of_a_row(table, city, default=None if _may_be_totals(times) else 1.0)
        channels, outages = _mean_days(rows.with_columns(time=times, count=pl.col("count") / days).filter(placed))
        notes += [f"{outages:,} days of counts in {path.name} are left out as outages"] if outages else []
    else:
        rows = rows.with_columns(per_day=pl.col("count") / _days_of_a_row(table, city)).filter(placed)
        channels = rows.filter(pl.col("per_day") >= 0)
        if empty := rows.height - channels.height:
            notes.append(f"{empty:,} rows of {path.name} have no count")
    if channels.is_empty():
        raise InputError("it holds no counts", "Fill it in, or take `counters` out of the settings.", path)
    return Counts(_both_directions(channels).with_columns(pl.col("per_day") * city.counters_factor), notes)


def _of_table(path: Path, columns: dict[str, tuple[str, ...]]) -> tuple[Table, np.ndarray]:
    table = read_table(path, columns, required=["lon", "lat"])
    lon, lat = (table.numbers(axis, kind="degrees").to_numpy() for axis in ("lon", "lat"))
    points = shapely.points(np.nan_to_num(lon), np.nan_to_num(lat))
    points[np.isnan(lon + lat)] = None
    return table, points


def _of_layer(path: Path, columns: dict[str, tuple[str, ...]]) -> tuple[Table, np.ndarray]:
    layer = read_layer(path)
    headers = {name: layer.columns[position] for name, position in match_columns(layer.columns, columns).items()}
    frame = layer.select(
        **{name: layer[header] for name, header in headers.items()}, line=pl.int_range(1, pl.len() + 1)
    )
    frame = frame.with_columns(pl.col(pl.Date).cast(pl.String))
    return Table(frame, path, headers, unit="feature"), shapes_of(layer)


def _text(table: Table, column: str) -> pl.Expr | pl.Series:
    return table.frame[column].cast(pl.String).fill_null("") if column in table.headers else pl.lit("")


def _is_series(table: Table, rows: pl.DataFrame) -> bool:
    """Whether rows are days or parts of days. A total may carry a date too."""
    if "date" not in table.headers:
        return False
    return _period_in_header(table) is None or rows.select("geometry", "site", "direction").is_duplicated().any()


def _may_be_totals(times: pl.Series) -> bool:
    """Whether the dates are all firsts of a month, or all whole weeks apart, so that a row need not be one day."""
    dates = times.dt.date().drop_nulls().unique()
    is_monthly = len(dates) >= 2 and (dates.dt.day() == 1).all()
    is_weekly = len(dates) >= 3 and dates.dt.weekday().n_unique() == 1
    return is_monthly or is_weekly


def _period_in_header(table: Table) -> float | None:
    """The days that the counts' header names, as "per week" and "count (14 days)" do."""
    header = re.sub(r"(mon|tues|wednes|thurs|fri|satur|sun|holi)day", "", table.headers["count"].casefold())
    several = re.search(r"(?<![a-z\d])([1-9]\d{0,2})[ _-]*(day|week|month|year)(?!ly)", header)
    if several and not re.search(r"daily|per.?day", header):
        if re.search(r"mean|average|avg", header):  # "7-day average" may be of days or of weeks.
            return None
        return int(several[1]) * _PERIODS[several[2]][1]
    if re.search(r"^(aadt|adt|aadb)$|daily", header):
        return 1.0
    return next(
        (days for period, (adjective, days) in _PERIODS.items() if period in header or adjective in header), None
    )


def _days_of_a_row(table: Table, city: CitySettings, default: float | None = None) -> pl.Series | float:
    if days := city.counters_days or _period_in_header(table):
        return days
    if "days" in table.headers:
        stated = table.numbers("days", kind="count")
    elif {"first_day", "last_day"} <= table.headers.keys():
        stated = (table.times("last_day", "UTC") - table.times("first_day", "UTC")).dt.total_days() + 1
    elif default:
        return default
    else:
        cause = f"it does not say how many days {table.headers['count']} covers"
        raise InputError(cause, 'Set counters_days under [city], or head the column "per day".', table.file)
    for row in (stated <= 0).arg_true().head(1):
        raise table.error(row, "this count covers no day", "Correct its period.")
    return stated


def _mean_days(rows: pl.DataFrame) -> tuple[pl.DataFrame, int]:
    """Each direction's mean day, and the number of days that were outages."""
    channel = ["geometry", "site", "direction"]
    count = pl.col("count")
    moment = [*channel, "time", "hour"]
    # Where a moment's counts differ, they are parts of it, and two equal ones among them are no repeat.
    is_repeat = (count.n_unique().over(moment) == 1) & ~pl.struct(moment).is_first_distinct()
    rows = rows.filter(~is_repeat)
    by_day = rows.group_by(*channel, day=pl.col("time").dt.date())
    days = by_day.agg(count.filter(count >= 0).sum(), parts=(count >= 0).sum())
    usual = count.filter(count > 0).median().over(channel)
    usual_parts = pl.col("parts").filter(count > 0).median().over(channel)
    is_whole = (usual_parts < _MANY_PARTS) | (pl.col("parts") >= WHOLE_DAY_SHARE * usual_parts)
    working = days.filter(count > 0, count >= OUTAGE_SHARE * usual, is_whole)
    return working.group_by(channel).agg(per_day=count.sort().mean()), days.height - working.height


def _both_directions(channels: pl.DataFrame) -> pl.DataFrame:
    """Directions add up. They are of one site if they share its name and lie within some 30 m, or its position."""
    middle = shapely.get_coordinates(shapely.centroid(shapes_of(channels)))
    site = pl.col("site")
    has_one_direction = pl.col("direction").n_unique().over("geometry", "site") == 1
    channels = channels.with_columns(has_one_direction=has_one_direction)
    is_named_by_direction = pl.col("has_one_direction").all() & (pl.col("direction").n_unique() > 1)
    shared_name = pl.when(is_named_by_direction.over("geometry")).then(site.min().over("geometry")).otherwise(site)
    channels = channels.with_columns(site=shared_name)
    channels = channels.with_columns(lon=middle[:, 0], lat=middle[:, 1]).sort("site", "lon", "lat", "direction")
    is_near = pl.all_horizontal((pl.col(axis) - pl.col(axis).shift()).abs() < 4e-4 for axis in ("lon", "lat"))
    is_other_side = is_near & (pl.col("site") != "") & (pl.col("direction") != pl.col("direction").shift())
    is_same = (pl.col("site") == pl.col("site").shift()) & (
        is_other_side | (pl.col("geometry") == pl.col("geometry").shift())
    )
    channels = channels.with_columns(number=(~is_same.fill_null(False)).cum_sum())
    directions = channels.group_by("number", "direction", maintain_order=True).agg(
        pl.col("site", "geometry").first(), pl.col("per_day").mean()
    )
    is_total = pl.col("direction").str.contains(
        r"^(both|total|all|sum|summe|gesamt|combined)(\b|_)|^(both|all)(dir|way)"
    )
    per_day = pl.when(is_total.any()).then(pl.col("per_day").filter(is_total).mean()).otherwise(pl.col("per_day").sum())
    sites = directions.group_by("number", maintain_order=True).agg(pl.col("site", "geometry").first(), per_day=per_day)
    return sites.drop("number")
