"""Water, parks and railways from OpenStreetMap data, by which a reader finds the way on a map."""

from pathlib import Path
from typing import Any

import polars as pl
import shapely

from laneplan.models.network import FEATURES, Box
from laneplan.tasks.network.streets.clipping import widened

_AREAS = {
    ("natural", "water"): "water",
    ("natural", "bay"): "water",
    ("waterway", "riverbank"): "water",
    ("waterway", "dock"): "water",
    ("landuse", "reservoir"): "water",
    ("leisure", "park"): "park",
    ("leisure", "nature_reserve"): "park",
    ("landuse", "forest"): "park",
    ("landuse", "cemetery"): "park",
    ("landuse", "recreation_ground"): "park",
    ("natural", "wood"): "park",
}
_LINES = {
    ("waterway", "river"): "water",
    ("waterway", "canal"): "water",
    ("natural", "coastline"): "coastline",
    ("railway", "rail"): "railway",
    ("railway", "light_rail"): "railway",
}
_MARGIN_M = 1_000.0
_DETAIL_DEGREES = 2e-5  # About 2 m.


def read_features(plain: Path, file_format: str, around: Box) -> pl.DataFrame:
    """The features in and near a box, with the schema `FEATURES`.

    They are an ornament, so those that cannot be assembled are left out: outlines that an extract cuts through, and
    all of a file that is not in OSM's usual order.
    """
    import osmium

    file = osmium.io.File(str(plain.resolve()), file_format)
    wanted = osmium.filter.TagFilter(*_AREAS, *_LINES)
    ways_and_areas = osmium.filter.EntityFilter(osmium.osm.WAY | osmium.osm.AREA)
    entities = osmium.FileProcessor(file).with_areas(osmium.filter.TagFilter(*_AREAS))
    factory = osmium.geom.WKBFactory()
    try:
        rows = [_feature(entity, factory) for entity in entities.with_filter(ways_and_areas).with_filter(wanted)]
    except RuntimeError:
        return FEATURES.to_frame()
    found = pl.DataFrame(list(filter(None, rows)), FEATURES, orient="row")
    shapes = shapely.clip_by_rect(shapely.from_wkb(found["geometry"].to_numpy()), *widened(around, _MARGIN_M))
    shapes = shapely.simplify(shapes, _DETAIL_DEGREES)
    found = found.with_columns(geometry=pl.Series(shapely.to_wkb(shapes).tolist(), dtype=pl.Binary))
    return found.filter(~shapely.is_empty(shapes))


def _feature(entity: Any, factory: Any) -> tuple[str, str | None, bytes] | None:
    import osmium

    tags = entity.tags
    kinds = _AREAS if entity.is_area() else _LINES
    kind = next((kind for (key, value), kind in kinds.items() if tags.get(key) == value), None)
    is_siding = kind == "railway" and "service" in tags
    if kind is None or is_siding or tags.get("tunnel", "no") != "no":
        return None
    draw = factory.create_multipolygon if entity.is_area() else factory.create_linestring
    try:
        return kind, tags.get("name"), bytes.fromhex(draw(entity))
    except (RuntimeError, osmium.InvalidLocationError):
        return None
