"""The workspace's cost function: the defaults, or a fit to its traces. Each version is worked out once."""

import polars as pl

from laneplan.models.fingerprint import fingerprint
from laneplan.models.network import Network
from laneplan.models.routing import CostFunction, Routing
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.steps.demand.months import fit_id, matcher_id, months_to_learn_from
from laneplan.tasks.demand.learning.fitting import learn_cost_function
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.elevation import read_heights
from laneplan.tasks.network.routing.pairs import is_outing, with_locations
from laneplan.tasks.reading.files.manifest import changed_meanwhile, file_sha256
from laneplan.tasks.store.matches import whole_matches
from laneplan.tasks.store.networks import current_network_id, load_network
from laneplan.tasks.store.rides import month_rides
from laneplan.tasks.store.routes import find_fit, load_cost_function, save_fit
from laneplan.tasks.store.warehouse import reading, writing

LEAST_QUALITY = 0.8
MOST_RIDES = 8000


def current_cost_function(
    workspace: WorkspacePaths, settings: Settings, network: Network, *, learn: bool = True
) -> tuple[Routing, CostFunction]:
    """`network` is the current one. Without `learn`, the traces are left aside."""
    with reading(workspace) as db:
        wanted = fit_id(db, settings, learn=learn)
        if known := find_fit(db, wanted):
            return known, load_cost_function(db, known.cyclist_id)
        network_id = current_network_id(db)
    graph = Graph(network)
    cost_function = unfitted_cost_function(settings, graph)
    fit = None
    if learn and settings.routing.learn and (journeys := matched_journeys(workspace, settings, graph)).height:
        log.info(f"Learning from {journeys.height:,} journeys with a trace how people ride here")
        cost_function, fit = learn_cost_function(CostModel(graph, cost_function), journeys)
    elevation = settings.routing.elevation and file_sha256(settings.routing.elevation)
    cyclist_id = fingerprint(network_id, cost_function.costs, cost_function.street_factors.rows(), elevation)
    routing = Routing(cyclist_id=cyclist_id, fit_id=wanted, fit=fit)
    with writing(workspace) as db:
        if fit_id(db, settings, learn=learn) != wanted:
            raise changed_meanwhile("routing")
        save_fit(db, routing, cost_function)
    return routing, cost_function


def current_cost_function_id(workspace: WorkspacePaths, settings: Settings, *, learn: bool = True) -> str | None:
    """None if no streets have been loaded."""
    with reading(workspace) as db:
        if known := find_fit(db, fit_id(db, settings, learn=learn)):
            return known.cyclist_id
        network_id = current_network_id(db)
        network = load_network(db, network_id) if network_id else None
    return current_cost_function(workspace, settings, network, learn=learn)[0].cyclist_id if network else None


def unfitted_cost_function(settings: Settings, graph: Graph) -> CostFunction:
    costs = settings.routing.costs
    if settings.routing.elevation is None:
        return CostFunction(costs)
    return CostFunction(costs, heights=read_heights(settings.routing.elevation, graph))


def matched_journeys(
    workspace: WorkspacePaths, settings: Settings, graph: Graph, months: list[str] | None = None
) -> pl.DataFrame:
    """Well-matched rides that were no outings: `ride_id`, `origin`, `destination` and `segments`.

    They come from these months, or by default from the newest that have traces.
    """
    found = []
    with reading(workspace) as db:
        months = months or [month for month, *_ in months_to_learn_from(db, settings)]
        for month in months:
            routes = whole_matches(db, month, matcher_id(db, settings), LEAST_QUALITY, MOST_RIDES)
            if routes.height:
                rides = month_rides(db, settings.source_names, month, settings.zone, settings.kinds).rides
                found.append(rides.filter(~is_outing()).join(routes, on="ride_id"))
    if not found:
        return pl.DataFrame()
    journeys = with_locations(graph, pl.concat(found).sort("ride_id").head(MOST_RIDES), settings.matching.max_snap_m)
    journeys = journeys.filter(pl.col("origin") != pl.col("destination"))
    flat = FlatRoutes.of_ids(journeys["segment_ids"], graph.segments["segment_id"])
    return journeys.select("ride_id", "origin", "destination", segments=flat.column())
