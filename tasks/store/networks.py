"""Versions of the street network."""

from collections.abc import Sequence

import polars as pl
import shapely

from laneplan.models.frames import conform
from laneplan.models.network import CROSSINGS, ENTRANCES, HOMES, LINKS, SEGMENTS, Box, Network
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.store.database import Database


def current_network_id(db: Database) -> str | None:
    return db.value("SELECT network_id FROM networks WHERE is_current")


def current_bounds(db: Database) -> tuple[float, float, float, float] | None:
    """West, south, east and north, in degrees."""
    return db.value("SELECT bounds FROM networks WHERE is_current")


def has_network(db: Database, network_id: str) -> bool:
    return bool(db.value("SELECT count(*) FROM networks WHERE network_id = $id", id=network_id))


def save_network(db: Database, network_id: str, network: Network, street_file: str, street_sha256: str) -> None:
    """Store a version, unless it is there already, and make it the current one."""
    if not has_network(db, network_id):
        bounds = shapely.total_bounds(shapes_of(network.segments)).tolist()
        source = {"street_file": street_file, "street_sha256": street_sha256}
        reading = {"notes": list(network.notes), "clipped_to": network.clipped_to and list(network.clipped_to)}
        db.add_row("networks", network_id=network_id, bounds=bounds, is_current=True, **source, **reading)
        db.append("network_segments", network.segments, network_id=network_id)
        db.append("network_links", network.links, network_id=network_id)
        db.append("network_crossings", network.crossings, network_id=network_id)
        db.append("network_homes", network.homes, network_id=network_id)
        db.append("network_entrances", network.entrances, network_id=network_id)
        db.append("network_features", network.features, network_id=network_id)
    db.run("UPDATE networks SET is_current = (network_id = $id)", id=network_id)


def street_file(db: Database, network_id: str) -> tuple[str, str]:
    """The name and SHA-256 of the file that a version was built from."""
    return db.frame("SELECT street_file, street_sha256 FROM networks WHERE network_id = $id", id=network_id).row(0)


def load_segments(db: Database, network_id: str) -> pl.DataFrame:
    return conform(db.frame("FROM network_segments WHERE network_id = $id ORDER BY rowid", id=network_id), SEGMENTS)


def load_crossings(db: Database, network_id: str) -> pl.DataFrame:
    return conform(db.frame("FROM network_crossings WHERE network_id = $id ORDER BY rowid", id=network_id), CROSSINGS)


def load_network(db: Database, network_id: str) -> Network:
    links = db.frame("FROM network_links WHERE network_id = $id ORDER BY rowid", id=network_id)
    notes = network_notes(db, network_id)
    segments = load_segments(db, network_id)
    crossings = load_crossings(db, network_id)
    homes = db.frame("FROM network_homes WHERE network_id = $id ORDER BY rowid", id=network_id)
    entrances = db.frame("FROM network_entrances WHERE network_id = $id ORDER BY rowid", id=network_id)
    return Network(
        segments,
        conform(links, LINKS),
        notes,
        clipped_to(db, network_id),
        crossings=crossings,
        homes=conform(homes, HOMES),
        entrances=conform(entrances, ENTRANCES),
    )


def clipped_to(db: Database, network_id: str | None) -> Box | None:
    """The area of the rides, if the version's street file was read only there."""
    box = db.value("SELECT clipped_to FROM networks WHERE network_id = $id", id=network_id)
    return box and tuple(box)


def network_notes(db: Database, network_id: str) -> tuple[str, ...]:
    """What was found and assumed when the version's files were read."""
    return tuple(db.value("SELECT notes FROM networks WHERE network_id = $id", id=network_id) or ())


def station_positions(db: Database, sources: Sequence[str]) -> pl.DataFrame:
    """The `lon` and `lat` of these sources' stations, which the network has to cover."""
    return db.frame("SELECT lon, lat FROM stations WHERE list_contains($sources, source)", sources=list(sources))
