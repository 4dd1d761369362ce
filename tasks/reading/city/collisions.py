"""The collisions that involve a cyclist, counted on the nearest street, with their years and severities."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.readings import Reading
from laneplan.models.settings import CitySettings
from laneplan.tasks.network.graph.street_map import REACH_M, StreetMap
from laneplan.tasks.reading.city.casualties import Casualties
from laneplan.tasks.reading.files.codes import plain_years
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.positions import ask_for_positions, find_shapes, position_words
from laneplan.tasks.reading.files.survey import Instructions, Survey, share

_COUNTED = ("fatal", "serious", "slight", "unrated")
_FIRST_YEAR = 1971  # Databases write 1899, 1900 or 1970 for a date that is missing.
_STRAY_SHARE = 0.01
_GAP_YEARS = 10
_MOST_IN_A_ROW = 10_000
_YEAR = pl.col("year")


@dataclass(frozen=True)
class Collisions:
    counts: pl.DataFrame
    """A row a segment, with `collisions`, and those of them that are fatal, serious, slight and unrated."""
    years: tuple[int, int] | None
    """The file's first and last year."""
    notes: list[str]
    reading: Reading


def read_collisions(path: Path, streets: StreetMap, city: CitySettings | None = None) -> Collisions:
    """The cyclists' collisions on each segment.

    Parameters
    ----------
    path
        A table or layer with a row for each collision, for each person in one, or for each position with their number.
    streets
        The network.
    city
        The settings that say how to read it.

    Raises
    ------
    InputError
        If the file cannot be read, or none of it lies on the streets. It is an `Unanswered` if the settings have to
        say more.
    """
    survey = Survey.of(path, Instructions("[city]", city or CitySettings(), ("collisions_table",)), may_be_empty=True)
    if not survey.height:  # A small town may have had none.
        names = ["collisions", *(f"{severity}_collisions" for severity in _COUNTED)]
        return Collisions(
            pl.DataFrame(np.zeros((streets.segments.height, len(names)), int), names), None, [], survey.settle()
        )
    shapes = find_shapes(survey, streets.bounds)
    if shapes is None:
        ask_for_positions(survey)
    rows, years = _cyclists_collisions(survey, shapes)
    survey.settle()
    assert shapes is not None
    if rows.is_empty():
        remedy = "Under collisions_table, say which columns or codes mark them, or set only_cyclists if all do."
        raise InputError("none of its collisions involves a cyclist", remedy, path)

    is_placed = ~shapely.is_missing(shapes)[rows["row"].to_numpy()]
    survey.set_aside(rows.filter(~is_placed)["line"], "there is no position")
    points = shapely.centroid(shapes[rows.filter(is_placed)["row"].to_numpy()])
    found = streets.nearest(points, (streets.segments["kind"] == "street").to_numpy())
    if not (found >= 0).any():
        remedy = "Check that it is of this city, and the columns and the coordinate system under collisions_table."
        raise InputError(f"no collision lies within {REACH_M:.0f} m of a street", remedy, path)
    rows = rows.filter(is_placed).with_columns(segment=found)
    _describe(rows, points, survey)

    def count(which: pl.DataFrame) -> np.ndarray:
        return np.bincount(which["segment"], which["count"], streets.segments.height).astype(int)

    rows = rows.filter(pl.col("segment") >= 0)
    by_severity = {f"{severity}_collisions": count(rows.filter(severity=severity)) for severity in _COUNTED}
    counts = pl.DataFrame({"collisions": count(rows), **by_severity})
    return Collisions(counts, years, [f"{note}." for note in survey.reading.notes], survey.settle())


