"""Garmin's Training Center XML. Its activities are recordings; its courses are plans, and are passed over."""

import re

from laneplan.models.delivery import Batch, Delivery
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.format import HEAD_BYTES, Format
from laneplan.tasks.reading.ingest.ride_files.formats.tracks import Tracks, stream_xml

_ROOT = re.compile(rb"(?i)<(\w+:)?TrainingCenterDatabase[\s>]")
_FIELDS = ("longitudedegrees", "latitudedegrees", "time")


class _Tcx(Tracks):
    def __init__(self) -> None:
        super().__init__()
        self._point: dict[str, str] = {}

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "activity":
            self.track += 1
            self.sports[self.track] = attributes.get("Sport", "")
        elif name == "trackpoint":
            self._point.clear()

    def end(self, path: list[str], text: str) -> None:
        if path[-1] in _FIELDS:
            self._point[path[-1]] = text
        elif path[-1] == "trackpoint" and "activity" in path and "latitudedegrees" in self._point:
            self.add(*map(self._point.get, _FIELDS))  # Others are readings of the pulse or the cadence.


def _recognises(data: bytes) -> bool:
    head = data[:HEAD_BYTES].lstrip()
    return head.startswith(b"<") and bool(_ROOT.search(head))


def _read(data: bytes, context: Context) -> Delivery:
    tracks = _Tcx()
    stream_xml(data, context, tracks.start, tracks.end)
    if tracks.track and not tracks.points:
        context.reading.append("Holds: an activity without positions, and so no ride")
        return context.delivery(Batch())
    return tracks.delivery(context)


FORMAT = Format("TCX", _recognises, _read, shorten=lambda beginning, member: beginning)
