"""The workspace's model of the cyclist: the defaults, or a fit to its traces. Each version is worked out once."""

import polars as pl

from laneplan.models.fingerprint import fingerprint
from laneplan.models.network import Network
from laneplan.models.routing import Cyclist, Routing
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.steps.demand.months import fit_id, matcher_id, months_to_learn_from
from laneplan.tasks.demand.learning.fitting import learn_cyclist
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.elevation import read_heights
from laneplan.tasks.network.routing.pairs import is_outing, with_places
from laneplan.tasks.reading.files.manifest import changed_meanwhile, file_sha256
from laneplan.tasks.store.matches import whole_matches
from laneplan.tasks.store.networks import current_network_id, load_network
from laneplan.tasks.store.rides import month_rides
from laneplan.tasks.store.routes import find_fit, load_cyclist, save_fit
from laneplan.tasks.store.warehouse import reading, writing

LEAST_QUALITY = 0.8
MOST_RIDES = 8000


def current_cyclist(
    workspace: WorkspacePaths, settings: Settings, network: Network, *, learn: bool = True
) -> tuple[Routing, Cyclist]:
    """`network` is the current one. Without `learn`, the traces are left aside."""
    with reading(workspace) as db:
        wanted = fit_id(db, settings, learn=learn)
        if known := find_fit(db, wanted):
            return known, load_cyclist(db, known.cyclist_id)
        network_id = current_network_id(db)
    graph = Graph(network)
    cyclist = unfitted_cyclist(settings, graph)
    fit = None
    if learn and settings.routing.learn and (journeys := matched_journeys(workspace, settings, graph)).height:
        log.info(f"Learning from {journeys.height:,} journeys with a trace how people ride here")
        cyclist, fit = learn_cyclist(CostModel(graph, cyclist), journeys)
    elevation = settings.routing.elevation and file_sha256(settings.routing.elevation)
    cyclist_id = fingerprint(network_id, cyclist.costs, cyclist.street_factors.rows(), elevation)
    routing = Routing(cyclist_id=cyclist_id, fit_id=wanted, fit=fit)
    with writing(workspace) as db:
        if fit_id(db, settings, learn=learn) != wanted:
            raise changed_meanwhile("cyclist")
        save_fit(db, routing, cyclist)
    return routing, cyclist


def current_cyclist_id(workspace: WorkspacePaths, settings: Settings, *, learn: bool = True) -> str | None:
    """None if no streets have been loaded."""
    with reading(workspace) as db:
        if known := find_fit(db, fit_id(db, settings, learn=learn)):
            return known.cyclist_id
        network_id = current_network_id(db)
        network = load_network(db, network_id) if network_id else None
    return current_cyclist(workspace, settings, network, learn=learn)[0].cyclist_id if network else None


def unfitted_cyclist(settings: Settings, graph: Graph) -> Cyclist:
    costs = settings.routing.costs
    if settings.routing.elevation is None:
        return Cyclist(costs)
    return Cyclist(costs, heights=read_heights(settings.routing.elevation, graph))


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
    journeys = with_places(graph, pl.concat(found).sort("ride_id").head(MOST_RIDES), settings.matching.max_snap_m)
    journeys = journeys.filter(pl.col("origin") != pl.col("destination"))
    flat = FlatRoutes.of_ids(journeys["segment_ids"], graph.segments["segment_id"])
    return journeys.select("ride_id", "origin", "destination", segments=flat.column())
