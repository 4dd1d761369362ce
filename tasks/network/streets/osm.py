"""OpenStreetMap as PBF, XML and Overpass JSON."""

from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from laneplan.models.errors import InputError
from laneplan.models.network import Box
from laneplan.tasks.network.streets.clipping import widened
from laneplan.tasks.network.streets.ways import Ways, make_nodes, make_ways, position_ids

_UNKNOWN = (np.nan, np.nan)
_PER_DEGREE = 1e7  # osmium holds a position as two integers.
_WKB_HEADER_BYTES = 9
_LONGEST_WAY_M = 20_000.0


def read_osm(plain: Path, path: Path, file_format: str, box: Box | None = None) -> tuple[Ways, int]:
    """The ways of a file in one of osmium's formats, and the number left out for lying outside the `box`.

    The file's nodes may follow its ways, or stand in them. Only a PBF file in the usual order has ways left out.
    """
    import osmium

    def read(entities: Any) -> Any:
        return osmium.FileProcessor(osmium.io.File(str(plain.resolve()), file_format), entities)

    def with_nodes(ways: Ways) -> Ways:
        tagged = read(osmium.osm.NODE).with_filter(osmium.filter.KeyFilter("highway", "crossing", "barrier"))
        return ways._replace(nodes=make_nodes({node.id: dict(iter(node.tags)) for node in tagged}))

    highways = osmium.filter.KeyFilter("highway", "route")
    try:
        if file_format == "pbf":  # The quick way, for the usual order: nodes first, and with positive ids.
            located = read(osmium.osm.NODE | osmium.osm.WAY).with_locations()
            located = located.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)).with_filter(highways)
            sieve = Sieve(box) if box else None
            ways = _collect(filter(sieve.reaches_box, located) if sieve else located, ())
            if ways.vertices["lon"].is_nan().sum() * 2 <= ways.vertices.height:
                return with_nodes(ways), sieve.left_out if sieve else 0
        return with_nodes(_collect(read(osmium.osm.WAY).with_filter(highways), read(osmium.osm.NODE))), 0
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"this OSM file is damaged ({error})", "Export or fetch it again.", path) from None


class Sieve:
    """Tells which ways have a node in a box. Most are told by their first node alone, which is what makes it quick."""

    def __init__(self, box: Box):
        self.left_out = 0
        self._box = [degrees * _PER_DEGREE for degrees in box]
        self._reach = [float(degrees) * _PER_DEGREE for degrees in widened(box, _LONGEST_WAY_M)]

    def reaches_box(self, way: Any) -> bool:
        nodes = way.nodes
        try:
            first = nodes[0].location
        except IndexError:
            return False
        west, south, east, north = self._reach
        if (west <= first.x <= east and south <= first.y <= north) or not first.valid():
            west, south, east, north = self._box
            unlocated = True
            for node in nodes:
                position = node.location
                if west <= position.x <= east and south <= position.y <= north:
                    return True
                unlocated = unlocated and not position.valid()
            if unlocated:  # The file is in another order, which the caller finds out from such ways.
                return True
        self.left_out += 1
        return False


class Lines(NamedTuple):
    tags: list[dict[str, str]]  # By way.
    ids: list[int]  # By way.
    way: np.ndarray  # By vertex, like the next two.
    nodes: np.ndarray
    lonlat: np.ndarray


def _collect(ways: Iterable[Any], located_nodes: Iterable[Any]) -> Ways:
    lines = collect_lines(ways, located_nodes)
    return make_ways(lines.tags, [[way_id] for way_id in lines.ids], lines.way, lines.nodes, lines.lonlat)


def collect_lines(ways: Iterable[Any], located_nodes: Iterable[Any]) -> Lines:
    """From osmium's ways, and from its nodes where the ways lack their positions."""
    import osmium

    factory = osmium.geom.WKBFactory()
    tags = []
    ids = []
    counts = []
    refs = array("q")
    positions = array("d")
    for way in ways:
        way_nodes = way.nodes
        tags.append(dict(iter(way.tags)))
        ids.append(way.id)
        counts.append(len(way_nodes))
        refs.extend([node.ref for node in way_nodes])
        try:  # One call for all of a way's positions is much quicker than one for each.
            line = factory.create_linestring(way_nodes, osmium.geom.use_nodes.ALL)
            positions.frombytes(bytes.fromhex(line)[_WKB_HEADER_BYTES:])
        except (RuntimeError, osmium.InvalidLocationError):
            for node in way_nodes:
                position = node.location
                positions.extend((position.x / _PER_DEGREE, position.y / _PER_DEGREE))
    nodes = np.array(refs)
    lonlat = np.array(positions).reshape(-1, 2)
    _locate(nodes, lonlat, located_nodes)
    return Lines(tags, ids, np.repeat(np.arange(len(counts)), counts), nodes, lonlat)


def read_overpass(document: dict, path: Path) -> Ways:
    """Read an Overpass answer, made with `out geom` or with the ways' nodes."""
    if "error" in str(document.get("remark", "")):
        raise InputError("Overpass broke off this answer with an error", "Ask again, with a longer timeout.", path)
    try:
        elements = document["elements"]
        if odd := {e["type"] for e in elements} - {"node", "way", "relation", "area", "count"}:
            raise ValueError(f"an element has the type {odd.pop()!r}")
        known = {e["id"]: (e["lon"], e["lat"]) for e in elements if e["type"] == "node" and "lon" in e}
        ways = [e for e in elements if e["type"] == "way" and {"highway", "route"} & set(e.get("tags", ()))]
        lines = [overpass_line(way, known) for way in ways]
        nodes = [way.get("nodes") or position_ids(np.nan_to_num(line)) for way, line in zip(ways, lines, strict=True)]
        if any(len(refs) != len(line) for refs, line in zip(nodes, lines, strict=True)):
            raise ValueError("a way's nodes and geometry differ in number")
        tagged = {int(e["id"]): e["tags"] for e in elements if e["type"] == "node" and "tags" in e}
        return make_ways(
            [way["tags"] for way in ways],
            [[int(way["id"])] for way in ways],
            np.repeat(np.arange(len(ways)), [len(line) for line in lines]),
            np.concatenate([np.empty(0, np.int64), *nodes]).astype(np.int64),
            np.concatenate([np.empty((0, 2)), *lines]),
        )._replace(nodes=make_nodes(tagged))
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        remedy = 'Ask Overpass for way["highway"] with "out geom;".'
        raise InputError(f"this is not a whole Overpass answer ({error})", remedy, path) from None


def overpass_line(way: dict, known: dict) -> np.ndarray:
    """A way's vertices in degrees, NaN where unknown. `known` has the position of each node's id."""
    if "geometry" in way:
        positions = [(point["lon"], point["lat"]) if point else _UNKNOWN for point in way["geometry"]]
    else:
        positions = [known.get(node, _UNKNOWN) for node in way["nodes"]]
    return np.array(positions, float).reshape(-1, 2)


def _locate(nodes: np.ndarray, lonlat: np.ndarray, found: Iterable[Any]) -> None:
    rows = np.array([(node.id, (position := node.location).x, position.y) for node in found], np.int64).reshape(-1, 3)
    if len(rows):
        rows = rows[np.argsort(rows[:, 0])]
        match = rows[np.searchsorted(rows[:, 0], nodes).clip(max=len(rows) - 1)]
        known = match[:, 0] == nodes
        lonlat[known] = match[known, 1:] / _PER_DEGREE
