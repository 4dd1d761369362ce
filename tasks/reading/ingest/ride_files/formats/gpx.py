"""GPX tracks."""

import re

from laneplan.models.delivery import Delivery
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.format import HEAD_BYTES, Format
from laneplan.tasks.reading.ingest.ride_files.formats.tracks import Tracks, stream_xml

_ROOT = re.compile(rb"(?i)<(\w+:)?gpx[\s>]")
_POINTS = ("trkpt", "rtept")
_STRAVA_RIDES = ("1", "18")  # Strava numbers its sports. These are a ride and an e-bike ride; 9 is a run.


class _Gpx(Tracks):
    creator = ""
    sport = ""  # Some apps state one for the whole file.

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in _POINTS:
            self.points.append([self.track, attributes.get("lon"), attributes.get("lat"), None])
        elif name in ("trk", "rte"):
            self.track += 1
            self.sports[self.track] = self.sport
        elif name == "gpx":
            self.creator = attributes.get("creator", "").lower()

    def end(self, path: list[str], text: str) -> None:
        if len(path) < 2 or not text:
            return
        parent, name = path[-2:]
        if name == "time" and parent in _POINTS:
            self.points[-1][-1] = text
        elif name == "activity" and "metadata" in path:
            self.sport = text
        elif (parent, name) == ("trk", "type") or (name == "activity" and "trk" in path):
            self.sports[self.track] = self._named(text)
        elif (parent, name) == ("trk", "name") and "runkeeper" in self.creator:
            self.sports[self.track] = text.split()[0]

    def _named(self, sport: str) -> str:
        if sport.isdigit() and "strava" in self.creator:
            return "cycling" if sport in _STRAVA_RIDES else "other"
        return sport


def _recognises(data: bytes) -> bool:
    head = data[:HEAD_BYTES].lstrip()
    return head.startswith(b"<") and bool(_ROOT.search(head))


def _read(data: bytes, context: Context) -> Delivery:
    tracks = _Gpx()
    stream_xml(data, context, tracks.start, tracks.end)
    return tracks.delivery(context)


FORMAT = Format("GPX", _recognises, _read, shorten=lambda beginning, member: beginning)