def _cyclists_collisions(survey: Survey, shapes: np.ndarray | None) -> tuple[pl.DataFrame, tuple[int, int] | None]:
    """A row for each collision with its first `row` and `line`, its `year`, `severity` and `count`; and the years."""
    counted = survey.choose("count", "numbers of collisions", lambda: _count_columns(survey))
    casualties = Casualties(survey, counted)
    involved, mentions = casualties.cyclists()
    rows = pl.DataFrame({"line": survey.lines, "involved": involved, "mentions": mentions}).with_row_index("row")
    rows = rows.with_columns(
        severity=casualties.severities(involved), count=survey.numbers(counted) if counted else pl.lit(1.0)
    )
    rows = rows.with_columns(lon=0.0 if shapes is None else shapely.get_x(shapely.centroid(shapes)).round(3))
    is_number = pl.col("count").is_between(0, _MOST_IN_A_ROW).fill_null(False)
    survey.set_aside(rows.filter(~is_number)["line"], "the number of collisions is missing or impossible")
    rows, years = _with_years(rows, survey)
    rows = _by_collision(rows.filter(is_number), survey)
    kept = rows.filter("involved")
    is_still_asked = kept.is_empty() and bool(survey.reading.queries)
    if kept.height < rows.height and not is_still_asked:
        others = rows.height - kept.height
        survey.note(
            f"{others:,} of the {rows.height:,} collisions in {survey.path.name} involve no cyclist, and are left out"
        )
    return kept, years


def _count_columns(survey: Survey) -> list[Column]:
    """Such as `crashes` or `crash count`, but not `crash number`. Those of cyclists come first."""

    def counts_collisions(column: Column) -> bool:
        if column.shape != "number" or column.has(
            "other_mode", "fatal", "serious", "slight", "injured", "measure", "per"
        ):
            return False
        is_headed_so = column.has("collisions") or (column.has("collision") and column.has("count", "total"))
        is_headed_so = is_headed_so and not column.has("vehicle", "person", "year")
        return (is_headed_so or column.says_only("count")) and min(column.numbers, default=0) < _MOST_IN_A_ROW

    return sorted(
        survey.free(counts_collisions), key=lambda column: (not column.has("cyclist"), not column.has("total"))
    )


