"""A file whose rows mean streets: by id, by shape or by name."""

from collections.abc import Sequence

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.tasks.network.graph.street_map import StreetMap, of_dimension
from laneplan.tasks.reading.city.names import plain
from laneplan.tasks.reading.files.headers import fold
from laneplan.tasks.reading.files.positions import find_shapes
from laneplan.tasks.reading.files.survey import Survey

_ID_HEADERS = ("segment id", "crossing id", "id")
_NAME_HEADERS = ("name", "street", "street name", "road", "crossing")


class StreetRows:
    """A row means what its id says, or else its shape or position, or else its name. The more exact row prevails."""

    def __init__(self, survey: Survey, segments: pl.DataFrame):
        self._survey = survey
        self._streets = StreetMap(segments)
        ids = self._text("id", _ID_HEADERS).str.replace_all(r"\.0+$|[, ]", "")
        self._ids = ids.cast(pl.Int64, strict=False).to_list()
        self._names = self._text("name", _NAME_HEADERS).to_list()
        shapes = find_shapes(survey, self._streets.bounds)
        self._shapes = np.full(survey.height, None) if shapes is None else shapes
        survey.settle()
        self._used: set[int] = set()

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
        return {one: row for _, row, found in sorted(meant) for one in found}

    def _text(self, role: str, usual_headers: Sequence[str]) -> pl.Series:
        """The first of the role's columns that is filled in each row."""
        survey = self._survey
        headers = [fold(header) for header in usual_headers]
        headed = sorted(survey.free(lambda c: fold(c.header) in headers), key=lambda c: headers.index(fold(c.header)))
        columns = survey.choose_all(role, f"{role} of each row", lambda: headed)
        blank = pl.repeat(None, survey.height, dtype=pl.String, eager=True)
        return pl.select(pl.coalesce(*map(survey.filled, columns), blank)).to_series()

    def _rows_of_segments(self) -> dict[int, int]:
        """The row of each segment that is named, drawn or listed."""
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

        known = set(ids)
        by_shape = [
            [] if shape is None or given in known else drawn(shape)
            for given, shape in zip(self._ids, self._shapes, strict=True)
        ]
        return self._resolved(known, by_name, by_shape)
