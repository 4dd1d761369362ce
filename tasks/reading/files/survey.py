"""The one way in which the city's tables and layers are understood.

A reader takes a `Survey` of its file, and asks it for the column of each role that it knows, such as `site`. The
settings decide first. Otherwise the reader's own rule picks among the free columns, by what their headers mean
(`words.py`) and by what they hold (`columns.py`). Codes are translated in the same order. The survey notes all this
down in a `Reading`, with the rows that are set aside and the questions that are left, for `init`, `doctor` and reports.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import polars as pl
from pydantic import BaseModel

from laneplan.models.errors import InputError
from laneplan.models.readings import Key, Query, Reading, Unanswered, dotted, unanswered
from laneplan.tasks.reading.files.codes import Interpreter, plain
from laneplan.tasks.reading.files.columns import NOTHING, Column
from laneplan.tasks.reading.files.headers import fold
from laneplan.tasks.reading.files.tables import RAGGED
from laneplan.tasks.reading.files.text_tables import Opened, open_file
from laneplan.tasks.reading.files.words import CITY

MOST_CODES = 60
"""A column with more distinct values holds no codes, and no more than this are asked about."""

Remarks = Callable[[Column], Mapping[str, str]]
"""Gives a few words on each code in a column."""

_SAMPLE = 240
_LISTED = 12


@dataclass(frozen=True)
class Instructions:
    """Where the settings speak of one file."""

    section: str  # The table in `laneplan.toml`, such as `[city]`.
    values: BaseModel  # Its settings.
    prefix: Key = ()  # Under which the file's own stand, such as `("counters_table",)`.

    def key(self, *names: str) -> Key:
        return (*self.prefix, *names)

    def column_key(self, role: str) -> Key:
        """The streets have a setting for each column, and all other files a table of them."""
        if self.get(self.key("columns")) is None:
            return self.key(f"{role}_column")
        return self.key("columns", role)

    @contextmanager
    def asking(self, path: Path, layer: str = "layer") -> Iterator[None]:
        """While the file is opened, a question on its layer or its encoding gets the lines that belong here."""
        try:
            yield
        except Unanswered as error:
            [query] = error.queries
            lines = {self.key(layer if name == "layer" else name): "" for (name,) in query.lines}
            reading = Reading(path.name, self.section, queries=[replace(query, lines=lines)])
            raise unanswered(reading.queries, reading, path, error.place) from None

    def get(self, key: Key) -> Any:
        value: Any = self.values
        for name in key:
            value = value.get(name) if isinstance(value, Mapping) else getattr(value, name, None)
        return value


class Survey:
    """A table or layer while it is being understood."""

    def __init__(self, opened: Opened, instructions: Instructions):
        self.table = opened.table
        self.geometry = opened.geometry
        self.instructions = instructions
        self.path = Path(self.table.file)
        self.height = self.table.frame.height
        self.columns = [self._column(int(position), header) for position, header in self.table.headers.items()]
        self.reading = Reading(self.path.name, instructions.section, f"{self.height:,} {self._unit(self.height)}")
        self._taken: set[int] = set()
        self._blocking: list[Query] = []
        if opened.other_sheets:
            self.say(f"These sheets are passed over: {listed(opened.other_sheets)}")
        if ragged := self.table.ragged:
            self._note_rows(len(ragged), ragged[0], RAGGED)
        self.set_aside(pl.Series(opened.totals), "a total is no record")

    @classmethod
    def of(cls, path: Path, instructions: Instructions, *, may_be_empty: bool = False) -> "Survey":
        """Open the file as the settings say. Raises `Unanswered` if they have to name its sheet or its encoding."""
        with instructions.asking(path):
            opened = open_file(path, *(instructions.get(instructions.key(name)) for name in ("layer", "encoding")))
        if opened.table.frame.is_empty() and not may_be_empty:
            raise InputError("it has no rows", "Fill it in, or take it out of the settings.", path)
        return cls(opened, instructions)

    # Columns.

    def free(self, fits: Callable[[Column], object] = lambda column: True) -> list[Column]:
        """The filled columns without a role that fit. Those whose header is wholly understood come first."""
        unused = (column for column in self.columns if column.position not in self._taken and column.cells)
        return sorted(filter(fits, unused), key=lambda column: column.has("unknown"))

    def named(self, role: str, key: Key | None = None) -> list[Column] | None:
        """The columns that the settings name for a role, or None if they are silent."""
        key = key or self.instructions.column_key(role)
        given = self.instructions.get(key)
        if given is None:
            return None
        headers = [given] if isinstance(given, str) else given
        return [self._headed(header, key) for header in headers if header]

    def choose(self, role: str, holds: str, guesses: Callable[[], Iterable[Column]]) -> Column | None:
        """The column of a role: the one that the settings name, or else the first guess. `holds` is said to users."""
        return next(iter(self.choose_all(role, holds, lambda: list(guesses())[:1])), None)

    def choose_all(
        self, role: str, holds: str, guesses: Callable[[], Iterable[Column]], key: Key | None = None
    ) -> list[Column]:
        """As `choose`, for a role that several columns can share."""
        key = key or self.instructions.column_key(role)
        columns = self.named(role, key)
        if columns is None:
            columns = list(guesses())
        headers = [column.header for column in columns]
        if headers and all(headers):
            self.reading.settings[key] = headers[0] if len(headers) == 1 else headers
        for column in columns:
            self._check_is_single(column)
        self.take(columns, holds)
        return columns

    def take(self, columns: Sequence[Column], holds: str) -> None:
        """Mark columns as used."""
        for column in columns:
            self._taken.add(column.position)
            self.reading.columns.setdefault(holds, []).append(column.header or f"column {column.position + 1}")

    def setting(self, *names: str) -> Any:
        """One of the file's own settings."""
        return self.instructions.get(self.instructions.key(*names))

    # Cells.

    def text(self, column: Column) -> pl.Series:
        """The cells as they are written, null where they are empty."""
        return self.table.frame[str(column.position)].alias(column.header)

    def filled(self, column: Column) -> pl.Series:
        """The cells, null also where they hold a word for nothing."""
        text = self.text(column)
        return text.set(text.is_in([*NOTHING, "–", "—", "--", "."]).fill_null(False), None)

    def distinct(self, column: Column) -> list[str]:
        return self.text(column).drop_nulls().unique().sort().to_list()

    def numbers(self, column: Column, kind: Literal["any", "count", "degrees"] = "count") -> pl.Series:
        """The cells as floats, null where they are no number."""
        return self.table.numbers(str(column.position), kind=kind, strict=False).alias(column.header)

    def interpreted(self, column: Column, interpret: Interpreter, codes: str | None = None) -> pl.Series:
        """Each cell's meaning: by the table `codes` of the settings, or else by its words. Null if it has none."""
        given = self.setting(codes) if codes else {}
        own = {plain(code): str(meaning) for code, meaning in given.items() if plain(code)}
        own |= {code: str(meaning) for code, meaning in given.items() if code}
        meanings = {
            value: own.get(value) or own.get(plain(value)) or interpret(plain(value)) for value in self.distinct(column)
        }
        return self.text(column).replace_strict(meanings, default=None, return_dtype=pl.String)

    def share_known(self, column: Column, interpret: Interpreter, codes: str | None = None) -> float:
        """The share of the filled cells that have a meaning, or 0 for a column that holds no codes."""
        text = self.text(column)
        if text.n_unique() > MOST_CODES:
            return 0.0
        return self.interpreted(column, interpret, codes).count() / max(text.count(), 1)

    def translate(
        self,
        columns: Sequence[Column],
        interpret: Interpreter,
        codes: str,
        *,
        what: str,
        advice: str,
        fallback: str | None = None,
        remarks: Remarks | None = None,
    ) -> list[pl.Series]:
        """As `interpreted`, and the codes go on record. Those without a meaning are asked about.

        Parameters
        ----------
        columns, interpret, codes
            As for `interpreted`.
        what, advice
            What the codes are, such as "lane types", and a sentence on the meanings that they can be given.
        fallback
            The meaning of unknown codes until the settings give one. Without it, the file cannot be read till then.
        remarks
            What helps to recognise each code. By default, how often it occurs.
        """
        if not columns:
            return []
        meanings = [self.interpreted(column, interpret, codes) for column in columns]
        pairs = (pl.DataFrame({"code": self.text(c), "meaning": m}) for c, m in zip(columns, meanings, strict=True))
        tally = pl.concat(pairs).drop_nulls("code").group_by("code", "meaning").len()
        tally = tally.sort("len", "code", descending=[True, False])
        known = tally.drop_nulls("meaning").head(MOST_CODES)
        self.reading.settings |= {self.instructions.key(codes, code): meaning for code, meaning, _ in known.rows()}
        groups = known.group_by("meaning", maintain_order=True).agg("code").rows()
        if groups:
            translations = "; ".join(f"{meaning} ({listed(alike, 5)})" for meaning, alike in groups)
            self.say(f"Its {what} are read as {translations}")
        unknown = tally.filter(pl.col("meaning").is_null()).head(MOST_CODES)
        if unknown.is_empty():
            return meanings
        said = {}
        if remarks:
            said = {code: remark for column in columns for code, remark in remarks(column).items()}
        lines = {
            self.instructions.key(codes, code): said.get(code, f"{count:,} {self._unit(count)}")
            for code, _, count in unknown.rows()
        }
        headers = " and ".join(column.header for column in columns)
        cause = f"{headers} has unknown {what}: {listed(unknown['code'].sort())}"
        self.ask(cause, advice, lines, can_go_on=fallback is not None)
        if fallback is None:
            return meanings
        setting = dotted(self.instructions.key(codes))
        self.note(f"In {self.path.name}, {cause}. They count as {fallback} until {setting} says otherwise")
        is_unknown = (m.is_null() & self.text(c).is_not_null() for c, m in zip(columns, meanings, strict=True))
        return [meaning.set(mask, fallback) for meaning, mask in zip(meanings, is_unknown, strict=True)]

    # The record.

    def say(self, sentence: str) -> None:
        """Record how something was understood."""
        self.reading.understood.append(sentence)

    def note(self, sentence: str) -> None:
        """Record something that the reader of a report should know too."""
        self.reading.notes.append(sentence)

    def set_aside(self, lines: pl.Series, reason: str) -> None:
        """Count the rows on these lines as unusable. `reason` completes "as"."""
        if len(lines):
            self._note_rows(lines.n_unique(), lines.sort()[0], reason)

    def ask(self, cause: str, advice: str, lines: Mapping[Key, str], *, can_go_on: bool = False) -> None:
        """Record a question. Unless the reader `can_go_on` by a stated assumption, `settle` then raises it."""
        query = Query(cause, advice, dict(lines))
        self.reading.queries.append(query)
        for key in lines:
            self.reading.settings.pop(key, None)
        if not can_go_on:
            self._blocking.append(query)

    def ask_for_column(self, role: str, cause: str, among: Sequence[Column] = (), key: Key | None = None) -> None:
        headers = listed([column.header for column in among or self.free()], 30)
        self.ask(cause, f"Name one of: {headers or 'none'}.", {key or self.instructions.column_key(role): ""})

    def settle(self) -> Reading:
        """The reading so far. Raises `Unanswered` if there are questions that allow no going on."""
        self.reading.passed_over = [column.header for column in self.columns if column.position not in self._taken]
        if self._blocking:
            raise unanswered(self._blocking, self.reading, self.path)
        return self.reading

    def place(self, row: int) -> str:
        """Such as "line 7"."""
        return f"{self.table.unit} {self.lines[row]}"

    @cached_property
    def lines(self) -> pl.Series:
        return self.table.frame["line"]

    def _column(self, position: int, header: str) -> Column:
        values = self.table.frame[str(position)].drop_nulls()
        sample = values.gather_every(len(values) // _SAMPLE + 1)
        # Accountants' minus signs, (83.5) and 83.5-, would make a column of numbers look like text.
        sample = sample.str.replace(r"^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$", "-${1}${2}")
        return Column(position, " ".join(header.split()), sample.to_list(), vocabulary=CITY)

    def _headed(self, header: str, key: Key) -> Column:
        exact = [column for column in self.columns if column.header == header]
        alike = [column for column in self.columns if fold(header) and fold(column.header) == fold(header)]
        if not exact + alike:
            headers = listed([column.header for column in self.columns], 60)
            raise InputError(f"it has no column {header}", f"Set {dotted(key)} to one of: {headers}.", self.path)
        return (exact + alike)[0]

    def _check_is_single(self, column: Column) -> None:
        twins = [other for other in self.columns if other.header.casefold() == column.header.casefold()]
        if column.header and any(not self.text(twin).equals(self.text(column)) for twin in twins if twin.cells):
            raise InputError(f"two columns are headed {column.header}", "Rename or remove one of them.", self.path)

    def _unit(self, count: int) -> str:
        unit = "row" if self.geometry is None else "feature"
        return unit if count == 1 else f"{unit}s"

    def _note_rows(self, count: int, first: int, reason: str) -> None:
        rows = f"{count:,} {self._unit(count)} of {self.path.name} {'is' if count == 1 else 'are'}"
        place = f"{'' if count == 1 else 'the first in '}{self.table.unit} {first}"
        self.note(f"{rows} set aside, as {reason} ({place})")


def listed(names: Iterable[str], most: int = _LISTED) -> str:
    """The first few, with commas between them."""
    shown = [name[:60] for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def share(holds: pl.Series) -> float:
    """The share of true values."""
    return float(holds.fill_null(False).sum()) / max(len(holds), 1)
