"""Finding our columns among the names that a file gives them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import polars as pl

from laneplan.models.errors import InputError

Spellings = Mapping[str, Sequence[str]]

MAX_TITLE_ROWS = 50
MAX_COLUMNS = 2000

_UNITS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NOT_LETTERS = re.compile(r"[\W_]+")


@dataclass(frozen=True)
class Header:
    row: int  # Counted from 0.
    cells: Sequence[str]
    positions: dict[str, int]  # Of the columns that were recognised, by our names.

    @property
    def names(self) -> dict[str, str]:
        return {name: self.cells[position].strip() for name, position in self.positions.items()}


def fold(name: str) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    return _NOT_LETTERS.sub("", unicodedata.normalize("NFKD", name).casefold())


def plain_label(text: pl.Expr) -> pl.Expr:
    """Cells that name something, made equal where only letter case, spacing or a closing full stop differs."""
    return (
        text.str.normalize("NFKC")
        .str.to_lowercase()
        .str.replace_all(r"\s+", " ")
        .str.strip_chars_end(" .")
        .str.strip_chars()
    )


def match_columns(cells: Sequence[str], columns: Spellings) -> dict[str, int]:
    """The position of each column that is present. Earlier spellings win, and our own name is the last."""
    return _match(cells, columns, _meanings_of(columns))


def _meanings_of(columns: Spellings) -> dict[str, list[tuple[int, str]]]:
    return _meanings(tuple((name, tuple(spellings)) for name, spellings in columns.items()))


def _match(cells: Sequence[str], columns: Spellings, meanings: dict[str, list[tuple[int, str]]]) -> dict[str, int]:
    candidates = []
    for position, cell in enumerate(cell[:200] for cell in cells[:MAX_COLUMNS]):
        without_units = _UNITS.sub("", cell)
        forms = [cell]
        if without_units != cell:
            forms.append(without_units)
        for inexact, written in enumerate(forms):
            candidates += [(inexact, rank, position, name) for rank, name in meanings.get(fold(written), ())]
    positions: dict[str, int] = {}
    for *_, position, name in sorted(candidates):
        if position not in positions.values():
            positions.setdefault(name, position)
    return {name: positions[name] for name in columns if name in positions}


@lru_cache(maxsize=16)
def _meanings(columns: tuple[tuple[str, tuple[str, ...]], ...]) -> dict[str, list[tuple[int, str]]]:
    """For each folded spelling, the columns that it may name, with its rank among all spellings."""
    meanings: dict[str, list[tuple[int, str]]] = {}
    spelt = ((name, fold(spelling)) for name, spellings in columns for spelling in (*spellings, name))
    for rank, (name, spelling) in enumerate(spelt):
        if spelling:
            meanings.setdefault(spelling, []).append((rank, name))
    return meanings


def find_header(rows: Iterable[Sequence[str]], columns: Spellings) -> Header:
    """The row that names most of the columns. Where none names any, the first of the fullest rows."""
    meanings = _meanings_of(columns)
    headers = [Header(row, cells, _match(cells, columns, meanings)) for row, cells in enumerate(rows)]
    return max(headers, key=fit, default=Header(0, (), {}))


def fit(header: Header) -> tuple[int, int]:
    return len(header.positions), 0 if header.positions else sum(bool(cell.strip()) for cell in header.cells)


def check_header(header: Header, columns: Spellings, required: Iterable[str], file: str | Path) -> None:
    """Raise an `InputError` if a required column is absent, or if any of ours stands there twice."""
    place = f"line {header.row + 1}"
    if len(header.cells) > MAX_COLUMNS:
        raise InputError(f"it has more than {MAX_COLUMNS:,} columns", "Remove those that are not needed.", file, place)
    for name in required:
        if name not in header.positions:
            usual = ", ".join(list(dict.fromkeys((name, *columns[name])))[:5])
            raise InputError(f"no column holds {name}", f"Head that column with one of: {usual}.", file, place)
    folded = [fold(cell[:200]) for cell in header.cells]
    for position in header.positions.values():
        if folded.count(folded[position]) > 1:
            cause = f"two columns are headed {header.cells[position].strip()}"
            raise InputError(cause, "Rename or remove one of them.", file, place)
