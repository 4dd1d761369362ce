"""Finding a layer's columns, by a setting or by their header and content."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path

import polars as pl

from laneplan.models.errors import InputError


class Attributes:
    """A layer's columns as text. It remembers which were `found` for what, and what was `assumed`."""

    def __init__(self, layer: pl.DataFrame, path: Path):
        self.path = path
        self.found: dict[str, str] = {}
        self.assumed: list[str] = []
        self.headers = {bare(name): name for name in layer.columns if name != "geometry"}
        self._layer = layer
        self._text = cache(self._as_text)

    def named(self, header: str, setting: str) -> pl.Series:
        """The column that a setting names. Raises `InputError` if there is none."""
        if bare(header) not in self.headers:
            remedy = f"Set {setting} to one of: {', '.join(self.headers.values())}."
            raise InputError(f"it has no column {header}", remedy, self.path)
        return self._text(self.headers[bare(header)])

    def usual(self, headers: Iterable[str]) -> pl.Series | None:
        """The first column with one of these headers, which are spelt as `bare` spells them."""
        return next((self._text(self.headers[header]) for header in headers if header in self.headers), None)

    def fitting(self, fits: Callable[[pl.Series], bool], header: str = "", but_not: str = "^$") -> list[pl.Series]:
        """The unused columns whose filled cells pass `fits`, and whose header has one pattern and not the other."""
        columns = []
        for spelt, name in self.headers.items():
            if name in self.found or not re.search(header, spelt) or re.search(but_not, spelt):
                continue
            values = self._text(name)
            filled = values.filter(values != "")
            if len(filled) and fits(filled):
                columns.append(values)
        return columns

    def choose(
        self, meaning: str, setting: str, header: str | None, guesses: Callable[[], Iterable[pl.Series | None]]
    ) -> pl.Series | None:
        """The column that `setting` names as `header`, none if that is empty, or else the first of the guesses."""
        if header is None:
            column = next((guess for guess in guesses() if guess is not None), None)
        else:
            column = self.named(header, setting) if header else None
        if column is not None:
            self.found[column.name] = meaning
        return column

    def notes(self) -> tuple[str, ...]:
        if not self.found:
            return tuple(self.assumed)
        headers: dict[str, list[str]] = {}
        for header, meaning in self.found.items():
            headers.setdefault(meaning, []).append(header)
        sources = ", ".join(f"{meaning} in {' and '.join(names)}" for meaning, names in headers.items())
        return f"{self.path.name} has {sources}.", *self.assumed

    def _as_text(self, name: str) -> pl.Series:
        column = self._layer[name]
        if column.dtype == pl.List:
            column = column.list.first()
        if column.dtype.is_nested() or column.dtype == pl.Binary:
            return pl.repeat("", len(column), eager=True).rename(name)
        if column.dtype.is_float():
            return column.fill_nan(None).cast(pl.String).fill_null("").str.strip_suffix(".0")
        return column.cast(pl.String).fill_null("").str.strip_chars()


def meanings_of(values: pl.Series, own: Mapping[str, str], words: Mapping[str, str]) -> dict[str, str | None]:
    """What each value means: by the user's `own` table, or else by the first pattern of `words` that it holds."""
    own = {key.casefold(): meaning for key, meaning in own.items()}

    def meaning_of(value: str) -> str | None:
        by_words = (meaning for meaning, pattern in words.items() if re.search(pattern, value, re.IGNORECASE))
        return own.get(value.casefold()) or next(by_words, None)

    return {value: meaning_of(value) for value in values.unique().sort()}


def translated(values: pl.Series, own: Mapping[str, str], words: Mapping[str, str]) -> pl.Series:
    """The meaning of each cell, or null."""
    return values.replace_strict(meanings_of(values, own, words), return_dtype=pl.String)


def share(holds: pl.Series) -> float:
    """The share of true values."""
    return float(holds.fill_null(False).sum()) / max(len(holds), 1)


def bare(header: str) -> str:
    """In lower case, with letters and digits only."""
    return re.sub(r"[\W_]", "", header.casefold())
