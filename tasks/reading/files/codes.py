"""What the words in a cell mean, where several kinds of file share them: ids, yes and no, and ways to travel."""

import re
import unicodedata
from collections.abc import Callable, Mapping

import polars as pl

from laneplan.tasks.reading.files.words import CITY

Interpreter = Callable[[str], str | None]
"""Gives the meaning of a cell as `plain` writes it, or None."""

_ALL_MODES = re.compile(r"^(all|total|totals|gesamt|insgesamt|alle|ensemble|tous|totaal|totalt|sum)\b")
_NOT_A_TRAVELLER = re.compile(r"\b(lane|path|track|way|rack|stand|route|crossing|facility|trail|box)s?\b")
_MOTOR_BIKES = re.compile(r"\b(m|auto|motor(i[sz]ed| driven)?|dirt|mini|quad|pocket) ?(bi)?(cycl|bike)|\bcyclo\b")
_NO_CYCLIST = re.compile(r"\b(no|non|not|without|ohne|kein|sans|hors|geen) (bi|cycl|pedal|rad|fahrrad|velo|fiets)")
_OTHER_WAYS = re.compile(
    r"\b(rail|metro|underground|subway|tram|ferry|transit|transport|coach|minibus|van|suv|sedan|wagon|drove|driving|"
    r"carpool\w*|home|other|others|sonstige|autres?|overig|unknown|not|wheelchair|jogger|runner|marche|pied)\b"
)
_ID = r"[A-Za-z]{0,3}-?\d+(?:\.\d+)?[A-Za-z]?"
_ID_AND_NAME = re.compile(rf"[#(\[]?(?P<id>{_ID})[)\]]?\s*[-–:_|. ]\s*(?P<name>.*[^\W\d].*)")
_NAME_AND_ID = re.compile(rf"(?P<name>.*[^\W\d].*?)\s*[(\[]#?(?P<id>{_ID})[)\]]")


def plain(value: str) -> str:
    """In lower case, without accents and punctuation, and without the decimals that a spreadsheet gives a code."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", value[:300].casefold()) if not unicodedata.combining(c))
    if number := re.fullmatch(r"([-+]?)0*(\d+?)(?:[.,]0+)?", letters.strip()):
        return number[1].strip("+") + number[2]
    return " ".join(re.findall(r"[^\W_]+", letters))


def plain_years(text: pl.Series) -> pl.Series:
    """Years as they were before a program took them for amounts, and wrote 2,023 or 2.023E+03."""
    return text.str.replace(r"^([12])[.,' \u00a0\u202f](\d{3})(?:0*[eE]\+?0?3|[.,]0+)?$", "${1}${2}")


def split_id_and_name(text: str) -> tuple[str, str] | None:
    """The parts of a cell like `0001 Alpha Square` or `Alpha Square (1)`."""
    found = _NAME_AND_ID.fullmatch(text[:200]) or _ID_AND_NAME.fullmatch(text[:200])
    return (found["id"], found["name"]) if found else None


def plain_id(text: str) -> str:
    """An id without what spreadsheets drop: 007 is 7, and 5329.10 is 5329.1."""
    text = text.casefold()
    if (pair := re.fullmatch(r"(\d{1,6})-(\d{1,6})", text)) and int(pair[2]) == int(pair[1]) + 1:
        text = pair[1]  # Two racks side by side, as in Mexico City's 271-272.
    if re.fullmatch(r"\d(\.\d+)?e\+?0?\d", text):
        text = f"{float(text):f}"
    if re.fullmatch(r"\d+\.\d*", text):
        text = text.rstrip("0").rstrip(".")
    return text.lstrip("0")


def by_patterns(patterns: Mapping[str, str]) -> Interpreter:
    """The meaning of the first pattern that a cell holds. A digit after a meaning lets it have several patterns."""
    compiled = [(re.sub(r" \d$", "", meaning), re.compile(pattern)) for meaning, pattern in patterns.items()]
    return lambda value: next((meaning for meaning, pattern in compiled if pattern.search(value)), None)


yes_or_no = by_patterns(
    {
        "no": r"^(0|-1|n|no|f|false|none|null|na|n a|nein|non|nee|nei|nej|ei|falsch|faux|unknown|u|)$",
        "yes": r"^([1-9]\d*|y|yes|t|true|x|j|ja|o|oui|si|kylla|wahr|vrai)$",
    }
)


def mode_of(value: str) -> str | None:
    """Whether a cell speaks of `cyclists`, of `other` road users, or of `all` together."""
    if _MOTOR_BIKES.search(value) or _NO_CYCLIST.search(value):
        return "other"
    words = CITY.meanings(value)
    if "cyclist" in words and "facility" not in words and not _NOT_A_TRAVELLER.search(value):
        return "cyclists"
    if _ALL_MODES.search(value) and "other_mode" not in words:
        return "all"
    if words & {"other_mode", "vehicle"} or _OTHER_WAYS.search(value):
        return "other"
    return None
