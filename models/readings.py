"""How one of the city's files was understood, and what only the planner can say about it."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Self

from laneplan.models.errors import InputError

OPEN = "?"
"""The value of a line in the settings that is still to be completed."""

Key = tuple[str, ...]
"""A setting within its table of `laneplan.toml`, such as `("facilities", "BL")`."""

_LINES_SHOWN = 12
_HEADERS_SHOWN = 6


@dataclass(frozen=True)
class Query:
    """A question to the planner, who answers it by completing lines in the settings."""

    cause: str  # What the file leaves open.
    advice: str  # Which answers there are, as a sentence.
    lines: dict[Key, str]  # The settings to complete, each with a remark that helps to do so.


@dataclass
class Reading:
    """What a reader has made of a table or layer."""

    file: str
    section: str  # The table of the settings that describes the file, such as `[city]`.
    rows: str = ""  # How many it has, in words.
    columns: dict[str, list[str]] = field(default_factory=dict)  # The headers, by what they hold.
    passed_over: list[str] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)  # Sentences on the layout, the periods and the codes.
    notes: list[str] = field(default_factory=list)  # Sentences on what is set aside or assumed. Reports show these.
    example: str = ""  # One row in plain words.
    settings: dict[Key, Any] = field(default_factory=dict)  # What was found, as the settings would say it.
    suggestions: dict[Key, tuple[Any, str]] = field(default_factory=dict)  # Settings that may apply, and when.
    queries: list[Query] = field(default_factory=list)

    @property
    def columns_words(self) -> str:
        """Such as "sites in Name, counts in 2022 and 2023"."""
        parts = []
        for holds, headers in self.columns.items():
            named = " and ".join(headers)
            if len(headers) > _HEADERS_SHOWN:
                named = f"{len(headers)} columns from {headers[0]} to {headers[-1]}"
            parts.append(f"{holds} in {named}")
        return ", ".join(parts)

    @property
    def sentences(self) -> tuple[str, ...]:
        """What is stored with a network: the columns, and the notes."""
        found = [f"{self.file} has {self.columns_words}"] if self.columns else []
        return tuple(f"{sentence}." for sentence in (*found, *self.notes))


class Unanswered(InputError):
    """A file cannot be read until the settings answer its `queries`."""

    queries: Sequence[Query] = ()
    reading: Reading | None = None

    def asking(self, *queries: Query) -> Self:
        self.queries = queries
        return self


def unanswered(
    queries: Sequence[Query], reading: Reading, file: str | PathLike[str], place: str | None = None
) -> Unanswered:
    """The error that puts these questions, with the lines to add."""
    lines = [setting_line(key, OPEN) for query in queries for key in query.lines]
    listed = ", ".join(lines[:_LINES_SHOWN])
    if len(lines) > _LINES_SHOWN:
        listed += f" and {len(lines) - _LINES_SHOWN} more"
    advice = " ".join(query.advice for query in queries)
    remedy = f"{advice} Complete this under {reading.section} in laneplan.toml, a line each: {listed}"
    error = Unanswered("; and ".join(query.cause for query in queries), remedy, file, place).asking(*queries)
    error.reading = reading
    return error


def setting_line(key: Key, value: Any) -> str:
    """A line of TOML."""
    return f"{dotted(key)} = {toml_value(value)}"


def dotted(key: Key) -> str:
    return ".".join(part if re.fullmatch(r"[a-z][a-z_]*", part) else toml_value(part) for part in key)


def toml_value(value: Any) -> str:
    """JSON's texts, numbers, truth values and lists are TOML's too, but for two kinds of character."""
    text = json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return text.encode(errors="replace").decode()
