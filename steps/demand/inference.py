"""The part of a month's demand whose routes are inferred: trips without a trace, and trips between zones."""

from dataclasses import dataclass, field

import polars as pl

from laneplan.models.demand_kinds import DemandKind
from laneplan.models.fingerprint import fingerprint
from laneplan.models.month import UNDATED, Month
from laneplan.models.network import Network
from laneplan.models.routing import Routing
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.demand.cost_function import current_cost_function
from laneplan.steps.network.routing import CostsOnStreets
from laneplan.tasks.demand.matching.filters import ENDS
from laneplan.tasks.demand.zones.trips import everyday_potential, zone_trips
from laneplan.tasks.network.graph.past_network import opened_after, without_lanes
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.pairs import COUNTS, is_outing, pairs_of, routing_status, with_locations
from laneplan.tasks.planning.access.everyday import everyday_trips


@dataclass(frozen=True)
class Inference:
    routing: Routing
    status: pl.Series
    """Of each untraced ride."""
    of_zones: pl.DataFrame
    """For the sources of zones: `source`, `status` and the `COUNTS`."""
    outings: int
    pairs: pl.DataFrame
    riding: CostsOnStreets
    """On the lanes of the month."""
    notes: list[str] = field(default_factory=list)


def infer_pairs(
    workspace: WorkspacePaths, settings: Settings, network: Network, month: str, rides: pl.DataFrame, *, learn: bool
) -> Inference:
    """For the `rides` whose status is `untraced`, and in the undated month for zones and everyday trips."""
    routing, cost_function = current_cost_function(workspace, settings, network, learn=learn)
    riding = CostsOnStreets(routing.cyclist_id, network, cost_function)
    later = [] if month == UNDATED else opened_after(network.segments, Month.parse(month)).to_list()
    if later:
        riding = CostsOnStreets(
            fingerprint(routing.cyclist_id, later), without_lanes(network, pl.Series(later)), cost_function
        )
    model = riding.model
    graph = model.graph
    routing = routing.model_copy(update={"routes_id": model.digest, "later_segments": len(later)})

    untraced = rides.lazy().filter(status="untraced")
    trips = untraced.select("source", "vehicle_kind", *ENDS, *COUNTS, outing=is_outing()).collect()
    trips = trips.with_columns(DemandKind.RIDES.label)
    trips = with_locations(graph, trips, settings.matching.max_snap_m).drop(ENDS)
    trips = trips.with_columns(routing_status(graph, trips))
    modelled, notes = _modelled_trips(settings, network, model) if month == UNDATED else ([], [])
    of_zones = pl.concat([trips.clear(), *(part.select(trips.columns) for part in modelled)], how="vertical_relaxed")

    routable = pl.concat([trips, of_zones], how="vertical_relaxed").filter(
        pl.col("status").is_in(["inferred", "potential"])
    )
    pairs = pairs_of(routable)
    outings = round(routable.filter("outing")["rides"].sum())
    counted = of_zones.select("source", "status", *COUNTS)
    return Inference(routing, trips["status"], counted, outings, pairs, riding, notes)


def _modelled_trips(settings: Settings, network: Network, model: CostModel) -> tuple[list[pl.DataFrame], list[str]]:
    """The trips of each table of zones and the everyday trips, and the notes on them."""
    parts = []
    notes = []
    for source in settings.zones:
        of_source, remarks = zone_trips(source, model)
        kind = DemandKind.POTENTIAL if source.is_potential else DemandKind.CENSUS
        parts.append(of_source.with_columns(kind.label))
        notes += remarks
    if settings.access.everyday_trips:
        by_all_modes, on_ends = everyday_trips(network)
        everyday, remarks = everyday_potential(by_all_modes, model, settings.matching.max_snap_m)
        parts.append(everyday.with_columns(DemandKind.POTENTIAL.label))
        notes += [*on_ends, *remarks]
    return parts, notes
