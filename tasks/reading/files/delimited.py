"""Delimited text: finding its separator and header, and reading the chosen columns."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.headers import MAX_TITLE_ROWS, Header, Spellings, find_header

_ONE_COLUMN = "\x1f"  # A separator that no file holds.
_HEAD_BYTES = 2**18
_BLOCK_BYTES = 2**22


def with_plain_line_ends(data: bytes) -> bytes:
    """Old Macs end lines with CR, and some Windows programs with CR CR LF."""
    if re.search(rb"\r(?!\n|\Z)", data[:_HEAD_BYTES]):
        return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def first_lines(data: bytes, count: int) -> list[str]:
    return [line.decode(errors="ignore") for line in data[:_HEAD_BYTES].split(b"\n", count)[:count]]


def sniff(data: bytes, columns: Spellings) -> tuple[Header, str]:
    """The header, with `row` as its last line, and the separator under which it names most columns."""
    lines = first_lines(data, MAX_TITLE_ROWS + 1)
    separators = [mark for mark in ",;\t|" if any(mark in line for line in lines)] or [","]
    found = [(_header(lines, separator, columns), separator) for separator in separators]
    header, separator = max(found, key=lambda pair: (len(pair[0].positions), len(pair[0].cells)))
    if not header.positions and (spaced := _header(lines, " ", columns)).positions and len(header.cells) < 2:
        return spaced, " "
    return header, separator if len(header.cells) > 1 else _ONE_COLUMN


def _header(lines: list[str], separator: str, columns: Spellings) -> Header:
    rows, spans = rows_from_each_line(lines, separator)
    header = find_header(rows, columns)
    return Header(header.row + spans[header.row] - 1, header.cells, header.positions)


def rows_from_each_line(lines: Sequence[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The row that would begin on each line, and how many lines it spans.

    Each line is tried as a row's first, so that a stray quote in a title cannot swallow the header.
    """
    rows = []
    spans = []
    for start in range(len(lines)):
        reader = csv.reader(
            (line + "\n" for line in lines[start : start + 5]), delimiter=separator, skipinitialspace=True
        )
        try:
            rows.append(next(reader, []))
        except csv.Error:
            rows.append([])
        spans.append(reader.line_num)
    return rows, spans


def read_rows(data: bytes, header: Header, separator: str, file: str | Path) -> pl.DataFrame:
    """The recognised columns as text, with `line` and `ragged` (the row's fields do not fit the header)."""
    fast = _read_regular(data, header, separator)
    return fast if fast is not None else _read_irregular(data, header, separator, file)


def _read_regular(data: bytes, header: Header, separator: str) -> pl.DataFrame | None:
    """Polars reads a file in which each line is one row. For any other, this gives None."""
    width = len(header.cells)
    skipped = header.row + 1
    if separator == " " or f'{separator} "'.encode() in data[:_HEAD_BYTES]:
        return None
    if not data.endswith(b"\n"):
        return _read_unended(data, header, separator)
    try:
        rows = pl.scan_csv(
            data,
            has_header=False,
            separator=separator,
            skip_lines=skipped,
            schema={str(position): pl.String for position in range(width + 1)},
            missing_columns="insert",
            extra_columns="ignore",
            truncate_ragged_lines=True,
            row_index_name="row",  # Numbered here, since a column that is added later makes Polars copy the others.
        ).select(
            *(pl.col(str(position)).alias(name) for name, position in header.positions.items()),
            ragged=(pl.col(str(width)).str.strip_chars() != "").fill_null(False),
            line=pl.col("row").cast(pl.Int64) + skipped + 1,
        )
        frame = rows.collect()
    except pl.exceptions.PolarsError:
        return None
    if frame.height != _count_line_ends(data) - skipped:
        return None
    return frame


def _count_line_ends(data: bytes) -> int:
    """Several times as fast as `bytes.count`, and other threads can go on."""
    letters = np.frombuffer(data, np.uint8)
    blocks = (letters[start : start + _BLOCK_BYTES] for start in range(0, len(data), _BLOCK_BYTES))
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)


def _read_unended(data: bytes, header: Header, separator: str) -> pl.DataFrame | None:
    """A last line without its line end and with too few fields was cut off, perhaps inside a number."""
    frame = _read_regular(data + b"\n", header, separator)
    if frame is not None and data.count(separator.encode(), data.rfind(b"\n") + 1) < len(header.cells) - 1:
        return frame.with_columns(ragged=pl.col("ragged") | (pl.col("line") == pl.col("line").max()))
    return frame


def _read_irregular(data: bytes, header: Header, separator: str, file: str | Path) -> pl.DataFrame:
    schema = dict.fromkeys(header.positions, pl.String()) | {"ragged": pl.Boolean(), "line": pl.Int64()}
    rows = _records(data, header, separator, file)
    frames = [pl.DataFrame(schema=schema)]
    while chunk := list(islice(rows, 100_000)):
        frames.append(pl.DataFrame(chunk, schema=schema, orient="row"))
    return pl.concat(frames)


def _records(data: bytes, header: Header, separator: str, file: str | Path) -> Iterator[tuple]:
    width = len(header.cells)
    skipped = header.row + 1
    lines = islice(io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline=""), skipped, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = skipped + 1
    try:
        for cells in reader:
            following = reader.line_num + skipped + 1
            if following - line > 1 and any(_holds_rows(cell, separator, width) for cell in cells):
                raise csv.Error
            cells += [""] * (width - len(cells))
            yield *(cells[at] for at in header.positions.values()), any(map(str.strip, cells[width:])), line
            line = following
    except csv.Error:
        cause = "a quotation mark is opened and not closed"
        raise InputError(cause, "Close or remove it.", file, f"line {line}") from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a quoted text has swallowed the rows below it, and is not just a note of several lines."""
    below = cell.partition("\n")[2]
    return below.count(separator) >= width - 1 and bool(below) and (width > 2 or below.endswith("\n"))
