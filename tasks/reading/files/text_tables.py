"""Any of the city's tables and layers as columns of text, before anything is known of what they hold."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.readings import Query, Unanswered
from laneplan.tasks.reading.files import delimited, workbooks
from laneplan.tasks.reading.files.headers import MAX_COLUMNS, MAX_TITLE_ROWS, Header, check_header, fold
from laneplan.tasks.reading.files.layers import is_layer, read_layer
from laneplan.tasks.reading.files.tables import MAX_TABLE_BYTES, Table, check_is_data, table_of
from laneplan.tasks.reading.files.text import read_bytes, to_utf8, too_large
from laneplan.tasks.reading.files.words import CITY

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson")
_VALUE = re.compile(r"\W*\d[\d\W]*(?:[TZ][\d\W]*)*")  # A number, a date or a time.
_ROW_OF_TOTALS = r"(?i)^\W*(grand total|totals?|sum|summe|gesamt|insgesamt|totaal|totalt|all sites|average|mean)\W*$"
_TOP_ROWS = MAX_TITLE_ROWS + 10


@dataclass(frozen=True)
class Opened:
    """The columns of `table` are named by their positions. Their text is trimmed, and empty cells are null."""

    table: Table
    geometry: pl.Series | None = None  # Of a layer, as WKB in WGS 84.
    other_sheets: list[str] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)  # Lines left out of `table`, as they sum up the others.


def open_file(path: Path, layer: str | None = None, encoding: str | None = None) -> Opened:
    """Open delimited text, a workbook, Parquet or a GIS layer. It may be gzipped, or alone in a zip archive.

    Parameters
    ----------
    path
        The file.
    layer
        The layer or the sheet, in a file that has several.
    encoding
        Of delimited text that is neither Unicode nor Western European.
    """
    if is_layer(path) and not _zipped_table(path):
        return opened_layer(read_layer(path, layer), path)
    data = _unpacked(path)
    if workbooks.is_workbook(data):
        return _opened_workbook(data, path, layer)
    if data.startswith(b"PAR1"):
        return _opened_parquet(data, path)
    data = delimited.with_plain_line_ends(to_utf8(data, path, encoding))
    check_is_data(data, path)
    header, separator = _sniff(delimited.first_lines(data, _TOP_ROWS))
    check_header(Header(header.row, header.cells, {}), {}, (), path)
    rows = delimited.read_rows(data, header, separator, path)
    return _without_totals(table_of(rows, header, path, separator, "line"))


def opened_layer(layer: pl.DataFrame, path: Path) -> Opened:
    """A layer as `read_layer` gives it."""
    return Opened(_typed_table(layer.drop("geometry"), layer.height, path, "feature"), layer["geometry"])


def _without_totals(table: Table) -> Opened:
    """Such a row is rare, and has its label in a first column. Among modes or directions, a total is one of them."""
    is_total = pl.lit(False)
    for name, header in list(table.headers.items())[:3]:
        is_labelled = pl.col(name).str.contains(_ROW_OF_TOTALS).fill_null(False)
        is_rare = (is_labelled.sum() <= max(2, table.frame.height / 100)) & ~is_labelled.all()
        if CITY.meanings(header).isdisjoint({"direction", "mode", "type"}):
            is_total |= is_labelled & is_rare
    totals = table.frame.filter(is_total)["line"].to_list()
    return Opened(replace(table, frame=table.frame.filter(~is_total)), totals=totals)


def _typed_table(frame: pl.DataFrame, height: int, path: Path, unit: str) -> Table:
    columns = [_as_text(column).alias(str(position)) for position, column in enumerate(frame)]
    lines = pl.int_range(1, height + 1, eager=True).alias("line")
    headers = {str(position): header for position, header in enumerate(frame.columns)}
    return Table(pl.DataFrame([*columns, lines]), path, headers, unit=unit)


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype == pl.List:
        column = column.list.first()
    if column.dtype.is_nested() or column.dtype == pl.Binary:
        return pl.repeat(None, len(column), dtype=pl.String, eager=True)
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String).str.strip_chars().replace("", None)


def _opened_parquet(data: bytes, path: Path) -> Opened:
    try:
        frame = pl.read_parquet(data)
    except (pl.exceptions.PolarsError, OSError):
        raise InputError("this Parquet file is damaged or cut short", "Export it again.", path) from None
    return Opened(_typed_table(frame, frame.height, path, "row"))


def _zipped_table(path: Path) -> list[str]:
    """The tables in a zip archive that holds no layer."""
    if not path.is_file() or not zipfile.is_zipfile(path):
        return []
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
            if workbooks.holds_workbook(archive) or any(name.lower().endswith(_LAYER_SUFFIXES) for name in names):
                return []
    except (zipfile.BadZipFile, OSError):
        return []
    tables = [name for name in names if name.lower().endswith(_TABLE_SUFFIXES)]
    return [name for name in tables if not name.lower().endswith(".txt")] or tables  # Text beside a table is a note.


def _unpacked(path: Path) -> bytes:
    data = read_bytes(path, MAX_TABLE_BYTES)
    tables = _zipped_table(path)
    if len(tables) > 1:
        raise InputError(f"it holds several tables: {', '.join(tables[:8])}", "Unpack it, and name one.", path)
    try:
        if tables:
            with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(tables[0]) as member:
                data = member.read(MAX_TABLE_BYTES + 1)
        elif data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_TABLE_BYTES + 1)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"it cannot be unpacked ({error})", "Check it, or fetch it again.", path) from None
    if len(data) > MAX_TABLE_BYTES:
        raise too_large(path, MAX_TABLE_BYTES)
    return data


def _opened_workbook(data: bytes, path: Path, wanted: str | None) -> Opened:
    """The sheet that is named, or else the one with values under the best header."""
    sheets = {sheet.name: sheet for sheet in workbooks.open_sheets(data, path, _TOP_ROWS - MAX_TITLE_ROWS)}
    if not sheets:
        raise InputError("the workbook is empty", "Fill it in, or remove it.", path)
    headers = {name: _find_header(sheet.top) for name, sheet in sheets.items()}
    if wanted:
        best = [name for name in sheets if fold(name) == fold(wanted)][:1]
    else:
        filled = [name for name, sheet in sheets.items() if any(map(_has_values, sheet.top[headers[name].row + 1 :]))]
        tables = [name for name in filled if len(headers[name].positions) > 1] or list(sheets)
        best = [name for name in tables if _understood(headers[name].cells) > 1] or tables
    if len(best) != 1:
        cause = f"it has no sheet {wanted}" if wanted else "several sheets hold a table"
        query = Query(cause, f"Name one of these as the layer: {', '.join(best or sheets)}.", {("layer",): ""})
        raise Unanswered(query.cause, query.advice, path).asking(query)
    [name] = best
    header = headers[name]
    check_header(Header(header.row, header.cells, {}), {}, (), path)
    table = table_of(sheets[name].rows(header), header, path, None, f"sheet {name}, row")
    return replace(_without_totals(table), other_sheets=[other for other in sheets if other != name])


def _sniff(lines: Sequence[str]) -> tuple[Header, str]:
    """The header, and the separator under which most rows are as wide as it."""
    found = []
    present = [mark for mark in ",;\t|" if any(mark in line for line in lines)]
    for separator in present or [" "]:
        rows, spans = delimited.rows_from_each_line(lines, separator)
        header = _find_header(rows)
        last_line = header.row + spans[header.row] - 1
        body = [row for row in rows[last_line + 1 :] if any(row)]
        fitting = sum(1 < len(row) <= len(header.cells) for row in body)
        merit = (len(header.positions) > 1, fitting >= len(body) / 2, _understood(header.cells), len(header.cells))
        found.append((merit, Header(last_line, header.cells, header.positions), separator))
    _, header, separator = max(found, key=lambda candidate: candidate[0])
    return header, separator


def _find_header(rows: Sequence[Sequence[str]]) -> Header:
    """Of the full rows down to the first with values, the one that has most known words.

    That first row with values may be the header itself, since years, dates and zones can head columns too.
    """
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    full = [number for number, count in enumerate(filled) if count > max(filled) / 2]
    valued = [number for number in full if _has_values(rows[number])]
    candidates = [number for number in full if not valued or number <= valued[0]] or [0]
    named = [number for number in candidates if number not in valued and _understood(rows[number]) > 1]

    def merit(number: int) -> tuple[int, ...]:
        """A row that groups the columns repeats its words, and one that describes them comes after the header."""
        labels = [cell.strip() for cell in rows[number] if cell.strip()]
        is_complete = len(set(labels)) > 0.7 * max(filled)
        return number not in valued or not named, is_complete, _understood(rows[number]), number not in valued, -number

    best = max(candidates, key=merit)
    cells = [cell.strip() for cell in rows[best]]
    below = rows[best + 1 :]
    in_use = [at for at, cell in enumerate(cells) if cell or any(row[at].strip() for row in below if at < len(row))]
    return Header(best, cells, {str(position): position for position in in_use})


def _has_values(row: Sequence[str]) -> bool:
    return any(_VALUE.fullmatch(cell[:60]) for cell in row)


def _understood(row: Sequence[str]) -> int:
    meanings = (CITY.meanings(cell) for cell in set(row[:MAX_COLUMNS]))
    return sum(bool(words) and "unknown" not in words for words in meanings)
