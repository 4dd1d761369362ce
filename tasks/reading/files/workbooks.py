"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.headers import MAX_TITLE_ROWS, Header, Spellings, find_header
from laneplan.tasks.reading.files.text import too_large

if TYPE_CHECKING:
    from fastexcel import ExcelReader

MAX_UNPACKED_BYTES = 512 * 2**20
MAX_CELLS = 50_000_000

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return data.startswith(_OLD_EXCEL)
    try:
        return holds_workbook(zipfile.ZipFile(io.BytesIO(data)))
    except zipfile.BadZipFile:
        return True  # A damaged one, which `read_sheets` reports.


def holds_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    return "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= names


@dataclass(frozen=True)
class Worksheet:
    name: str
    top: list[list[str]]  # Its first rows.
    rows: Callable[[Header], pl.DataFrame]  # The header's chosen columns as text, with `line` and `ragged`.


def open_sheets(data: bytes, file: str | Path, top_rows: int = 0) -> list[Worksheet]:
    """The visible sheets that are not empty, each with `top_rows` more than a title and a header can take."""
    import fastexcel

    sheets = []
    with _unless_damaged(file):
        _check_size(data, file)
        book = fastexcel.read_excel(data)
        for name in book.sheet_names:
            count = MAX_TITLE_ROWS + 1 + top_rows
            top = book.load_sheet(name, header_row=None, skip_rows=0, n_rows=count, dtypes="string")
            if top.visible == "visible" and top.width:
                cells = [[cell or "" for cell in row] for row in top.to_polars().rows()]
                labels = [column.name for column in top.selected_columns]
                sheets.append(Worksheet(name, cells, partial(_rows, book, name, labels, file)))
    return sheets


def read_sheets(data: bytes, file: str | Path, columns: Spellings) -> Iterator[tuple[str, Header, pl.DataFrame]]:
    """Each visible sheet's name, its header, and the recognised columns as text with `line` and `ragged`."""
    for sheet in open_sheets(data, file):
        header = find_header(sheet.top, columns)
        yield sheet.name, header, sheet.rows(header)


def _rows(book: "ExcelReader", sheet: str, labels: list[str], file: str | Path, header: Header) -> pl.DataFrame:
    names = {labels[position]: name for name, position in header.positions.items()}
    frame = pl.DataFrame()
    if names:
        with _unless_damaged(file):
            chosen = book.load_sheet(
                sheet, header_row=None, skip_rows=0, dtypes="string", use_columns=lambda column: column.name in names
            )
            frame = chosen.to_polars().rename(names).slice(header.row + 1)
    return frame.with_columns(ragged=False, line=pl.int_range(pl.len()) + header.row + 2)


@contextmanager
def _unless_damaged(file: str | Path) -> Iterator[None]:
    import fastexcel

    try:
        yield
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError):
        cause = "the workbook is damaged, cut short or protected by a password"
        raise InputError(cause, "Save it again from the spreadsheet, without a password.", file) from None


def _check_size(data: bytes, file: str | Path) -> None:
    """A sheet is held as a full rectangle, so one stray cell in the far corner would exhaust the memory."""
    if data.startswith(_OLD_EXCEL):
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise too_large(file, MAX_UNPACKED_BYTES)
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            xml = archive.read(name)
            wide = set(re.findall(rb'c r="([A-Z]{2,3})\d+"[^>/]*>', xml))
            width = max((int(letters, 36) * 26 ** len(letters) // 36 ** len(letters) for letters in wide), default=26)
            last = re.match(rb'c r="[A-Z]+(\d+)"', xml[xml.rfind(b'c r="') :][:40])
            if last and width * int(last[1]) > MAX_CELLS:
                cause = f"a sheet spans more than {MAX_CELLS:,} cells"
                raise InputError(cause, "Delete stray cells far from the table, or save it as CSV.", file)
