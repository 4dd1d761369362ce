"""Adding homes and destinations to a network."""

from dataclasses import replace

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.network import Network
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.spans import Spans
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.network.streets.destinations import entrances_of, read_destinations, tagged_destinations
from laneplan.tasks.network.streets.homes import homes_of, populated, read_population


def with_land_use(network: Network, sites: pl.DataFrame, settings: StreetSettings) -> Network:
    """From the street file's `SITES` and the city's layers. A layer replaces the kinds of destination that it has."""
    graph = Graph(network)
    spans = Spans(network.links)
    streets = StreetMap(network.segments)
    homes, notes = homes_of(sites, graph, spans)
    if settings.homes:
        shapes, people, reading = read_population(settings.homes, settings, streets.bounds)
        homes, on_population = populated(homes, shapes, people, graph, spans, settings.homes)
        notes = [*reading.sentences, *on_population]

    destinations = tagged_destinations(sites)
    own = destinations.clear()
    if settings.destinations:
        own, reading = read_destinations(settings.destinations, settings, streets.bounds)
        destinations = pl.concat([destinations.join(own, on="destination", how="anti", maintain_order="left"), own])
        notes += reading.sentences
    entrances = network.entrances
    if destinations.height:
        entrances, outside = entrances_of(destinations, graph)
        if outside:
            notes.append(f"Destinations that lie outside the streets are left aside: {outside:,}.")
    if own.height and entrances.join(own, on="destination", how="semi").is_empty():
        remedy = "Check that it shows the same city as the street file, and its coordinate system."
        raise InputError("it has no destination among the streets", remedy, settings.destinations)
    return replace(network, homes=homes, entrances=entrances, notes=(*network.notes, *notes))
