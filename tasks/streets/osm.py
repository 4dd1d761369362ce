"""OpenStreetMap as PBF, XML and Overpass JSON."""

from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.streets.ways import Ways, make_ways, place_ids

_UNKNOWN = (np.nan, np.nan)


def read_osm(plain: Path, path: Path, file_format: str) -> Ways:
    """Read the highways of a file in one of osmium's formats. Its nodes may follow its ways, or stand in them."""
    import osmium

    def read(entities: Any) -> Any:
        return osmium.FileProcessor(osmium.io.File(str(plain.resolve()), file_format), entities)

    node, way = osmium.osm.NODE, osmium.osm.WAY
    highways = osmium.filter.KeyFilter("highway")
    try:
        if file_format == "pbf":  # The quick way, for the usual order: nodes first, and with positive ids.
            only_ways = read(node | way).with_locations().with_filter(osmium.filter.EntityFilter(way))
            ways = _collect(only_ways.with_filter(highways), ())
            if ways.vertices["lon"].is_nan().sum() * 2 <= ways.vertices.height:
                return ways
        return _collect(read(way).with_filter(highways), read(node))
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"this OSM file is damaged ({error})", "Export or fetch it again.", path) from None


def _collect(ways: Iterable[Any], located_nodes: Iterable[Any]) -> Ways:
    tags, ids, counts, refs, places = [], [], [], array("q"), array("i")
    for way in ways:
        tags.append(dict(iter(way.tags)))
        ids.append([way.id])
        counts.append(len(way.nodes))
        for node in way.nodes:
            place = node.location
            refs.append(node.ref)
            places.extend((place.x, place.y))
    nodes, lonlat = np.array(refs), np.array(places).reshape(-1, 2) / 1e7
    _locate(nodes, lonlat, located_nodes)
    return make_ways(tags, ids, np.repeat(np.arange(len(counts)), counts), nodes, lonlat)


def read_overpass(document: dict, path: Path) -> Ways:
    """Read an Overpass answer, made with `out geom` or with the ways' nodes."""
    if "error" in str(document.get("remark", "")):
        raise InputError("Overpass broke off this answer with an error", "Ask again, with a longer timeout.", path)
    try:
        elements = document["elements"]
        if odd := {e["type"] for e in elements} - {"node", "way", "relation", "area", "count"}:
            raise ValueError(f"an element has the type {odd.pop()!r}")
        known = {e["id"]: (e["lon"], e["lat"]) for e in elements if e["type"] == "node" and "lon" in e}
        ways = [e for e in elements if e["type"] == "way" and "highway" in e.get("tags", ())]
        lines = [_line(way, known) for way in ways]
        nodes = [way.get("nodes") or place_ids(np.nan_to_num(line)) for way, line in zip(ways, lines, strict=True)]
        if any(len(refs) != len(line) for refs, line in zip(nodes, lines, strict=True)):
            raise ValueError("a way's nodes and geometry differ in number")
        return make_ways(
            [way["tags"] for way in ways],
            [[int(way["id"])] for way in ways],
            np.repeat(np.arange(len(ways)), [len(line) for line in lines]),
            np.concatenate([np.empty(0, np.int64), *nodes]).astype(np.int64),
            np.concatenate([np.empty((0, 2)), *lines]),
        )
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        remedy = 'Ask Overpass for way["highway"] with "out geom;".'
        raise InputError(f"this is not a whole Overpass answer ({error})", remedy, path) from None


def _line(way: dict, known: dict) -> np.ndarray:
    if "geometry" in way:
        places = [(point["lon"], point["lat"]) if point else _UNKNOWN for point in way["geometry"]]
    else:
        places = [known.get(node, _UNKNOWN) for node in way["nodes"]]
    return np.array(places, float).reshape(-1, 2)


def _locate(nodes: np.ndarray, lonlat: np.ndarray, found: Iterable[Any]) -> None:
    rows = np.array([(node.id, (place := node.location).x, place.y) for node in found], np.int64).reshape(-1, 3)
    if len(rows):
        rows = rows[np.argsort(rows[:, 0])]
        match = rows[np.searchsorted(rows[:, 0], nodes).clip(max=len(rows) - 1)]
        known = match[:, 0] == nodes
        lonlat[known] = match[known, 1:] / 1e7
