"""Collision points, counted on the nearest street, with their years and severities where the file has them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.tasks.city.names import plain
from laneplan.tasks.files.layers import is_layer, read_layer
from laneplan.tasks.files.tables import read_table
from laneplan.tasks.graph.geometry import shapes_of
from laneplan.tasks.graph.street_map import REACH_M, StreetMap

_PLACE = {"lon": ("lon", "longitude", "lng", "long", "x"), "lat": ("lat", "latitude", "y")}
# In these columns of British and German records, 1 is fatal, 2 serious and 3 slight. Other scales run the other way.
_CODED_SEVERITY = ("collision severity", "accident severity", "casualty severity", "ukategorie")
_DETAILS = {
    "year": (
        *("year", "collision year", "accident year", "crash year", "ujahr"),
        *("date", "collision date", "accident date", "crash date", "date time", "datetime"),
    ),
    "severity": ("severity", *_CODED_SEVERITY, "crash severity", "injury severity", "injury"),
}
_CODES = {"1": "fatal", "2": "serious", "3": "slight"}
_SEVERITY_WORDS = {  # The first that fits counts.
    "harmless": r"\b(no|non|not|without) (apparent )?injur|damage only|property damage|^(none|pdo|o)$",
    "slight": r"\b(slight|minor|minimal|light|possible|non ?incapacitating|(non|not) ?(serious|severe))|^[bc]$",
    "serious": r"\b(serious|severe|major|incapacitating|hospital)|^a$",
    "unrated": r"\b(non|not) ?fatal",
    "fatal": r"\b(fatal|killed|death|dead)|^k$",
}
_COUNTED = ("fatal", "serious", "slight", "unrated")


@dataclass(frozen=True)
class Collisions:
    counts: pl.DataFrame
    """A row a segment, with `collisions`, and those of them that are fatal, serious, slight and unrated."""
    years: tuple[int, int] | None
    """The file's first and last year."""
    notes: list[str]


def read_collisions(path: Path, streets: StreetMap) -> Collisions:
    """Raises an `InputError` if the file cannot be read, or none of it lies on the streets."""
    points, details, severity_header = _read(path)
    found = streets.nearest(points, (streets.segments["kind"] == "street").to_numpy())
    if len(found) and found.max() < 0:
        remedy = "Check that positions are in degrees, and that longitude and latitude are not swapped."
        raise InputError(f"no collision lies within {REACH_M:.0f} m of a street", remedy, path)
    notes = []
    if elsewhere := int((found < 0).sum()):
        notes.append(f"{elsewhere:,} of the collisions in {path.name} lie on no street of the network.")

    severities = np.full(len(found), "unrated")
    if "severity" in details:
        severities = _severities(details["severity"], is_coded=plain(severity_header) in _CODED_SEVERITY).to_numpy()
        unrated = details["severity"].filter(severities == "unrated")
        if len(unrated):
            example = unrated.fill_null("").mode().sort()[0][:40]
            notes.append(
                f"{len(unrated):,} of the collisions in {path.name} are not marked as fatal, serious or slight, but "
                f'for example as "{example}". An appraisal values them by its unrated_severity.'
            )

    years = None
    if "year" in details:
        each = _years(details["year"])
        if known := each.drop_nulls().to_list():
            years = min(known), max(known)
        if each.has_nulls():
            notes.append(f"{each.null_count():,} of the collisions in {path.name} have no year of four digits.")

    def count(which: np.ndarray) -> np.ndarray:
        return np.bincount(found[which & (found >= 0)], minlength=streets.segments.height)

    by_severity = {f"{severity}_collisions": count(severities == severity) for severity in _COUNTED}
    return Collisions(pl.DataFrame({"collisions": count(found >= 0), **by_severity}), years, notes)


def _read(path: Path) -> tuple[np.ndarray, pl.DataFrame, str]:
    """The points, the file's `year` and `severity` as text, and its own name for the latter."""
    if is_layer(path):
        layer = read_layer(path)
        points = shapely.centroid(shapes_of(layer))
        present = {plain(column): column for column in layer.columns}
        headers = {
            ours: present[found]
            for ours, spellings in _DETAILS.items()
            if (found := next((spelling for spelling in spellings if spelling in present), None))
        }
        frame = layer.select(**headers)
    else:
        table = read_table(path, _PLACE | _DETAILS, required=_PLACE)
        lon, lat = (table.numbers(axis, kind="degrees").to_numpy() for axis in _PLACE)
        points = np.where(np.isnan(lon + lat), None, shapely.points(np.nan_to_num(lon), np.nan_to_num(lat)))
        headers = dict(table.headers)
        frame = table.frame
    details = frame.select(pl.col(name).cast(pl.String) for name in _DETAILS if name in headers)
    return points, details, headers.get("severity", "")


def _years(written: pl.Series) -> pl.Series:
    text = pl.col("text")
    spelled = text.str.extract(r"(?:^|\D)((?:19|20)\d\d)(?:\D|$|\d{4}$)").cast(pl.Int32)
    serial_day = text.str.extract(r"^([3-5]\d{4})(?:[.,]\d+)?$").cast(pl.Int32)  # A spreadsheet's number for a date.
    counted = (pl.date(1899, 12, 30) + pl.duration(days=serial_day)).dt.year()
    return written.to_frame("text").select(pl.coalesce(counted, spelled)).to_series()


def _severities(written: pl.Series, *, is_coded: bool) -> pl.Series:
    text = pl.col("text").str.to_lowercase().str.replace(r"[.,]0+$", "")
    text = text.str.replace_all(r"[\W_]+", " ").str.strip_chars()
    readings: list[pl.Expr] = [
        pl.when(text.str.contains(pattern)).then(pl.lit(name)) for name, pattern in _SEVERITY_WORDS.items()
    ]
    if is_coded:
        readings.append(text.replace_strict(_CODES, default=None))
    return written.to_frame("text").select(pl.coalesce(*readings, pl.lit("unrated"))).to_series()
