"""What can be told of one column from its header and a sample of its values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median
from typing import Literal

from laneplan.tasks.reading.files.sheets import Sheet
from laneplan.tasks.reading.files.words import RIDES, Vocabulary

Shape = Literal["empty", "datetime", "date", "clock", "number", "point", "path", "text"]

NOTHING = ("NULL", "null", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "None", "\\N", "-")
"""What programs and people write for an empty cell."""

_JUDGED = 24  # Values that decide a column's shape.
_MONTH = r"(?!days? )[^\W\d]{3,}\.?"
_DATE = (
    rf"(?:[^\W\d]{{2,}}\.?,? )?(?:\d{{1,4}}[-/. 年]+(?:de )?(?:\d\d?|{_MONTH})[-/., 月]+(?:de )?\d{{1,4}}[.日]?"
    rf"|{_MONTH} \d\d?[a-z]{{0,2}},? \d{{4}})"
)
_CLOCK = r"\d\d?[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?"
_SHAPES: dict[Shape, re.Pattern[str]] = {
    "clock": re.compile(rf"(?i)(?:1899-12-3[01] |(?=\d\d?[:h])|(?=\d\d?\.\d\d\.\d\d$)){_CLOCK} ?[apmuhrz. ]*"),
    "date": re.compile(rf"'?{_DATE}(?:[ T]00:00:00(?:\.0+)?Z?| 12:00:00 AM| 0:00)?"),
    "datetime": re.compile(rf"'?(?:{_DATE}\D{{1,6}}{_CLOCK}.{{0,40}}|(?:19|20)\d{{6}}[T_ ]\d\d:?\d\d.{{0,12}})"),
    "number": re.compile(r"[-+−]?[NSEW]? ?\d[\d.,' ]*(?:[eE][-+]?\d+)?°? ?[NSEW]?"),
}
_COORDINATE = re.compile(r"-?\d{1,3}\.\d{2,}")


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    header: str
    cells: Sequence[str | None]  # One for each row of the sample.
    is_epoch: bool = False  # It is taken to count the time since 1970, though its header does not say so.
    vocabulary: Vocabulary = RIDES

    @cached_property
    def words(self) -> frozenset[str]:
        return self.vocabulary.meanings(self.header)

    @cached_property
    def side(self) -> str | None:
        """`start` or `end`, where the header says which."""
        sides = self.words & {"start", "end"}
        if not sides and "rental" in self.words and self.words - {"rental", "id"}:
            return "start"
        return next(iter(sides)) if len(sides) == 1 else None

    @cached_property
    def values(self) -> list[str]:
        return [cell for cell in self.cells if cell and cell not in NOTHING]

    @cached_property
    def shape(self) -> Shape:
        """What most values look like. A number is a time only under a header that suggests one."""
        if self.is_epoch:
            return "datetime"
        shapes = Counter(map(_shape, self.values[:: len(self.values) // _JUDGED + 1]))
        if shapes["datetime"]:
            shapes["datetime"] += shapes.pop("date", 0)  # Midnight is often written as a bare date.
        shape: Shape = shapes.most_common(1)[0][0] if shapes else "empty"
        is_rate = self.has("day") and not self.says_only("day")  # 40,000 per day is no date of a spreadsheet.
        if (
            shape == "number"
            and "id" not in self.words
            and not is_rate
            and (self.words & {"date", "time"} or self._is_bare)
        ):
            return _time_shape(self.numbers) or shape
        return shape

    @cached_property
    def numbers(self) -> list[float]:
        return [number for number in map(to_number, self.values) if number is not None]

    @property
    def is_time(self) -> bool:
        return self.shape in ("datetime", "date", "clock")

    @property
    def is_decimal(self) -> bool:
        """Whether the values are numbers with fractions, of a size that degrees can have."""
        fractions = [number for number in self.numbers if number % 1]
        return self.shape == "number" and bool(fractions) and abs(median(fractions)) <= 180

    @property
    def distinct_share(self) -> float:
        return len(set(self.values)) / len(self.values) if self.values else 0.0

    def has(self, *words: str) -> bool:
        return not self.words.isdisjoint(words)

    def says_only(self, *words: str) -> bool:
        """Whether the header has words, and each of them can mean one of these."""
        each = self.vocabulary.each_word(self.header)
        return bool(each) and all(not meanings.isdisjoint(words) for meanings in each)

    @property
    def _is_bare(self) -> bool:
        return self.words in ({"start"}, {"end"}) or self.header.lower() in ("t", "ts")


def columns_of(sheet: Sheet) -> list[Column]:
    """A table that has no other times may have counts since 1970 under any header."""
    columns = [Column(at, header, [row[at] for row in sheet.sample]) for at, header in enumerate(sheet.headers)]
    if any(column.is_time for column in columns):
        return columns
    return [replace(column, is_epoch=True) if _may_be_epoch(column) else column for column in columns]


def _may_be_epoch(column: Column) -> bool:
    """Long ids have that size too, but seldom lie within a few years of each other."""
    numbers = column.numbers
    if column.shape != "number" or not numbers or not column.words <= {"unknown", "start", "end"}:
        return False
    return min(numbers) > 1e9 and _time_shape(numbers) == "datetime" and max(numbers) < 1.05 * min(numbers)


def to_number(text: str | None) -> float | None:
    text = (text or "").replace(",", ".").replace("−", "-")
    try:
        number = float(text.strip("NSEW° ")) * (-1 if "S" in text or "W" in text else 1)
    except ValueError:
        return None
    return number if abs(number) < 1e300 else None


def coordinates(text: str) -> list[float]:
    """The numbers in a cell that look like degrees."""
    return [float(number) for number in _COORDINATE.findall(text[:300])]


def _shape(value: str) -> Shape:
    value = " ".join(value[:300].split())
    for shape, pattern in _SHAPES.items():
        if pattern.fullmatch(value) and not (shape == "number" and len(coordinates(value)) > 1):
            return shape
    count = len(coordinates(value))
    if count > 3:
        return "path"
    return "point" if count > 1 else "text"


def _time_shape(numbers: Sequence[float]) -> Shape | None:
    """Counts since 1970, Excel's day numbers, and dates without marks, such as 20240630."""
    usual = median(numbers) if numbers else 0
    if any(1e9 * scale <= usual <= 4.1e9 * scale for scale in (1, 1e3, 1e6, 1e9)) or 1.99e13 < usual < 2.1e13:
        return "datetime"
    if 36_526 <= usual <= 73_050:
        return "datetime" if any(number % 1 for number in numbers) else "date"
    return "date" if 1.99e7 < usual < 2.1e7 else None
