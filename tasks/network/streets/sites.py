"""The buildings, grounds and amenities in OpenStreetMap data, from nodes, ways and relations alike."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.network import Box
from laneplan.tasks.network.streets.osm import Lines, Sieve, collect_lines, overpass_line
from laneplan.tasks.network.streets.ways import SITE_TAGS, SITES, tag_table

_KEYS = ("building", "amenity", "healthcare", "shop", "leisure", "railway", "public_transport", "landuse")
_NODE_KEYS = _KEYS[:-1]


def read_sites(plain: Path, path: Path, file_format: str, box: Box | None) -> pl.DataFrame:
    """The sites of a file in one of osmium's formats, as `SITES`. Ways outside the `box` may be left out."""
    import osmium

    def read(entities: Any) -> Any:
        return osmium.FileProcessor(osmium.io.File(str(plain.resolve()), file_format), entities)

    def lines(wanted: Any) -> Lines:
        if file_format == "pbf":
            located = read(osmium.osm.NODE | osmium.osm.WAY).with_locations()
            located = located.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)).with_filter(wanted)
            found = collect_lines(filter(Sieve(box).reaches_box, located) if box else located, ())
            if _is_located(found.lonlat).sum() * 2 >= len(found.lonlat):
                return found
        return collect_lines(read(osmium.osm.WAY).with_filter(wanted), read(osmium.osm.NODE))

    is_site = osmium.filter.KeyFilter(*_KEYS)
    tags = []
    shapes = []
    try:
        for node in read(osmium.osm.NODE).with_filter(osmium.filter.KeyFilter(*_NODE_KEYS)):
            if node.location.valid():
                tags.append(dict(iter(node.tags)))
                shapes.append(shapely.Point(node.lon, node.lat))
        ways = lines(is_site)
        relations = [
            (dict(iter(relation.tags)), [member.ref for member in relation.members if member.type == "w"])
            for relation in read(osmium.osm.RELATION).with_filter(is_site)
        ]
        member_ids = {ref for _, refs in relations for ref in refs}
        members = {}
        if member_ids:
            # osmium's filter takes no negative id, which an editor gives to what it has not uploaded.
            is_member = (
                osmium.filter.IdFilter(member_ids)
                if min(member_ids) > 0
                else osmium.filter.EntityFilter(osmium.osm.WAY)
            )
            found = lines(is_member)
            members = dict(zip(found.ids, _outlines(found.way, found.lonlat, len(found.ids)), strict=True))
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"this OSM file is damaged ({error})", "Export or fetch it again.", path) from None
    tags += ways.tags
    shapes += list(_filled(_outlines(ways.way, ways.lonlat, len(ways.ids))))
    for own_tags, refs in relations:
        tags.append(own_tags)
        shapes.append(_assembled([members.get(ref) for ref in refs]))
    return _sites(tags, shapes)


def overpass_sites(document: dict, path: Path) -> pl.DataFrame:
    """The sites in an Overpass answer, made with `out geom`, `out center` or with the ways' nodes."""
    elements = document["elements"]
    known = {e["id"]: (e["lon"], e["lat"]) for e in elements if e["type"] == "node" and "lon" in e}
    ways = {e.get("id"): e for e in elements if e["type"] == "way"}

    def outline(way: dict) -> shapely.Geometry | None:
        if "geometry" not in way and "nodes" not in way:
            return None
        lonlat = overpass_line(way, known)
        return _outlines(np.zeros(len(lonlat), np.int64), lonlat, 1)[0]

    def shape(element: dict) -> shapely.Geometry | None:
        middle = element.get("center", element)
        if "lon" in middle:
            return shapely.Point(middle["lon"], middle["lat"])
        if element["type"] == "way":
            return _assembled([outline(element)])
        members = [member for member in element.get("members", ()) if member["type"] == "way"]
        return _assembled([outline(ways.get(member["ref"], {}) | member) for member in members])

    try:
        sites = [element for element in elements if not set(_KEYS).isdisjoint(element.get("tags", ()))]
        return _sites([site["tags"] for site in sites], list(map(shape, sites)))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"this is not a whole Overpass answer ({error})", 'Ask with "out geom;".', path) from None


def _is_located(lonlat: np.ndarray) -> np.ndarray:
    return (np.abs(lonlat) <= (180, 90)).all(axis=1)


def _outlines(way: np.ndarray, lonlat: np.ndarray, count: int) -> np.ndarray:
    """A line for each way, through those of its nodes that an extract has kept. None if under two are left."""
    is_kept = _is_located(lonlat)
    is_kept &= np.bincount(way[is_kept], minlength=count)[way] >= 2
    lines = np.full(count, None)
    if is_kept.any():
        shapely.linestrings(lonlat[is_kept], indices=way[is_kept], out=lines)
    return lines


def _filled(lines: np.ndarray) -> np.ndarray:
    """Closed lines become areas."""
    is_ring = shapely.is_closed(lines) & (shapely.get_num_points(lines) >= 4)
    shapes = lines.copy()
    if is_ring.any():
        lonlat, ring = shapely.get_coordinates(lines[is_ring], return_index=True)
        shapes[is_ring] = shapely.polygons(shapely.linearrings(lonlat, indices=ring))
    return shapes


def _assembled(members: Sequence[shapely.Geometry | None]) -> shapely.Geometry | None:
    """The area that the lines enclose or, where an extract has cut it open, the lines."""
    lines = [line for line in members if line is not None]
    if not lines:
        return None
    outline = shapely.union_all(lines)
    area = shapely.build_area(outline)
    return outline if area.is_empty else area


def _sites(tags: Sequence[Mapping[str, object]], shapes: Sequence[shapely.Geometry | None]) -> pl.DataFrame:
    if not tags:
        return SITES.to_frame()
    geometry = pl.Series("geometry", shapely.to_wkb(np.array(shapes, object)).tolist(), pl.Binary)
    return tag_table(tags, SITE_TAGS).with_columns(geometry).drop_nulls("geometry")
