"""Tables in CSV or a workbook, as people really save them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.readings import Query, Unanswered
from laneplan.tasks.reading.files import delimited, workbooks
from laneplan.tasks.reading.files.headers import Header, Spellings, check_header, fit
from laneplan.tasks.reading.files.numbers import AmbiguousValue, parse_numbers
from laneplan.tasks.reading.files.text import read_bytes, to_utf8
from laneplan.tasks.reading.files.times import DateOrder, parse_times

MAX_TABLE_BYTES = 256 * 2**20

RAGGED = "the row's fields do not fit the header"

_BLANKS = "".join(letter for letter in map(chr, range(0x3001)) if letter.isspace()) + "\ufeff\u200b"

# The marks taken as decimal and as thousands in a number like 1,234, by the file's separator.
_MARKS = {",": (".", ","), ";": (",", "")}


class ZoneNeeded(Unanswered):
    """Times have no zone, and none is set."""


@dataclass(frozen=True)
class Table:
    """`frame` has the columns that were found, under our names, and `line`. Text is trimmed; empty cells are null."""

    frame: pl.DataFrame
    file: str | Path
    headers: Mapping[str, str]  # What the file calls each column.
    separator: str | None = None
    unit: str = "line"  # What `line` counts.
    ragged: list[int] = field(default_factory=list)  # Lines left out of `frame`, as they do not fit the header.

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        """An error that names the file and the line of the frame's `row`."""
        return InputError(cause, remedy, self.file, f"{self.unit} {self.frame['line'][row]}")

    def numbers(self, name: str, *, kind: Literal["any", "count", "degrees"] = "any", strict: bool = True) -> pl.Series:
        """A column as floats. Text that is no number is an `InputError`, or null if not `strict`.

        `kind` settles a value like 1,234: thousands in a count, decimals in degrees.
        """
        text = self.frame[name]
        if text.dtype.is_numeric():
            return text.cast(pl.Float64).fill_nan(None)
        decimal, thousands = self._marks(kind)
        try:
            values = parse_numbers(text, decimal=decimal, thousands=thousands)
            if kind == "degrees" and values.null_count() > text.null_count():
                values = parse_numbers(_signed_degrees(text), decimal=decimal)
        except AmbiguousValue as error:
            raise self.error(error.index, f"in {self.headers[name]}, {error.cause}", error.remedy) from None
        is_unread = values.is_null() & text.is_not_null()
        if strict and is_unread.any():
            row = is_unread.arg_true()[0]
            cause = f'"{text[row][:40]}" in {self.headers[name]} is not a number'
            raise self.error(row, cause, "Write a plain number, such as 1250.5.")
        return values

    def clock_times(self, name: str, date_order: DateOrder | None = None) -> pl.DataFrame:
        """A column as `utc` and `local` (see `parse_times`). A header that says UTC makes all its times so."""
        try:
            times = parse_times(self.frame[name], date_order)
        except AmbiguousValue as error:
            query = Query(error.cause, "Write day-first or month-first.", {("date_order",): ""})
            place = f"{self.unit} {self.frame['line'][error.index]}"
            raise Unanswered(error.cause, error.remedy, self.file, place).asking(query) from None
        if re.search(r"(?i:(?<![a-z])(utc|gmt))(?![a-z]| ?[+-])|[a-z](UTC|Utc)$", self.headers[name]):
            return times.select(utc=pl.coalesce("utc", "local"), local=pl.lit(None, times["local"].dtype))
        return times

    def in_utc(
        self, times: pl.DataFrame, timezone: str | None, repeated: Literal["earliest", "latest"] = "earliest"
    ) -> pl.Series:
        """`clock_times` as one UTC column. Local times that the clocks skipped are null."""
        utc = times["utc"].dt.replace_time_zone("UTC")
        local = times["local"]
        if local.null_count() == len(local):
            return utc
        if timezone is None:
            remedy = "Give the city's time zone, such as Europe/Oslo, with --timezone or the setting `timezone`."
            line = self.frame["line"][local.is_not_null().arg_true()[0]]
            query = Query("the times have no time zone", "Name the city's, such as Europe/Oslo.", {("timezone",): ""})
            raise ZoneNeeded(query.cause, remedy, self.file, f"{self.unit} {line}").asking(query)
        zoned = local.dt.replace_time_zone(timezone, ambiguous=repeated, non_existent="null")
        return utc.fill_null(zoned.dt.convert_time_zone("UTC"))

    def refuse(self, is_faulty: pl.Series, cause: str, remedy: str) -> None:
        """Raise the `error` of the first row that is faulty, if there is one."""
        if is_faulty.any():
            raise self.error(is_faulty.arg_true()[0], cause, remedy)

    def _marks(self, kind: str) -> tuple[str, str]:
        """The marks that are taken as decimal, and as thousands, in a number like 1,234."""
        if kind == "degrees":
            return ".,", ""
        if kind == "count":
            return ("", ".,") if self.separator == ";" else (".", ",")
        return _MARKS.get(self.separator or "", (".", ""))


