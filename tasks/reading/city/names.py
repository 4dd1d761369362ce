"""Names as people type them."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

import polars as pl

from laneplan.models.errors import InputError

_SHORT_FORMS = {
    "st": "street",
    "rd": "road",
    "ave": "avenue",
    "dr": "drive",
    "ln": "lane",
    "blvd": "boulevard",
    "str": "strasse",
    "n": "north",
    "s": "south",
    "e": "east",
    "w": "west",
}


def plain(name: str) -> str:
    """Without letter case, accents and punctuation, and with usual short forms written out."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    letters = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    words = re.findall(r"[^\W_]+", letters)
    return " ".join(_SHORT_FORMS.get(word, word) for word in words) or name


class Names:
    """Looks a typed name up among the real ones."""

    def __init__(self, names: Iterable[str | None], what: str):
        self._what = what
        self._spellings: dict[str, list[str]] = {}
        for name in sorted(filter(None, set(names))):
            self._spellings.setdefault(plain(name), []).append(name)

    def find(self, typed: str, file: Path | None = None, place: str | None = None) -> list[str]:
        """Each spelling of the name. Raises `InputError`, at this `file` and `place`, if there is none."""
        if found := self._spellings.get(plain(typed)):
            return found
        near = [self._spellings[name][0] for name in get_close_matches(plain(typed), self._spellings, n=3)]
        remedy = f"Did you mean {' or '.join(near)}?" if near else "Spell it as the map does."
        raise InputError(f'there is no {self._what} named "{typed[:100]}"', remedy, file, place)


def named(segments: pl.DataFrame, typed: Iterable[str]) -> pl.Series:
    """Which segments belong to these streets."""
    names = Names(segments["name"], "street")
    return segments["name"].is_in([name for street in typed for name in names.find(street)]).fill_null(False)
