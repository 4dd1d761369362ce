"""Trips that no source delivers: between zones, with their ends spread over each zone's streets, and from homes."""

import numpy as np
import polars as pl
import shapely

from laneplan.models.access import EVERYDAY
from laneplan.models.zones import Uptake, ZoneSource
from laneplan.tasks.demand.zones.reading import read_zones
from laneplan.tasks.demand.zones.uptake import USUAL_GRADIENT_PERCENT, potential_cyclists
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.geometry import spread
from laneplan.tasks.network.graph.graph import Graph, Locations
from laneplan.tasks.network.graph.hashing import mixed
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.locations import MOST_LOCATIONS, location_numbers
from laneplan.tasks.network.routing.pair_routes import draw_routes
from laneplan.tasks.network.routing.pairs import routing_status, with_locations

EVERYDAY_UPTAKE: Uptake = "go-dutch"

LOCATIONS_A_ZONE = 12
"""With many zones there are fewer, to keep to `MOST_LOCATIONS`."""

MOST_TRIPS = 150_000
"""The table's rows are cut into about this many trips, the larger rows into more."""


def zone_trips(source: ZoneSource, model: CostModel) -> tuple[pl.DataFrame, list[str]]:
    """The source's trips, shaped as those without a trace, and what should be said about them."""
    table = read_zones(source)
    size = pl.col("all_modes" if source.is_potential else "cyclists")
    rows = table.trips.filter(size > 0).with_columns(pl.col("cyclists", "all_modes") * source.trips_a_day)
    trips = _spread_over(rows, size, _locations_of_zones(model.graph, table.areas))
    status = pl.when("is_known").then(routing_status(model.graph, trips)).otherwise(pl.lit("no_position"))
    trips = trips.with_columns(status=status, rides="cyclists")
    notes = list(table.notes)
    if source.demand != "cyclists":
        trips = _with_potential(trips, source.demand, model)
        notes += _notes_on_potential(source.name, source.demand, model)
    return _as_source(trips, source.name), notes


def everyday_potential(trips: pl.DataFrame, model: CostModel, max_snap_m: float) -> tuple[pl.DataFrame, list[str]]:
    """As `zone_trips`, for trips that have their ends in degrees and their number by `all_modes`."""
    trips = with_locations(model.graph, trips, max_snap_m)
    trips = trips.with_columns(routing_status(model.graph, trips), cyclists=0.0, rides=0.0)
    trips = _with_potential(trips, EVERYDAY_UPTAKE, model)
    return _as_source(trips, EVERYDAY), _notes_on_potential(EVERYDAY, EVERYDAY_UPTAKE, model)


def _notes_on_potential(name: str, uptake: Uptake, model: CostModel) -> list[str]:
    model_name = f"the {uptake} model of the Propensity to Cycle Tool"
    notes = [f'The trips of the source "{name}" are expected by {model_name}, and were not observed']
    if model.cost_function.heights.is_empty():
        notes.append("That model takes every route to be of average slope, as no elevation file is set")
    return notes


def _as_source(trips: pl.DataFrame, name: str) -> pl.DataFrame:
    return trips.with_columns(
        source=pl.lit(name),
        vehicle_kind=pl.lit("bicycle"),
        outing=pl.lit(False),
        observed_per_day="rides",
        corrected_per_day="rides",
    )


def _locations_of_zones(graph: Graph, areas: np.ndarray) -> np.ndarray:
    """By zone: locations at even steps along its streets, so that built-up parts get most. -1 if it has no street."""
    count = int(np.clip(MOST_LOCATIONS // len(areas), 2, LOCATIONS_A_ZONE))
    is_street = (graph.segments["kind"] == "street").to_numpy()[graph.segment]
    arcs = 2 * np.flatnonzero((graph.is_door & is_street[::2]) if is_street.any() else graph.is_door)
    half_m = graph.arcs.length[arcs] / 2
    middles = shapely.points(graph.plane.to_degrees(graph.xy_at(arcs, half_m)))
    zone, inside = shapely.STRtree(middles).query(areas, "intersects")
    locations = np.full((len(areas), count), -1)
    for row in np.unique(zone):
        own = inside[zone == row]  # In the tree's order, which keeps neighbours together.
        along = np.cumsum(half_m[own])
        chosen = own[np.searchsorted(along, (np.arange(count) + 0.5) / count * along[-1])]
        locations[row] = location_numbers(graph, Locations(arcs[chosen], half_m[chosen], np.zeros(count)))
    return locations


def _spread_over(rows: pl.DataFrame, size: pl.Expr, locations: np.ndarray) -> pl.DataFrame:
    """Cut each row into trips from different locations in its origin to different ones in its destination."""
    count = locations.shape[1]
    rows = rows.with_columns(parts=(size / size.sum() * MOST_TRIPS).ceil().clip(1, count).cast(pl.Int64))
    row, rank = spread(rows["parts"].to_numpy())
    trips = rows.with_columns(pl.col("cyclists", "all_modes") / pl.col("parts"))[row]
    origin, destination = (trips[end].fill_null(0).to_numpy() for end in ("origin", "destination"))
    first = (mixed(origin, destination) % count).astype(np.int64) + rank * count // trips["parts"].to_numpy()
    second = first + 1 + (mixed(destination, origin, 1) % (count - 1)).astype(np.int64)
    return trips.with_columns(
        is_known=pl.col("origin").is_not_null() & pl.col("destination").is_not_null(),
        origin=pl.Series(locations[origin, first % count]).replace(-1, None),
        destination=pl.Series(locations[destination, second % count]).replace(-1, None),
    )


def _with_potential(trips: pl.DataFrame, uptake: Uptake, model: CostModel) -> pl.DataFrame:
    """`rides` becomes the potential along the mean cyclist's route. Trips without a route keep today's cyclists."""
    graph = model.graph
    routed = draw_routes(model, trips.filter(status="inferred"), None)
    routes = FlatRoutes.of(routed["segments"])
    length_m = routes.sums(graph.segments["length_m"].to_numpy())
    head = graph.arcs.head
    link_rise_m = np.abs(model.node_heights[head[::2]] - model.node_heights[head[1::2]])
    link_m = graph.arcs.length[::2] + 1e-9
    link_rise_m = np.where(np.isnan(link_rise_m), link_m * USUAL_GRADIENT_PERCENT / 100, link_rise_m)
    slope = np.bincount(graph.segment[::2], link_rise_m) / np.bincount(graph.segment[::2], link_m)
    gradient_percent = 100 * routes.sums(slope * graph.segments["length_m"].to_numpy()) / length_m
    cyclists, all_modes = routed.select("cyclists", "all_modes").to_numpy().T
    rides = potential_cyclists(uptake, cyclists, all_modes, length_m / 1000, gradient_percent)
    routed = routed.with_columns(rides=rides, status=pl.lit("potential")).select(trips.columns)
    return pl.concat([routed, trips.filter(pl.col("status") != "inferred")])
