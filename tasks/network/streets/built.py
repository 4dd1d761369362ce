"""Lanes that a planner has marked as built. They are laid on finished segments, so that no id changes."""

from pathlib import Path

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.tables import TableSettings
from laneplan.tasks.network.streets.before_opening import prevailing
from laneplan.tasks.network.streets.opening_dates import OPENING, spans_of
from laneplan.tasks.network.streets.street_rows import StreetRows
from laneplan.tasks.network.streets.stress import stress_with
from laneplan.tasks.reading.files.survey import Instructions, Survey

_FACILITIES = ("protected", "painted", "calmed", "shared")


class BuiltLanes(StreetRows):
    """The file of built lanes. Raises `InputError` for a row without a facility or a date."""

    def __init__(self, path: Path, segments: pl.DataFrame):
        super().__init__(Survey.of(path, Instructions("[streets]", TableSettings()), may_be_empty=True), segments)

    def marks(self) -> pl.DataFrame:
        """Each `segment_id` that is meant, with its `new_facility` and its dates."""
        facility = self._text("facility", ("facility",)).str.to_lowercase()
        opened = self._text("opened", ("opened", "opened on", "date"))
        spans = spans_of(opened)
        is_facility = facility.is_in(_FACILITIES).fill_null(False)
        self._check(facility, is_facility, "facility", "Write protected, painted, calmed or shared.")
        self._check(opened, spans["opened_on"].is_not_null(), "date of opening", "Write it as 2024-06-30.")
        rows = self._rows_of_segments()
        of_rows = spans.with_columns(new_facility=facility)[list(rows.values())]
        return of_rows.with_columns(segment_id=pl.Series(list(rows), dtype=pl.Int64))

    def _check(self, cells: pl.Series, is_good: pl.Series, what: str, remedy: str) -> None:
        if not is_good.all():
            row = (~is_good).arg_true()[0]
            raise InputError(f'"{cells[row] or ""}" is no {what}', remedy, self._survey.path, self._survey.place(row))


def with_built(segments: pl.DataFrame, ridden: pl.DataFrame, marks: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The segments and their pieces with the `marks` of `BuiltLanes`. Only a street can get a lane.

    Where the layer of lanes has caught up, and shows that facility or a protected lane, the mark only gives the date.
    """
    today = pl.col("facility")
    is_new = (today != pl.col("new_facility")) & (today != "protected")
    streets = segments.filter(kind="street").select("segment_id", "facility").join(marks, on="segment_id")
    works = streets.select(
        "segment_id",
        *OPENING,
        facility=pl.when(is_new).then("new_facility").otherwise(today),
        facility_before=pl.when(is_new).then(today),
    )
    own = ridden.with_row_index("at").filter(pl.col("beside").is_null()).join(works, on="segment_id", how="semi")
    own = own.update(works, on="segment_id")
    own = own.with_columns(stress=pl.min_horizontal("stress", stress_with(pl.col("facility"))))
    changes = own.select("at", "facility", "stress", "facility_before", *OPENING)
    ridden = ridden.with_row_index("at").update(changes, on="at").drop("at")
    built = prevailing(own, "stress").join(works.select("segment_id", "facility"), on="segment_id")
    return segments.update(built, on="segment_id"), ridden
