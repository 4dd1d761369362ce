"""A town's outline from its name, by Nominatim's search.

Its usage policy asks for at most one request a second, a User-Agent of our own, a cache, and credit.
"""

import json
import time
from dataclasses import dataclass
from typing import Any

import shapely
from filelock import FileLock
from shapely.geometry import shape

from laneplan.models.errors import InputError
from laneplan.tasks.network.downloads.services import Services, Unreachable, fetch, keep
from laneplan.tasks.network.graph.geometry import metres_per_degree

MAX_AREA_KM2 = 20_000
PAUSE_S = 1.0

_QUERY = {
    "format": "jsonv2",
    "addressdetails": 1,
    "polygon_geojson": 1,
    "polygon_threshold": 0.0001,  # Degrees, so about 10 m.
    "limit": 5,
}
_OF_TOWNS = ("boundary", "place")  # Other categories are stations, shops and streets of the same name.


@dataclass(frozen=True)
class Place:
    full_name: str
    """As in "Aachen, Städteregion Aachen, Nordrhein-Westfalen, Deutschland"."""
    country: str | None
    """Its two-letter ISO code."""
    outline: shapely.Geometry
    """In WGS 84."""
    has_boundary: bool
    """False where OpenStreetMap has only a point. The outline is then a box around that."""
    namesakes: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.full_name.partition(",")[0]

    @property
    def area_km2(self) -> float:
        across, up = metres_per_degree(self.outline.centroid.y)
        return self.outline.area * across * up / 1e6


def find_place(name: str, services: Services) -> Place:
    """The best match among towns and districts. A name is looked up only once.

    Raises `InputError` if there is none or it is too large, and `TransientError` if the geocoder does not answer.
    """
    url = f"{services.geocoder_url}/search"
    kept = services.kept_answer("place", url, " ".join(name.casefold().split()))
    with FileLock(services.cache / "geocoder.lock"):  # Commands that run side by side take turns.
        if kept.is_file():
            return _best_match(kept.read_bytes(), name, url)
        answer = _ask(url, name, services)
        place = _best_match(answer, name, url)
        keep(kept, answer)
    return place


def _ask(url: str, name: str, services: Services) -> bytes:
    last_request = services.cache / "geocoder.asked"
    if last_request.exists():
        since_s = max(time.time() - last_request.stat().st_mtime, 0.0)
        time.sleep(max(PAUSE_S - since_s, 0.0))
    try:
        return fetch(url, {"q": name, **_QUERY})
    except Unreachable as error:
        remedy = (
            f"Without a network, get the .osm.pbf file of the smallest region that holds {name} from "
            f"{services.extracts_url}/ on another computer. Give it to `laneplan init` with --streets in place of "
            "--place, and the town's outline with --boundary."
        )
        raise Unreachable(error.cause, remedy, url) from None
    finally:
        last_request.touch()


def _best_match(answer: bytes, name: str, url: str) -> Place:
    try:
        results = json.loads(answer)
        if not isinstance(results, list):
            raise TypeError
        towns = [result for result in results if result.get("category", result.get("class")) in _OF_TOWNS]
        place = _place(*towns) if towns else None
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, shapely.errors.ShapelyError):
        raise InputError("this is not an answer of Nominatim", "Check the geocoder's address.", url) from None
    if place is None:
        remedy = 'Check its spelling, and add its region or country, as in "Aachen, Germany".'
        raise InputError(f"no town is called {name}", remedy)
    if place.area_km2 > MAX_AREA_KM2:
        cause = f"{place.full_name} covers {place.area_km2:,.0f} km², and at most {MAX_AREA_KM2:,} km² are planned"
        raise InputError(cause, "Name a town or a district in it.")
    return place


def _place(best: dict[str, Any], *others: dict[str, Any]) -> Place:
    geometry = best.get("geojson") or {}
    has_boundary = geometry.get("type") in ("Polygon", "MultiPolygon")
    if has_boundary:
        outline = shapely.make_valid(shape(geometry), method="structure", keep_collapsed=False)
    else:
        south, north, west, east = map(float, best["boundingbox"])
        outline = shapely.box(west, south, east, north)
    if not outline.area or not shapely.box(-180, -90, 180, 90).covers(outline):
        raise ValueError
    country = best.get("address", {}).get("country_code", "").upper() or None
    namesakes = tuple(str(other["display_name"]) for other in others)
    return Place(str(best["display_name"]), country, outline, has_boundary, namesakes)
