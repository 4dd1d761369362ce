"""A city's words for its lanes, put into ours."""

from pathlib import Path

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.streets.columns import Attributes, meanings_of, share, translated

FACILITIES = pl.Enum(["none", "shared", "painted", "protected"])
"""From the least to the best."""

_NOT_BUILT = r"(?i)planned|proposed|future|removed|recommended|\bdesign\b|under.construction"
# The first pattern that a value holds decides.
_WORDS = {
    "none": r"^(none|no|n|0|false|)$|planned|proposed|future|removed|\bno (bike|cycle|lane|facility)",
    "protected": r"(?<!un)(?<!no[nt][- ])(?<!non)(protect|separat)|track|path|trail|(?<!hood )greenway|"
    r"off.?(street|road)|(shared|multi).?use|class (iv?|1|4)\b",
    "shared": r"shar|route|boulevard|signed|hood greenway|\bbus|class (iii|3)b?\b|park road|quiet",
    "painted": r"paint|lane|buffer|contra|shoulder|advisory|protected|separated|class (ii|2)b?\b|^(yes|y|1|true)$",
}
_CYCLING_WORDS = r"(?i)bike|cycl|sharrow"
_LANE_WORDS = _CYCLING_WORDS + r"|protected|painted|buffered|separated|(multi|shared).?use|^(trail|path)$"
_STATUS_HEADERS = ("status", "facilitystatus", "projectstatus")
_USUAL_HEADERS = ("facility", "facilitytype", "bikefacility", "bikelane", "lanetype", "cycleway")
_OTHER_HEADERS = r"orig|prev|old|former|plan|prop|future|recomm|name|from|^to|note|comment"
_MOST_TYPES = 40


def facilities_of(attributes: Attributes, settings: StreetSettings, *, lanes: bool) -> pl.Series | None:
    """Each row's facility, in a layer of `lanes` or of centre lines. None if it has no such column.

    Raises `InputError` for an unknown type in a column that is named, or that has a usual header.
    """
    header = settings.facility_column if lanes or settings.lanes is None else None
    usual = (*_USUAL_HEADERS, "type", "class") if lanes else _USUAL_HEADERS
    values = attributes.choose("lane types", "facility_column", header, lambda: [attributes.usual(usual)])
    if values is None:
        return None if header == "" else _by_content(attributes, settings, lanes=lanes)
    meanings = meanings_of(values, settings.facilities, _WORDS)
    if lanes and "" in meanings and "" not in settings.facilities:
        meanings[""] = "painted"  # It is in the layer of lanes, so it is one.
    if unknown := [value for value, meaning in meanings.items() if meaning is None]:
        example = f'facilities = {{ "{unknown[0]}" = "painted" }}'
        remedy = f"Say which are protected, painted, shared or none, as in {example}."
        cause = f"unknown lane types: {', '.join(unknown[:12])}"
        raise InputError(cause, remedy, attributes.path, f"column {values.name}")
    return values.replace_strict(meanings, return_dtype=pl.String)


def without_unbuilt(lanes: pl.DataFrame, path: Path) -> pl.DataFrame:
    """A city's layer of lanes often holds its plans too, told apart by their status."""
    status = Attributes(lanes, path).usual(_STATUS_HEADERS)
    return lanes if status is None else lanes.filter(~status.str.contains(_NOT_BUILT))


def _by_content(attributes: Attributes, settings: StreetSettings, *, lanes: bool) -> pl.Series | None:
    """From the columns that hold lane types. Where there is one for each side, the better side counts."""

    def holds_types(values: pl.Series) -> bool:
        if values.n_unique() > _MOST_TYPES:
            return False
        meanings = translated(values, settings.facilities, _WORDS)
        lane_values = values.filter(meanings.ne_missing("none"))
        telling = lane_values.str.contains(_LANE_WORDS if lanes else _CYCLING_WORDS)
        telling |= lane_values.is_in(list(settings.facilities))
        return share(meanings.is_not_null()) >= 0.8 and share(telling) >= 0.3

    columns = attributes.fitting(holds_types, but_not=_OTHER_HEADERS)
    if not columns:
        return None
    attributes.found |= dict.fromkeys((column.name for column in columns), "lane types")
    values = pl.concat(columns)
    unknown = values.filter(translated(values, settings.facilities, _WORDS).is_null()).unique().sort()
    if len(unknown):
        listed = ", ".join(unknown[:12])
        attributes.assumed.append(f"These lane types are unknown and count as shared: {listed}. Set facilities.")
    sides = pl.DataFrame([translated(column, settings.facilities, _WORDS) for column in columns])
    best = sides.select(pl.max_horizontal(pl.all().fill_null("shared").cast(FACILITIES)).cast(pl.String)).to_series()
    if lanes:
        untyped = pl.DataFrame(columns).select(pl.all_horizontal(pl.all() == "")).to_series()
        best = best.set(untyped, settings.facilities.get("", "painted"))
    return best
