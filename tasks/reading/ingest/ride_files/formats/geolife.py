"""GeoLife's PLT tracks, whose times are in UTC, and the labels.txt that says how a user travelled when."""

import io
import re
from datetime import datetime
from pathlib import PurePosixPath

import polars as pl

from laneplan.models.delivery import Batch, Delivery
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.format import Format, whole_lines
from laneplan.tasks.reading.ingest.ride_files.formats.tracks import read_tracks

_TRACK = re.compile(rb"(?i)\s*geolife trajectory")
_LABELS = re.compile(rb"\s*Start Time\tEnd Time\tTransportation Mode")
_TIME = r"(\d{4})\D(\d\d)\D(\d\d) (\d\d):(\d\d):(\d\d)"
_HEADER_LINES = 6

Label = tuple[datetime, datetime, str]


def labels_key(track_key: str) -> str:
    """Where the labels of a track are: USER/labels.txt, for USER/Trajectory/TIME.plt."""
    return str(PurePosixPath(track_key).parent.parent / "labels.txt")


def read_labels(data: bytes) -> list[Label]:
    """The start, the end and the mode of each labelled stretch."""
    labels = []
    for *numbers, mode in re.findall(rf"{_TIME}\t{_TIME}\t(\w+)", data.decode(errors="replace")):
        year, month, day, hour, minute, second = map(int, numbers[:6])
        try:
            start = datetime(year, month, day, hour, minute, second)
            year, month, day, hour, minute, second = map(int, numbers[6:])
            labels.append((start, datetime(year, month, day, hour, minute, second), mode))
        except ValueError:
            continue
    return sorted(labels)


def _read(data: bytes, context: Context) -> Delivery:
    if _LABELS.match(data):
        context.reading.append("Holds: the modes of travel of the tracks beside it")
        return context.delivery(Batch())
    lines = [line.strip() for line in io.StringIO(data.decode().lstrip(), newline=None)][_HEADER_LINES:]
    cells = pl.Series("cells", [line for line in lines if line], pl.String).str.split_exact(",", 6).struct.unnest()
    points = cells.select(lat="field_0", lon="field_1", time=pl.format("{}T{}Z", "field_5", "field_6"))
    if labels := context.ask("labels"):
        points = points.with_columns(sport=_modes(points["time"], labels))
    return read_tracks(points, context)


def _modes(times: pl.Series, labels: list[Label]) -> pl.Series:
    """The mode at each time, or null where no label covers it."""
    stretches = pl.DataFrame(labels, ["start", "end", "mode"], orient="row")
    points = times.str.to_datetime("%Y-%m-%dT%H:%M:%SZ", time_unit="us", strict=False).to_frame("time")
    points = points.with_row_index().sort("time").join_asof(stretches, left_on="time", right_on="start").sort("index")
    return points.select(pl.when(pl.col("time") <= pl.col("end")).then("mode")).to_series()


FORMAT = Format("GeoLife", lambda data: _TRACK.match(data) or _LABELS.match(data), _read, shorten=whole_lines)
