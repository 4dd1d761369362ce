"""Which of Geofabrik's regional extracts hold an area, by their index."""

import json
import logging
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urljoin

import numpy as np
import shapely
from shapely.geometry import shape

from laneplan.models.errors import InputError
from laneplan.tasks.network.downloads.services import GEOFABRIK, Services, Unreachable, fetch, keep

INDEX_KEPT_DAYS = 30
LEAST_SHARE = 0.99
"""Of the points that the extracts have to hold. The rest are stray rides, or lie at sea."""

_GRID = 60


@dataclass(frozen=True)
class Region:
    key: str
    """Its id, made safe as a file's name."""
    name: str
    url: str
    outline: shapely.Geometry


def points_within(outline: shapely.Geometry) -> np.ndarray:
    """Longitudes and latitudes that are spread evenly over an area."""
    west, south, east, north = outline.bounds
    lon, lat = np.meshgrid(np.linspace(west, east, _GRID), np.linspace(south, north, _GRID))
    grid = np.column_stack([lon.ravel(), lat.ravel()])
    surely_inside = shapely.get_coordinates(outline.representative_point())
    return np.concatenate([grid[shapely.intersects_xy(outline, grid)], surely_inside])


def regions_holding(lonlat: np.ndarray, services: Services) -> list[Region]:
    """The smallest regions that hold the points together. A town on a border gets two, and not its continent."""
    by_size = sorted(_read_index(services), key=lambda region: region.outline.area)
    holds = {region.key: shapely.intersects_xy(region.outline, lonlat) for region in by_size}

    def suffice(regions: Sequence[Region]) -> bool:
        return bool(regions) and np.any([holds[region.key] for region in regions], axis=0).mean() >= LEAST_SHARE

    chosen = [region for region in by_size if holds[region.key].any()]
    if not suffice(chosen):
        remedy = "Check the positions of the rides, or give a street file with --streets."
        raise InputError("no extract holds this area", remedy, services.extracts_url)
    for region in reversed(chosen.copy()):  # The largest go first.
        others = [other for other in chosen if other is not region]
        if suffice(others):
            chosen = others
    return chosen


def _read_index(services: Services) -> list[Region]:
    url = f"{services.extracts_url}/index-v1.json"
    kept = services.kept_answer("index", url)
    if kept.is_file() and time.time() - kept.stat().st_mtime < INDEX_KEPT_DAYS * 86_400:
        return _regions(kept.read_bytes(), url, services)
    logging.getLogger("laneplan").info(f"Downloading the list of regions, a few MB, from {url}")
    try:
        answer = fetch(url)
    except Unreachable as error:
        if kept.is_file():
            return _regions(kept.read_bytes(), url, services)
        remedy = (
            "Without a network, get the .osm.pbf file of the smallest region that holds the town from "
            f"{services.extracts_url}/ on another computer, and give it to `laneplan init` with --streets."
        )
        raise Unreachable(error.cause, remedy, url) from None
    regions = _regions(answer, url, services)
    keep(kept, answer)
    return regions


def _regions(index: bytes, url: str, services: Services) -> list[Region]:
    try:
        features = json.loads(index)["features"]
        offered = [one for one in features if one.get("geometry") and "pbf" in one["properties"].get("urls", {})]
        return [_region(feature, services.extracts_url) for feature in offered]
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, shapely.errors.ShapelyError):
        raise InputError("this is not an index of extracts", "Check the mirror's address.", url) from None


def _region(feature: dict[str, Any], mirror: str) -> Region:
    properties = feature["properties"]
    key = re.sub(r"[^a-z0-9-]", "_", properties["id"].lower())[:100]
    # A mirror's copy of the index still names Geofabrik's own server.
    url = urljoin(f"{mirror}/", properties["urls"]["pbf"].removeprefix(f"{GEOFABRIK}/"))
    name = "".join(filter(str.isprintable, properties.get("name", key)))
    return Region(key, name, url, shape(feature["geometry"]))
