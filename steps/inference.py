"""The part of a month's demand whose routes are inferred: trips without a trace, and trips between zones."""

from dataclasses import dataclass, field

import polars as pl

from laneplan.models.cyclist import Routing
from laneplan.models.demand_kinds import DemandKind
from laneplan.models.month import UNDATED
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import Mapper
from laneplan.steps.cyclist import current_cyclist
from laneplan.steps.routing import RoutedPairs, cost_model, route_pairs
from laneplan.tasks.graph.graph import Graph
from laneplan.tasks.matching.filters import ENDS
from laneplan.tasks.routing.trips import COUNTS, is_outing, pairs_of, routing_status, with_places
from laneplan.tasks.routing.zones import zone_trips
from laneplan.tasks.store.networks import current_network_id, load_network
from laneplan.tasks.store.warehouse import reading


@dataclass(frozen=True)
class Inference:
    routing: Routing
    status: pl.Series
    """Of each untraced ride."""
    of_zones: pl.DataFrame
    """For the sources of zones: `source`, `status` and the `COUNTS`."""
    outings: int
    pairs: pl.DataFrame
    routed: RoutedPairs
    notes: list[str] = field(default_factory=list)


def infer_routes(
    workspace: WorkspacePaths, settings: Settings, month: str, rides: pl.DataFrame, mapper: Mapper, *, learn: bool
) -> Inference:
    """For the `rides` whose status is `untraced`, and in the undated month for the sources of zones."""
    with reading(workspace) as db:
        network = load_network(db, current_network_id(db) or "")
    graph = Graph(network)
    routing, cyclist = current_cyclist(workspace, settings, graph, learn=learn)
    model = cost_model(routing.cyclist_id, network, cyclist, graph)

    untraced = rides.lazy().filter(status="untraced")
    trips = untraced.select("source", "vehicle_kind", *ENDS, *COUNTS, outing=is_outing()).collect()
    trips = trips.with_columns(DemandKind.RIDES.label)
    trips = with_places(graph, trips, settings.matching.max_snap_m).drop(ENDS)
    trips = trips.with_columns(routing_status(graph, trips))
    zoned = [trips.clear()]
    notes = []
    for source in settings.zones if month == UNDATED else ():
        of_source, remarks = zone_trips(source, model)
        kind = DemandKind.POTENTIAL if source.is_potential else DemandKind.CENSUS
        zoned.append(of_source.with_columns(kind.label).select(trips.columns))
        notes += remarks
    of_zones = pl.concat(zoned, how="vertical_relaxed")

    routable = pl.concat([trips, of_zones], how="vertical_relaxed").filter(
        pl.col("status").is_in(["inferred", "potential"])
    )
    pairs = pairs_of(routable)
    outings = round(routable.filter("outing")["rides"].sum())
    status = trips["status"]
    del trips, routable
    routed = route_pairs(workspace, pairs, routing.cyclist_id, network, cyclist, mapper, f"Routing {month}")
    return Inference(routing, status, of_zones.select("source", "status", *COUNTS), outings, pairs, routed, notes)
