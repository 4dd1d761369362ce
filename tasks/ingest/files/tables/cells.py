"""Ids and positions out of a table's columns."""

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.files.tables import Table

_NOTHING = ["NULL", "null", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "None", "\\N", "-"]


def identifiers(table: Table, name: str | None) -> pl.Series:
    """A column as text, or nulls if it is absent. What spreadsheets do to numbers (1,032 and 7.0) is undone."""
    if name is None or name not in table.headers:
        return pl.repeat(None, table.frame.height, dtype=pl.String, eager=True).alias(name or "")
    text = table.frame[name].cast(pl.String)
    written = text.unique().drop_nulls()
    for rounded in written.filter(written.str.contains(r"^\d[.,]\d{1,5}E\+\d\d$")).head(1):
        if name == "trip_id" and written.str.contains(r"^[\d.,E+]+$").all():
            cause = f"a spreadsheet has rounded the trip ids to the likes of {rounded}"
            raise table.error(text.index_of(rounded) or 0, cause, "Export the file again with the ids as text.")
    plain = written.str.normalize("NFKC")
    grouped = plain.str.contains(r"^[1-9]\d{0,2}(,\d{3})+$")
    ungrouped = plain.str.replace(r"^(\d+),(\d+)$", "${1}.${2}").str.replace(r"^(\d+)\.0$", "${1}")
    tidy = pl.when(grouped).then(plain.str.replace_all(",", "")).when(~plain.is_in(_NOTHING)).then(ungrouped)
    clean = pl.select(tidy).to_series()
    return text if clean.equals(written) else text.replace(written, clean)


def degrees(table: Table, prefix: str = "") -> pl.DataFrame:
    """The longitude and latitude whose names begin with `prefix`, null if they are absent or unreadable."""
    names = [f"{prefix}lon", f"{prefix}lat"]
    if not set(names) <= set(table.headers):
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
