"""Looking at each of the city's tables and layers, to say how it is understood and what it leaves open."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from laneplan.models.errors import InputError
from laneplan.models.network import Network
from laneplan.models.readings import Reading, Unanswered
from laneplan.models.settings import Settings
from laneplan.models.zones import ZoneSource
from laneplan.tasks.demand.all_cyclists.estimate import place_counts
from laneplan.tasks.demand.zones.reading import read_zones
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.network.streets.destinations import read_destinations
from laneplan.tasks.network.streets.homes import read_population
from laneplan.tasks.network.streets.lanes import read_lanes
from laneplan.tasks.network.streets.street_files import survey_street_file
from laneplan.tasks.network.streets.traffic_controls import read_signals
from laneplan.tasks.reading.city.collisions import read_collisions
from laneplan.tasks.reading.city.districts import survey_districts
from laneplan.tasks.reading.counts.site_counts import read_counts


@dataclass(frozen=True)
class Finding:
    """What a look at one of the city's files gave."""

    subject: str  # Such as "Counts".
    reading: Reading
    fault: InputError | None = None  # What no line of the settings can answer.


def survey_files(settings: Settings, network: Network | None) -> Iterator[Finding]:
    """Each file by itself, so that one that fails hides nothing of the others.

    Without a `network`, positions are not checked against the streets, and collisions and signals are not read.
    """
    for subject, section, path, survey in _surveys(settings, network):
        try:
            yield from (Finding(subject, reading) for reading in survey())
        except InputError as error:
            if isinstance(error, Unanswered) and error.reading:
                yield Finding(subject, error.reading)
            else:
                yield Finding(subject, Reading(path.name, section), error)


def _surveys(
    settings: Settings, network: Network | None
) -> Iterator[tuple[str, str, Path, Callable[[], list[Reading]]]]:
    """For each kind of file that is set: its subject, its table in the settings, its path, and what reads it."""
    streets = settings.streets
    city = settings.city
    yield "Streets", "[streets]", streets.file, lambda: list(filter(None, [survey_street_file(streets)]))
    if lanes := streets.lanes:
        yield "Lanes", "[streets]", lanes, lambda: [read_lanes(lanes, streets)[1]]
    if network and (signals := streets.signals):
        area = StreetMap(network.segments).bounds
        yield "Signals", "[streets]", signals, lambda: [read_signals(signals, streets, area)[1]]
    if network and (homes := streets.homes):
        area = StreetMap(network.segments).bounds
        yield "Homes", "[streets]", homes, lambda: [read_population(homes, streets, area)[2]]
    if network and (destinations := streets.destinations):
        area = StreetMap(network.segments).bounds
        yield "Destinations", "[streets]", destinations, lambda: [read_destinations(destinations, streets, area)[1]]
    if counters := city.counters:
        yield "Counts", "[city]", counters, partial(_of_counts, counters, settings, network)
    if network and (collisions := city.collisions):
        street_map = StreetMap(network.segments)
        yield "Collisions", "[city]", collisions, lambda: [read_collisions(collisions, street_map, city).reading]
    if districts := city.districts:
        yield "Districts", "[city]", districts, lambda: [survey_districts(districts, city)[2]]
    for source in settings.zones:
        yield "Trips between zones", source.section, source.trips, partial(_of_zones, source)


def _of_counts(path: Path, settings: Settings, network: Network | None) -> list[Reading]:
    if network is None:
        return read_counts(path, settings.city).readings
    counts = read_counts(path, settings.city, StreetMap(network.segments).bounds)
    _, notes = place_counts(counts, network.segments, path)
    counts.readings[0].notes += [note for note in notes if note not in counts.notes]
    return counts.readings


def _of_zones(source: ZoneSource) -> list[Reading]:
    return [read_zones(source).reading]
