"""Nominatim's search and Geofabrik's downloads on loopback, as their documents describe them."""

import hashlib
import json
import re
import socket
from dataclasses import dataclass, field

import shapely
from shapely.geometry import mapping

from laneplan.tasks.simulation.feeds.loopback import Response


def closed_port():
    """An address on this computer at which nothing listens."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"http://127.0.0.1:{listener.getsockname()[1]}"


def search_result(name, outline, category="boundary", country="de"):
    """One place in the format jsonv2. A point gets a box around it, as Nominatim gives one."""
    west, south, east, north = (outline if outline.area else outline.buffer(0.02)).bounds
    return {
        "licence": "Data © OpenStreetMap contributors, ODbL 1.0.",
        "category": category,
        "display_name": name,
        "address": {"country_code": country},
        "boundingbox": [str(degrees) for degrees in (south, north, west, east)],
        "geojson": mapping(outline),
    }


@dataclass
class MapServices:
    places: dict  # Search results, by the name that is asked for.
    regions: dict  # A box and the bytes of an extract, by the region's id.
    faults: list = field(default_factory=list)  # Functions that each change one answer with an extract.
    requests: list = field(default_factory=list)

    def asked(self, ending):
        return [request for request in self.requests if request.path.endswith(ending)]

    def __call__(self, request):
        self.requests.append(request)
        if not request.headers["user-agent"].startswith("laneplan/"):
            return Response(403)
        if request.path == "/search":
            return Response(200, json.dumps(self.places.get(request.query["q"], [])).encode())
        if request.path == "/index-v1.json":
            return Response(200, json.dumps({"type": "FeatureCollection", "features": self._index()}).encode())
        found = re.fullmatch(r"/(.+)-(latest|260101)\.osm\.pbf(\.md5)?", request.path)
        if not found or found[1] not in self.regions:
            return Response(404)
        region, version, is_sum = found.groups()
        _, content = self.regions[region]
        if is_sum:
            return Response(200, f"{hashlib.md5(content).hexdigest()}  {region}-latest.osm.pbf\n".encode())
        if version == "latest":
            return Response(302, headers={"Location": f"/{region}-260101.osm.pbf"})
        response = _part(content, request.headers.get("range"))
        return self.faults.pop(0)(response) if self.faults else response

    def _index(self):
        """Its addresses are relative, so that no test can be led to the real server."""
        return [
            {
                "type": "Feature",
                "properties": {"id": region, "name": region.title(), "urls": {"pbf": f"{region}-latest.osm.pbf"}},
                "geometry": mapping(shapely.MultiPolygon([shapely.box(*box)])),
            }
            for region, (box, _) in self.regions.items()
        ]


def _part(content, asked_range):
    if asked_range is None:
        return Response(200, content)
    first = int(re.fullmatch(r"bytes=(\d+)-", asked_range)[1])
    if first >= len(content):
        return Response(416, headers={"Content-Range": f"bytes */{len(content)}"})
    return Response(206, content[first:], {"Content-Range": f"bytes {first}-{len(content) - 1}/{len(content)}"})


def broken_off(response):
    """Half of the body, and then the connection closes."""
    headers = {**response.headers, "Content-Length": str(len(response.body)), "Connection": "close"}
    return Response(response.status, response.body[: len(response.body) // 2], headers)
