"""A table whose columns are not chosen yet: its headers, some of its values, and a way to read the chosen ones."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files import delimited, workbooks
from laneplan.tasks.reading.files.headers import MAX_TITLE_ROWS, Header, Spellings, check_header, find_header
from laneplan.tasks.reading.files.tables import Table, table_of

SAMPLE_ROWS = 120
"""A sample has this many of the first rows and, in delimited text, as many from all over the file."""

_CONVINCING = 3  # A row that has this many known headers is the header.
_VALUE = re.compile(r"\W*\d[\d\W]*(?:[TZ][\d\W]*)*(?:[AaPp]\.?[Mm]\.?)?")  # A number, a date or a time.

Row = Sequence[str | None]


@dataclass(frozen=True)
class Sheet:
    headers: Sequence[str]
    sample: Sequence[Row]  # Rows as wide as `headers`.
    read: Callable[[dict[str, int]], Table]  # Given our name for each chosen column, with its position.


def delimited_sheet(data: bytes, file: str | Path, known: Spellings) -> Sheet:
    """The table in UTF-8 text. The header is the row with the `known` headers, or else the one above the values."""
    data = delimited.with_plain_line_ends(data)
    header, separator = delimited.sniff(data, known)
    lines = delimited.first_lines(data, MAX_TITLE_ROWS + 2 * SAMPLE_ROWS)
    if len(header.positions) < _CONVINCING:
        header, separator = _sniff_by_values(lines[: MAX_TITLE_ROWS + 10]) or (header, separator)
    check_header(Header(header.row, header.cells, {}), known, (), file)
    body = lines[header.row + 1 :]
    if len(body) > 2 * SAMPLE_ROWS:
        body = body[:SAMPLE_ROWS] + _lines_from_all_over(data, sum(map(len, lines)))
    rows = _fitting([_cells(line, separator) for line in body], header.cells)

    def read(positions: dict[str, int]) -> Table:
        chosen = Header(header.row, header.cells, positions)
        check_header(chosen, known, (), file)
        return table_of(delimited.read_rows(data, chosen, separator, file), chosen, file, separator, "line")

    return Sheet([cell.strip() for cell in header.cells], rows, read)


def workbook_sheets(data: bytes, file: str | Path, known: Spellings) -> list[Sheet]:
    """The table on each visible sheet of a workbook."""
    sheets = [_workbook_sheet(sheet, file, known) for sheet in workbooks.open_sheets(data, file, 2 * SAMPLE_ROWS)]
    if not sheets:
        raise InputError("the workbook is empty", "Fill it in, or remove it.", file)
    return sheets


def _workbook_sheet(sheet: workbooks.Worksheet, file: str | Path, known: Spellings) -> Sheet:
    header = find_header(sheet.top[: MAX_TITLE_ROWS + 1], known)
    if len(header.positions) < _CONVINCING:
        header = _header_above_values(sheet.top[: MAX_TITLE_ROWS + 10]) or header

    def read(positions: dict[str, int]) -> Table:
        chosen = Header(header.row, header.cells, positions)
        check_header(chosen, known, (), file)
        return table_of(sheet.rows(chosen), chosen, file, None, f"sheet {sheet.name}, row")

    return Sheet([cell.strip() for cell in header.cells], _fitting(sheet.top[header.row + 1 :], header.cells), read)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _fitting(rows: Sequence[Sequence[str]], header: Sequence[str]) -> list[Row]:
    """The rows that hold values and fit the header, trimmed and filled up to its width."""
    width = len(header)
    fitting: list[Row] = []
    for row in rows:
        cells = [cell.strip() or None for cell in row]
        if any(cells) and not any(cells[width:]) and row != header:
            fitting.append((cells + [None] * width)[:width])
    return fitting


def _lines_from_all_over(data: bytes, start: int) -> list[str]:
    lines = {}
    for offset in islice(range(start, len(data), (len(data) - start) // SAMPLE_ROWS + 1), SAMPLE_ROWS):
        begin = data.find(b"\n", offset) + 1
        end = data.find(b"\n", begin, begin + 2**16)
        if 0 < begin < end:
            lines[begin] = data[begin:end].decode(errors="ignore")
    return list(lines.values())


def _sniff_by_values(lines: Sequence[str]) -> tuple[Header, str] | None:
    """The separator under which a header stands above the widest rows of values."""
    found = []
    for separator in ",;\t|":
        header = _header_above_values([_cells(line, separator) for line in lines])
        if header and len(header.cells) > 2:
            found.append((header, separator))
    return max(found, key=lambda pair: (pair[0].cells[0] != "column 1", len(pair[0].cells)), default=None)


def _header_above_values(rows: Sequence[Sequence[str]]) -> Header | None:
    """The full row above the first full row of values. Without one, the columns are called column 1, column 2..."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    has_values = [any(_VALUE.fullmatch(cell[:60]) for cell in row) for row in rows]
    counts = sorted(count for count, valued in zip(filled, has_values, strict=True) if valued)
    if not counts:
        return None
    usual = counts[len(counts) // 2]
    full = [number for number, count in enumerate(filled) if count > usual * 0.6]
    first = next(number for number in full if has_values[number])
    above = [number for number in full if number < first and len(rows[number]) >= usual]
    if above:
        return Header(above[-1], rows[above[-1]], {})
    return Header(first - 1, [f"column {number}" for number in range(1, len(rows[first]) + 1)], {})
