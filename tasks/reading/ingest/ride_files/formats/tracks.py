"""What the formats of apps and devices share: tracks of points, each of some sport, and XML read as a stream."""

from collections.abc import Callable
from typing import NoReturn
from xml.parsers import expat

import polars as pl

from laneplan.models.delivery import Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.tables.points import read_points

MAX_DEPTH = 32


class Tracks:
    """The points of a file, as they are found. `sports` names the sport of each track that states one."""

    def __init__(self) -> None:
        self.track = 0
        self.sports: dict[int, str] = {}
        self.points: list[list] = []  # The track's number, then the longitude, latitude and time as text.

    def add(self, lon: object, lat: object, time: object = None) -> None:
        self.points.append([self.track, *(None if value is None else str(value) for value in (lon, lat, time))])

    def delivery(self, context: Context) -> Delivery:
        schema = {"recording": pl.Int64(), "lon": pl.String(), "lat": pl.String(), "time": pl.String()}
        frame = pl.DataFrame(self.points, schema, orient="row")
        sports = pl.DataFrame(list(self.sports.items()), {"recording": pl.Int64, "sport": pl.String}, orient="row")
        return read_tracks(frame.join(sports, on="recording", how="left", maintain_order="left"), context)


def read_tracks(points: pl.DataFrame, context: Context) -> Delivery:
    """The rides in `lon`, `lat` and `time`, which may have a `recording` and a `sport`."""
    if points["time"].null_count() == points.height:
        cause = "its points have no times, as in a planned route" if points.height else "it holds no track"
        raise InputError(cause, "Export the recorded ride, with its times.", context.key)
    headers = {name: name for name in points.columns if name != "recording"}
    table = Table(points.with_row_index("line", 1), context.key, headers, unit="point")
    return context.delivery(read_points(table, context))


def stream_xml(
    data: bytes,
    context: Context,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[list[str], str], None],
) -> None:
    """Call `start` with each element's name and attributes, and `end` with its path and text.

    Names are in lower case and without their namespace. `data` is UTF-8, whatever it declares.
    """
    path: list[str] = []
    text: list[str] = []

    def on_start(tag: str, attributes: dict[str, str]) -> None:
        path.append(tag.rpartition(":")[2].lower())
        text.clear()
        if len(path) > MAX_DEPTH:
            raise InputError(f"the XML is nested more than {MAX_DEPTH} deep", "Export the tracks again.", context.key)
        start(path[-1], attributes)

    def on_end(tag: str) -> None:
        end(path, "".join(text).strip())
        path.pop()

    def refuse_entities(*declaration: object) -> NoReturn:
        raise InputError("it declares XML entities, which tracks do not use", "Export the tracks again.", context.key)

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler = on_start
    parser.EndElementHandler = on_end
    parser.CharacterDataHandler = text.append
    parser.EntityDeclHandler = refuse_entities
    try:
        parser.Parse(data.lstrip(), not context.partial)
    except expat.ExpatError as error:
        cause = f"the XML is malformed or cut short ({expat.ErrorString(error.code)})"
        raise InputError(cause, "Export or copy it again.", context.key, f"line {error.lineno}") from None
