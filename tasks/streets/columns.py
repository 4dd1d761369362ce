"""A city's own columns and words, put into ours."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings

# The first pattern that a value holds decides.
_NOT_BUILT = r"(?i)planned|proposed|future|removed|recommended|\bdesign\b|under.construction"
_FACILITY_WORDS = {
    "none": r"^(none|no|n|0|false|)$|planned|proposed|future|removed|\bno (bike|cycle|lane|facility)",
    "protected": r"(?<!un)(?<!no[nt][- ])(?<!non)(protect|separat)|track|path|trail|(?<!hood )greenway|"
    r"off.?(street|road)|(shared|multi).?use|class (iv?|1|4)\b",
    "shared": r"shar|route|boulevard|signed|hood greenway|\bbus|class (iii|3)b?\b",
    "painted": r"paint|lane|buffer|contra|shoulder|advisory|protected|separated|class (ii|2)b?\b|^(yes|y|1|true)$",
}
_STATUS_COLUMNS = ("status", "facilitystatus", "projectstatus")
_FACILITY_COLUMNS = ("facility", "facilitytype", "bikefacility", "bikelane", "lanetype", "cycleway")


def text_column(
    layer: pl.DataFrame, named: str | None, usual: Sequence[str], setting: str, path: Path
) -> pl.Series | None:
    """The column that the setting names, or else the first of the usual ones, as text without nulls."""
    columns = {_bare(name): name for name in layer.columns if name != "geometry"}
    if named is not None and _bare(named) not in columns:
        raise InputError(f"it has no column {named}", f"Set {setting} to one of: {', '.join(columns.values())}.", path)
    found = next((columns[name] for name in ([_bare(named)] if named else usual) if name in columns), None)
    if found is None:
        return None
    column = layer[found].list.first() if layer[found].dtype == pl.List else layer[found]
    text = column.cast(pl.String).fill_null("").str.strip_chars()
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def translated(values: pl.Series, own: Mapping[str, str], words: Mapping[str, str]) -> dict[str, str | None]:
    """What each value means: by the user's table, or else by the words in it."""
    own = {key.casefold(): meaning for key, meaning in own.items()}
    return {
        value: own.get(value.casefold())
        or next((meaning for meaning, word in words.items() if re.search(word, value, re.IGNORECASE)), None)
        for value in values.unique().sort()
    }


def facilities_of(layer: pl.DataFrame, settings: StreetSettings, path: Path, *, lanes: bool) -> pl.Series | None:
    """Each row's facility, in a layer of `lanes` or of centre lines. None if it has no such column."""
    named = settings.facility_column if lanes or settings.lanes is None else None
    usual = (*_FACILITY_COLUMNS, "type", "class") if lanes else _FACILITY_COLUMNS
    values = text_column(layer, named, usual, "facility_column", path)
    if values is None:
        return None
    meanings = translated(values, settings.facilities, _FACILITY_WORDS)
    if lanes and "" in meanings and "" not in settings.facilities:
        meanings[""] = "painted"  # It is in the layer of lanes, so it is one.
    if unknown := [value for value, meaning in meanings.items() if meaning is None]:
        remedy = (
            f'Say which are protected, painted, shared or none, as in facilities = {{ "{unknown[0]}" = "painted" }}.'
        )
        raise InputError(f"unknown lane types: {', '.join(unknown[:12])}", remedy, path, f"column {values.name}")
    return values.replace_strict(meanings, return_dtype=pl.String)


def without_unbuilt(lanes: pl.DataFrame, path: Path) -> pl.DataFrame:
    """A city's layer of lanes often holds its plans too, told apart by their status."""
    status = text_column(lanes, None, _STATUS_COLUMNS, "", path)
    return lanes if status is None else lanes.filter(~status.str.contains(_NOT_BUILT))


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
