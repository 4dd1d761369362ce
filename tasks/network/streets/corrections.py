"""A planner's own levels of stress: which segments and crossings each row of their file means, and what follows."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.network.streets.street_rows import StreetRows
from laneplan.tasks.network.streets.stress import suited_facility
from laneplan.tasks.reading.city.names import Names, plain
from laneplan.tasks.reading.files.survey import Instructions, Survey


class Corrections(StreetRows):
    """Raises `InputError` for a file without levels, and for a level other than 1 to 4."""

    def __init__(self, path: Path, settings: StreetSettings, segments: pl.DataFrame):
        self._survey = Survey.of(path, Instructions("[streets]", settings, ("corrections_table",)))
        self._levels = self._read_levels()
        super().__init__(self._survey, segments)

    def of_segments(self) -> dict[int, int]:
        """The level of each segment that is named, drawn or listed."""
        return {segment_id: self._levels[row] for segment_id, row in self._rows_of_segments().items()}

    def of_crossings(self, crossings: pl.DataFrame) -> dict[int, int]:
        """The level of each crossing that is named, marked by a point or listed. Call it after `of_segments`.

        Raises `InputError` for a name that is neither a street's nor a crossing's.
        """
        by_name: dict[str, list[int]] = {}
        for crossing in crossings.select("crossing_id", "name", "street", "side_street").rows(named=True):
            for name in _spellings(crossing):
                by_name.setdefault(name, []).append(crossing["crossing_id"])
        marked: list[list[int]] = [[] for _ in self._shapes]
        points = np.flatnonzero(shapely.get_dimensions(self._shapes) == 0)
        if crossings.height and len(points):
            nearest = StreetMap(crossings).nearest(self._shapes[points], np.ones(crossings.height, bool))
            for row, found in zip(points[nearest >= 0], nearest[nearest >= 0], strict=True):
                marked[row] = [crossings["crossing_id"][int(found)]]
        rows = self._resolved(set(crossings["crossing_id"]), by_name, marked)

        for row in self._unused():
            if self._names[row] and self._ids[row] is None and self._shapes[row] is None:
                known = Names([*self._streets.segments["name"], *crossings["name"]], "street or crossing")
                known.find(self._names[row], self._survey.path, self._survey.place(row))
        return {crossing_id: self._levels[row] for crossing_id, row in rows.items()}

    def _read_levels(self) -> list[int]:
        survey = self._survey
        text = self._text("stress", ("stress", "lts", "level"))
        if survey.height and not text.count():
            survey.ask_for_column("stress", "no column holds the levels of stress")
            survey.settle()
        levels = text.str.extract(r"(?i)^(?:lts ?)?([1-4])(?:[.,]0+)?$").cast(pl.Int8)
        if levels.has_nulls():
            row = levels.is_null().arg_true()[0]
            cause = f'"{text[row] or ""}" is not a level of stress'
            raise InputError(cause, "Write 1, 2, 3 or 4.", survey.path, survey.place(row))
        return levels.to_list()


def _spellings(crossing: dict) -> set[str]:
    """Its name, and the road with either side street in either order."""
    names = {crossing["name"]}
    if crossing["street"] and crossing["side_street"]:
        for side in crossing["side_street"].split(" and "):
            pairs = ((crossing["street"], side), (side, crossing["street"]))
            names |= {joint.join(pair) for pair in pairs for joint in (" at ", " and ", " & ")}
    return set(map(plain, names))


def corrected(frame: pl.DataFrame, levels: Mapping[int, int]) -> pl.DataFrame:
    """Segments or crossings with today's stress set by id. Ids that the frame lacks are passed over.

    A street's other levels follow. None is lower than that of the facility which is there, paint takes away as many
    levels as before where the street has become worse, and it never makes a street worse.
    """
    key = "crossing_id" if "crossing_id" in frame.columns else "segment_id"
    level = pl.col(key).replace_strict(dict(levels), default=None, return_dtype=pl.Int8)
    frame = frame.with_columns(stress=pl.coalesce(level, "stress"))
    if key == "crossing_id":
        return frame

    facility = pl.col("facility")
    bare = pl.col("bare_stress")
    painted = pl.col("painted_stress")
    is_bare = facility.is_in(["none", "shared"]) | ((facility == "calmed") & ~pl.col("can_be_calmed"))
    new_bare = pl.when(is_bare).then(level).otherwise(pl.max_horizontal(bare, level))
    new_painted = (
        pl.when(is_bare)
        .then(pl.min_horizontal(painted + (level - bare).clip(0), level))
        .when(facility == "painted")
        .then(level)
        .otherwise(pl.max_horizontal(painted, level))
    )
    is_changed = level.is_not_null() & bare.is_not_null()
    frame = frame.with_columns(
        bare_stress=pl.when(is_changed).then(new_bare).otherwise(bare),
        painted_stress=pl.when(is_changed).then(new_painted).otherwise(painted),
    )
    return frame.with_columns(suited_facility=pl.when(is_changed).then(suited_facility()).otherwise("suited_facility"))
