"""Ids, positions, kinds of vehicle and marks of staff out of a table's columns."""

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.columns import NOTHING
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.ingest.common import kinds
from laneplan.tasks.reading.ingest.ride_files.context import Context

_UNTIDY = r"[^!-+\-/-~]"  # A comma, a point, a space or anything beyond ASCII.
_DEGREES = r"-?\d{1,3}\.\d+"
_BICIMAD_STAFF = "3"


def identifiers(table: Table, name: str | None) -> pl.Series:
    """A column as text, or nulls if it is absent. What spreadsheets do to numbers (1,032 and 7.0) is undone."""
    if name is None or name not in table.headers:
        return pl.repeat(None, table.frame.height, dtype=pl.String, eager=True).alias(name or "")
    text = table.frame[name].cast(pl.String)
    written = text.unique() if text.head(1000).n_unique() < 900 else text  # Ids that repeat are checked once.
    written = written.filter(written.str.contains(_UNTIDY) | written.is_in(NOTHING)).unique()
    if written.is_empty():
        return text
    rounded = written.filter(written.str.contains(r"^\d[.,]\d{1,5}E\+\d\d$"))
    if len(rounded) and name == "trip_id" and text.str.contains(r"^[\d.,E+]+$").all():
        cause = f"a spreadsheet has rounded the trip ids to the likes of {rounded[0]}"
        raise table.error(text.index_of(rounded[0]) or 0, cause, "Export the file again with the ids as text.")
    plain = written.str.normalize("NFKC")
    grouped = plain.str.contains(r"^[1-9]\d{0,2}(,\d{3})+$")
    ungrouped = plain.str.replace(r"^(\d+),(\d+)$", "${1}.${2}").str.replace(r"^(\d+)\.0$", "${1}")
    tidy = pl.when(grouped).then(plain.str.replace_all(",", "")).when(~plain.is_in(NOTHING)).then(ungrouped)
    clean = pl.select(tidy).to_series()
    return text if clean.equals(written) else text.replace(written, clean)


def vehicle_kinds(table: Table) -> pl.Series:
    """`vehicle_kind`, null where the row states none. Another sport than cycling gives `other`."""
    by_type = kinds.kinds_of(identifiers(table, "vehicle_type"))
    if "sport" not in table.headers:
        return by_type
    by_sport = kinds.kinds_of(identifiers(table, "sport"), kinds.sport_named)
    return pl.select(pl.when(by_type != "bicycle").then(by_type).otherwise(by_sport.fill_null(by_type))).to_series()


def by_staff(table: Table) -> pl.Series:
    """Whether any column marks the row as the operator's own trip."""
    marked = pl.repeat(False, table.frame.height, eager=True)
    for role in table.headers:
        if role == "trip_type" or role.startswith("staff"):
            marked |= kinds.by_staff(table.frame[role].cast(pl.String))
        elif role == "user_code":
            marked |= identifiers(table, role).eq_missing(_BICIMAD_STAFF)
    return marked


def degrees(table: Table, context: Context, prefix: str = "") -> pl.DataFrame:
    """The longitude and latitude whose names begin with `prefix`, null if they are absent or unreadable."""
    names = [f"{prefix}lon", f"{prefix}lat"]
    if not set(names) <= set(table.headers):
        if f"{prefix}position" in table.headers:
            return pl.DataFrame(dict(zip(names, _points(table, f"{prefix}position", context), strict=True)))
        return pl.DataFrame(schema=dict.fromkeys(names, pl.Float64)).clear(table.frame.height)
    frame = pl.DataFrame([table.numbers(name, kind="degrees", strict=False) for name in names])
    lon, lat = (value or 0 for value in frame.select(pl.all().abs().median()).row(0))
    headers = " and ".join(table.headers[name] for name in names)
    if max(lon, lat) > 180:
        remedy = "Export the positions as WGS 84 longitude and latitude (EPSG:4326), with their decimal marks."
        raise InputError(f"{headers} are not in degrees", remedy, table.file)
    if lat > 90:
        raise InputError(f"{headers} are swapped", "Swap the two headers, or set them under `columns`.", table.file)
    return frame


def _points(table: Table, role: str, context: Context) -> tuple[pl.Series, pl.Series]:
    """Longitudes and latitudes that share a cell. GeoJSON and WKT put the longitude first, and people the latitude."""
    text = table.frame[role].cast(pl.String)
    numbers = text.str.extract_groups(rf"({_DEGREES})[^\d-]+({_DEGREES})").struct.unnest()
    first, second = (column.cast(pl.Float64, strict=False) for column in numbers)
    lon_first = bool(text.head(1000).str.contains(r"(?i)point|coordinates|^\W*(lon|lng|x)").any())
    usual_first, usual_second = pl.select(a=first.median(), b=second.median()).row(0)
    if usual_first is None or usual_second is None:
        return first, second
    if area := context.ask("area"):
        west, south, east, north = area
        centre = complex(west + east, south + north) / 2
        lon_first = abs(complex(usual_first, usual_second) - centre) < abs(complex(usual_second, usual_first) - centre)
    elif max(abs(usual_first), abs(usual_second)) > 90:
        lon_first = abs(usual_first) > 90
    context.reading.append(f"Positions: the {'longitude' if lon_first else 'latitude'} comes first in their cells")
    return (first, second) if lon_first else (second, first)
