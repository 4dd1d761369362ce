"""The file of corrections: which segments and crossings each of its rows means."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.city.names import Names, plain
from laneplan.tasks.files.headers import fold
from laneplan.tasks.files.positions import find_shapes
from laneplan.tasks.files.survey import Instructions, Survey
from laneplan.tasks.graph.street_map import StreetMap, of_dimension

_HEADERS = {
    "stress": ("stress", "lts", "level"),
    "id": ("segment id", "crossing id", "id"),
    "name": ("name", "street", "street name", "road", "crossing"),
}


class Corrections:
    """A row means what its id says, or else its shape or position, or else its name. The more exact row prevails.

    Raises `InputError` for a file without levels, and for a level other than 1 to 4.
    """

    def __init__(self, path: Path, settings: StreetSettings, segments: pl.DataFrame):
        self._survey = Survey.of(path, Instructions("[streets]", settings, ("corrections_table",)))
        self._streets = StreetMap(segments)
        self._levels = self._read_levels()
        self._ids = self._text("id").str.replace_all(r"\.0+$|[, ]", "").cast(pl.Int64, strict=False).to_list()
        self._names = self._text("name").to_list()
        shapes = find_shapes(self._survey, self._streets.bounds)
        self._shapes = np.full(self._survey.height, None) if shapes is None else shapes
        self._survey.settle()
        self._used: set[int] = set()

    def of_segments(self) -> dict[int, int]:
        """The level of each segment that is named, drawn or listed."""
        segments = self._streets.segments
        ids = segments["segment_id"]
        by_name: dict[str, list[int]] = {}
        for name, members in segments.drop_nulls("name").group_by("name").agg("segment_id").rows():
            by_name.setdefault(plain(name), []).extend(members)

        def drawn(shape: shapely.Geometry) -> list[int]:
            lines = of_dimension(np.array([shape]), 1)
            areas = of_dimension(np.array([shape]), 2)
            if len(lines):
                return ids.filter(self._streets.along(lines)[0]).to_list()
            if len(areas):
                return ids.filter((self._streets.within(areas) >= 0) & (segments["kind"] == "street")).to_list()
            return []

        return self._resolved(set(ids), by_name, [[] if shape is None else drawn(shape) for shape in self._shapes])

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
        levels = self._resolved(set(crossings["crossing_id"]), by_name, marked)

        for row in self._unused():
            if self._names[row] and self._ids[row] is None and self._shapes[row] is None:
                known = Names([*self._streets.segments["name"], *crossings["name"]], "street or crossing")
                known.find(self._names[row], self._survey.path, self._survey.place(row))
        return levels

    def notes(self) -> list[str]:
        """What was set aside. Raises `InputError` if that is every row."""
        survey = self._survey
        if survey.height and not self._used:
            remedy = "Give each row an id of this network, a name, a line along a street, or a point on a crossing."
            raise InputError("none of its rows is a street or a crossing", remedy, survey.path)
        survey.set_aside(survey.lines.gather(self._unused()), "the network has no such street or crossing")
        return survey.reading.notes

    def _unused(self) -> list[int]:
        return [row for row in range(self._survey.height) if row not in self._used]

    def _resolved(self, ids: set[int], by_name: dict[str, list[int]], by_shape: list[list[int]]) -> dict[int, int]:
        meant = []
        for row in self._unused():
            if self._ids[row] in ids:
                meant.append((2, row, [self._ids[row]]))
            elif self._shapes[row] is not None:
                meant.append((1, row, by_shape[row]))
            elif self._names[row] and self._ids[row] is None:  # Beside an id, a name is only a label.
                meant.append((0, row, by_name.get(plain(self._names[row]), [])))
        self._used.update(row for _, row, found in meant if found)
        return {one: self._levels[row] for _, row, found in sorted(meant) for one in found}

    def _text(self, role: str) -> pl.Series:
        """The first of the role's columns that is filled in each row."""
        survey = self._survey
        headers = [fold(header) for header in _HEADERS[role]]
        headed = sorted(survey.free(lambda c: fold(c.header) in headers), key=lambda c: headers.index(fold(c.header)))
        columns = survey.choose_all(role, f"{role} of each row", lambda: headed)
        blank = pl.repeat(None, survey.height, dtype=pl.String, eager=True)
        return pl.select(pl.coalesce(*map(survey.filled, columns), blank)).to_series()

    def _read_levels(self) -> list[int]:
        survey = self._survey
        text = self._text("stress")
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
