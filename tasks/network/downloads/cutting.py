"""Cutting a town out of regional extracts, so that a workspace holds and reads only its own area."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import osmium

from laneplan.models.errors import InputError
from laneplan.models.network import Box
from laneplan.tasks.network.streets.osm import Sieve


def cut_out(extracts: Sequence[Path], box: Box, out: Path) -> None:
    """Write all that reaches into the box as one PBF file. Ways and areas stay whole, with all their tags."""
    with tempfile.TemporaryDirectory() as scratch:
        merged = osmium.MergeInputReader()  # It writes only once what two neighbouring regions both hold.
        for number, extract in enumerate(extracts):
            part = Path(scratch, f"{number}.osm.pbf")
            try:
                _cut(extract, box, part)
            except RuntimeError as error:
                remedy = "Delete it, and run the command again."
                raise InputError(f"this extract is damaged ({error})", remedy, extract) from None
            merged.add_file(str(part))
        with osmium.SimpleWriter(osmium.io.File(str(out.resolve()), "pbf")) as writer:
            merged.apply(writer, simplify=True)


def _cut(extract: Path, box: Box, out: Path) -> None:
    """Python sees only the ways and the nodes with tags. The bare nodes, which are most of a file, stay in osmium."""
    file = str(extract.resolve())
    west, south, east, north = box
    wanted = osmium.IdTracker()
    tagged: Iterable[Any] = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(osmium.filter.EmptyTagFilter())
    for node in tagged:
        if west <= node.lon <= east and south <= node.lat <= north:
            wanted.add_node(node.id)

    located = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY).with_locations()
    ways = located.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
    for way in filter(Sieve(box).reaches_box, ways):
        wanted.add_way(way.id)

    # Routes and boundaries are left out, since their members reach across the whole region.
    areas = osmium.FileProcessor(file, osmium.osm.RELATION).with_filter(wanted.contains_filter())
    for area in areas.with_filter(osmium.filter.TagFilter(("type", "multipolygon"))):
        wanted.add_relation(area.id)

    wanted.complete_backward_references(file, relation_depth=1)
    with osmium.SimpleWriter(str(out)) as writer:
        osmium.apply(file, wanted.id_filter(), writer)
