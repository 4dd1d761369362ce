"""GPX tracks, as a table of points."""

import re
from typing import NoReturn
from xml.parsers import expat

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.files.tables import Table

MAX_DEPTH = 32

_NOT_CYCLING = re.compile(r"(?i)run|walk|hik|swim|driv|ski|^car$|virtual|indoor")
_COLUMNS = ("recording", "lon", "lat", "time")


class _Tracks:
    """Collects the points of tracks while the parser streams through the file."""

    def __init__(self, file: str):
        self.file = file
        self.path: list[str] = []
        self.text: list[str] = []
        self.columns: dict[str, list[str | None]] = {name: [] for name in _COLUMNS}
        self.track = 0
        self.other_sports: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2].lower()
        self.path.append(name)
        self.text.clear()
        if len(self.path) > MAX_DEPTH:
            raise InputError(f"the XML is nested more than {MAX_DEPTH} deep", "Export the tracks again.", self.file)
        if name in ("trk", "rte"):
            self.track += 1
        elif name in ("trkpt", "rtept"):
            values = (str(self.track), attributes.get("lon"), attributes.get("lat"), None)
            for column, value in zip(self.columns.values(), values, strict=True):
                column.append(value)

    def end(self, tag: str) -> None:
        name = self.path.pop()
        if name == "time" and self.path[-1:] in (["trkpt"], ["rtept"]):
            self.columns["time"][-1] = "".join(self.text).strip() or None
        elif name == "type" and self.path[-1:] == ["trk"] and _NOT_CYCLING.search("".join(self.text)):
            self.other_sports.append(str(self.track))

    def refuse_entities(self, *declaration: object) -> NoReturn:
        raise InputError("it declares XML entities, which GPX does not use", "Export the tracks again.", self.file)


def gpx_table(data: bytes, file: str) -> Table:
    """A row a point, with each track as a `recording`. `data` is UTF-8, whatever it declares."""
    tracks = _Tracks(file)
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = tracks.start, tracks.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = tracks.text.append, tracks.refuse_entities
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        cause = f"the GPX is malformed or cut short ({expat.ErrorString(error.code)})"
        raise InputError(cause, "Export or copy it again.", file, f"line {error.lineno}") from None
    frame = pl.DataFrame(tracks.columns, dict.fromkeys(_COLUMNS, pl.String)).with_row_index("line", 1)
    if frame["time"].null_count() == frame.height:
        cause = "its points have no times, as in a planned route" if frame.height else "it holds no track"
        raise InputError(cause, "Export the recorded ride, with its times.", file)
    sport = pl.when(pl.col("recording").is_in(tracks.other_sports)).then(pl.lit("other"))
    headers = {name: name for name in ("lon", "lat", "time", "vehicle_type")}
    return Table(frame.with_columns(vehicle_type=sport), file, headers, unit="point")