def read_table(
    path: str | Path, columns: Spellings, required: Collection[str] = (), *, encoding: str | None = None
) -> Table:
    """Read the table in a CSV file or a workbook.

    `columns` maps each of our names to its usual spellings, best first. Letter case, accents, punctuation and units in
    brackets do not matter. Other columns are not read, and rows that are empty in ours are left out.
    """
    tables = parse_tables(read_bytes(Path(path), MAX_TABLE_BYTES), path, columns, required, encoding=encoding)
    most_columns = max(len(table.headers) for table in tables)
    fullest = [table for table in tables if len(table.headers) == most_columns]
    filled = [table for table in fullest if table.frame.height]
    if len(filled) > 1:
        raise InputError("several sheets hold such a table", "Keep one of them, or hide the others.", path)
    table = filled[0] if filled else fullest[0]
    if table.ragged:
        remedy = f'Put quotation marks round values that hold a "{table.separator}", and give each column a header.'
        raise InputError(RAGGED, remedy, path, f"line {table.ragged[0]}")
    if not table.headers:
        raise InputError("no column is recognised", f"Add a header row with {', '.join(columns)}.", path)
    plain = pl.col(*table.headers).str.normalize("NFC").str.replace_all("[\u00a0\u202f]", " ")
    return replace(table, frame=table.frame.with_columns(plain))


def parse_tables(
    data: bytes, file: str | Path, columns: Spellings, required: Collection[str] = (), *, encoding: str | None = None
) -> list[Table]:
    """The tables in a file's content: one for CSV, and for a workbook one a sheet that has the `required` columns."""
    if workbooks.is_workbook(data):
        sheets = list(workbooks.read_sheets(data, file, columns))
        if not sheets:
            raise InputError("the workbook is empty", "Fill it in, or remove it.", file)
        fitting = [sheet for sheet in sheets if sheet[1].positions and set(required) <= set(sheet[1].positions)]
        fitting = fitting or [max(sheets, key=lambda sheet: fit(sheet[1]))]
        for _, header, _ in fitting:
            check_header(header, columns, required, file)
        return [table_of(rows, header, file, None, f"sheet {name}, row") for name, header, rows in fitting]
    data = delimited.with_plain_line_ends(to_utf8(data, file, encoding))
    check_is_data(data, file)
    header, separator = delimited.sniff(data, columns)
    check_header(header, columns, required, file)
    rows = delimited.read_rows(data, header, separator, file) if header.positions else pl.DataFrame()
    return [table_of(rows, header, file, separator, "line")]


def check_is_data(data: bytes, file: str | Path) -> None:
    """Refuse what a failed download leaves behind."""
    if not data or data.isspace():
        raise InputError("the file is empty", "Download or export it again, or remove it.", file)
    if re.match(
        rb"(?is)\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body|error|h1|title)", data[:2000]
    ):
        raise InputError("it is a web page, probably an error message, and not data", "Download it again.", file)


def table_of(rows: pl.DataFrame, header: Header, file: str | Path, separator: str | None, unit: str) -> Table:
    """Rows as they were read, trimmed, and without those that are empty, ragged or the header again."""
    names = header.names
    if not names:
        return Table(pl.DataFrame(schema={"line": pl.Int64}), file, names, separator, unit)
    untidy = [column.name for column in rows.select(map(_may_need_trimming, names)) if column.item()]
    rows = rows.with_columns(pl.col(name).str.strip_chars(_BLANKS).replace("", None) for name in untidy)
    repeats_header = pl.all_horizontal(pl.col(name).eq_missing(written) for name, written in names.items())
    filled = pl.any_horizontal(pl.col(*names).is_not_null())
    kept = rows.select(filled & ~repeats_header & ~pl.col("ragged")).to_series()
    frame = rows.select(*names, "line")
    ragged = rows["line"].filter(rows["ragged"]).to_list()
    return Table(frame if kept.all() else frame.filter(kept), file, names, separator, unit, ragged)


def _may_need_trimming(name: str) -> pl.Expr:
    """Whether any cell is empty, or begins or ends with other than visible ASCII. Trimming copies the column."""
    edges = (pl.col(name), pl.col(name).str.tail(1))
    return pl.any_horizontal(((edge < "!") | (edge >= "\x7f")).any() for edge in edges).alias(name)


def _signed_degrees(text: pl.Series) -> pl.Series:
    return text.str.replace_all(r"[°\s]|^[NE]|[NE]$", "").str.replace(r"^[SW]([\d.,]+)$|^([\d.,]+)[SW]$", "-${1}${2}")
