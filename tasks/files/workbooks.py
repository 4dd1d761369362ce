"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.files.headers import MAX_TITLE_ROWS, Header, Spellings, find_header
from laneplan.tasks.files.text import too_large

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


def read_sheets(data: bytes, file: str | Path, columns: Spellings) -> Iterator[tuple[str, Header, pl.DataFrame]]:
    """Each visible sheet's name, its header, and the recognised columns as text with `line` and `ragged`."""
    import fastexcel

    try:
        _check_size(data, file)
        book = fastexcel.read_excel(data)
        for name in book.sheet_names:
            top = book.load_sheet(name, header_row=None, skip_rows=0, n_rows=MAX_TITLE_ROWS + 1, dtypes="string")
            if top.visible != "visible" or not top.width:
                continue
            header = find_header(([cell or "" for cell in row] for row in top.to_polars().rows()), columns)
            labels = {top.selected_columns[position].name: ours for ours, position in header.positions.items()}
            frame = _columns(book, name, labels).slice(header.row + 1) if labels else pl.DataFrame()
            yield name, header, frame.with_columns(ragged=False, line=pl.int_range(pl.len()) + header.row + 2)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError):
        cause = "the workbook is damaged, cut short or protected by a password"
        raise InputError(cause, "Save it again from the spreadsheet, without a password.", file) from None


def _columns(book: "ExcelReader", sheet: str, labels: dict[str, str]) -> pl.DataFrame:
    chosen = book.load_sheet(
        sheet, header_row=None, skip_rows=0, dtypes="string", use_columns=lambda c: c.name in labels
    )
    return chosen.to_polars().rename(labels)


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