def _by_collision(rows: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """The rows of the persons in one collision become one, with the gravest injury of its cyclists.

    They share their year and their position too, since some files number each year anew, or write 0 for any unknown id.
    """

    def names_collisions(column: Column) -> bool:
        is_headed_so = (
            column.has("collision") and column.has("id") and not column.has("type", "severity", "person", "vehicle")
        )
        is_id = is_headed_so and not column.is_time and not re.search(r"(?i)code|cod$", column.header)
        return is_id and survey.text(column).n_unique() >= survey.text(column).count() / 6

    column = survey.choose("collision_id", "ids of collisions", lambda: survey.free(names_collisions))
    if column is None:
        return rows
    ids = survey.filled(column).gather(rows["row"])
    is_rounded = ids.str.contains(r"^\d[.,]\d+E\+\d+$")  # By a spreadsheet, so that different ids have become equal.
    rows = rows.with_columns(
        id=pl.when(~is_rounded).then(ids).otherwise(None).fill_null("row " + pl.col("row").cast(str))
    )
    severity = pl.col("severity")
    is_of_a_cyclist = pl.col("mentions") == pl.col("mentions").max()  # The type of collision names one in every row.
    collisions = rows.group_by("id", "year", "lon", maintain_order=True).agg(
        pl.col("row", "line", "count").first(),
        pl.col("involved").any(),
        severity=severity.filter(is_of_a_cyclist).max(),
    )
    if collisions.height < rows.height:
        survey.say(f"Its {rows.height:,} rows are of the persons or vehicles in {collisions.height:,} collisions")
    return collisions


def _with_years(rows: pl.DataFrame, survey: Survey) -> tuple[pl.DataFrame, tuple[int, int] | None]:
    """The years are those of the whole file, since one in which no cyclist was hurt counts too."""

    def holds_years(column: Column) -> bool:
        is_headed_so = column.has("year", "date") or column.shape in ("date", "datetime")
        if (
            not is_headed_so
            or column.has("note", "vehicle", "part", "person")
            or re.search(r"(?i)model|nais", column.header)
        ):
            return False
        return share(_years(pl.Series(column.values, dtype=pl.String), column).is_not_null()) >= 0.5

    def guesses() -> list[Column]:
        columns = survey.free(holds_years)
        return sorted(columns, key=lambda c: (c.has("unknown") and not c.has("collision"), not c.has("year")))

    column = survey.choose("year", "years", guesses)
    if column is None:
        survey.say("It has no years, so an appraisal values its collisions only if collision_years is set")
        return rows.with_columns(year=pl.lit(None, pl.Int32)), None
    rows = rows.with_columns(year=_years(survey.text(column), column))
    is_placeholder = (_YEAR < _FIRST_YEAR) | (datetime.now(UTC).year + 1 < _YEAR)
    tally = rows.filter(~is_placeholder).group_by("year").len().sort("year")
    is_stray = _is_stray(tally)
    is_wrong = (is_placeholder | _YEAR.is_in(tally.filter(is_stray)["year"].implode())).fill_null(False)
    survey.set_aside(rows.filter(is_wrong)["line"], "the date is a placeholder, or lies far from all others")
    if lacking := rows["year"].null_count():
        survey.note(f"{lacking:,} of the collisions in {survey.path.name} have no year that can be read")
    known = tally.filter(~is_stray)["year"].to_list()
    return rows.filter(~is_wrong), (known[0], known[-1]) if known else None


def _is_stray(tally: pl.DataFrame) -> pl.Series:
    """For each `year`: whether it has next to none of the rows and comes before the bulk, or is alone beyond a gap."""
    count = pl.col("len")
    is_before_the_bulk = count.cum_max() < _STRAY_SHARE * count.max()
    run = (_YEAR.diff() > _GAP_YEARS).fill_null(False).cum_sum()
    tally = tally.with_columns(run=run)
    is_alone = (count.sum().over("run") == 1) & (count.sum() > 3)
    return tally.select(is_before_the_bulk | is_alone).to_series()


def _years(written: pl.Series, column: Column) -> pl.Series:
    text = pl.col("text")
    spelled = text.str.extract(r"(?:^|\D)((?:18|19|20|99)\d\d)(?:\D|$|\d{4}$)").cast(pl.Int32)
    serial_day = text.str.extract(r"^([3-5]\d{4})(?:[.,]\d+)?$").cast(pl.Int32)  # A spreadsheet's number for a date.
    counted = (pl.date(1899, 12, 30) + pl.duration(days=serial_day)).dt.year()
    milliseconds = text.str.extract(r"^(\d{12,13})$").cast(pl.Int64)  # As ArcGIS exports them.
    short = text.str.extract(
        r"^(\d\d?)$" if column.says_only("year", "collision") else r"^\d\d?[-/. ]\w{1,3}[-/. ](\d\d)\b"
    )
    century = pl.when(short.cast(pl.Int32) < _FIRST_YEAR % 100).then(2000).otherwise(1900)
    years = pl.coalesce(counted, pl.from_epoch(milliseconds, "ms").dt.year(), spelled, short.cast(pl.Int32) + century)
    return plain_years(written).to_frame("text").select(years.cast(pl.Int32)).to_series()


def _describe(rows: pl.DataFrame, points: np.ndarray, survey: Survey) -> None:
    file = survey.path.name

    def total(which: pl.DataFrame) -> int:
        return int(which["count"].sum())

    if elsewhere := total(rows.filter(pl.col("segment") < 0)):
        survey.note(f"{elsewhere:,} of the collisions in {file} lie on no street of the network")
    tally = [f"{total(rows.filter(severity=severity)):,} {severity}" for severity in (*_COUNTED, "harmless")]
    survey.say(f"Its {total(rows):,} collisions of cyclists are {', '.join(tally[:-1])} and {tally[-1]}")
    if unrated := total(rows.filter(severity="unrated")):
        survey.note(
            f"{unrated:,} of the collisions in {file} are not marked as fatal, serious or slight. "
            "An appraisal values them by its unrated_severity"
        )
    if rows.height:
        first = rows.row(0, named=True)
        noun = "collision" if first["count"] == 1 else "collisions"
        what = f"{first['count']:g} {first['severity']} {noun}"
        when = f" in {first['year']}" if first["year"] else ""
        survey.reading.example = f"{survey.place(first['row'])} has {what}{when}, at {position_words(points[0])}"
