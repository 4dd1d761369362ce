"""Estimating from a workspace's traces what its riders mind."""

from laneplan.models.errors import InputError
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.cyclist import matched_journeys, unfitted_cyclist
from laneplan.tasks.graph.costs import CostModel
from laneplan.tasks.graph.flat_routes import FlatRoutes
from laneplan.tasks.graph.graph import Graph
from laneplan.tasks.routing.tastes import Tastes, estimate_tastes
from laneplan.tasks.scenarios.window import planning_window
from laneplan.tasks.store.demands import current_months
from laneplan.tasks.store.networks import current_network_id, load_network
from laneplan.tasks.store.warehouse import reading


def estimate_coefficients(workspace: WorkspacePaths, settings: Settings, scenario: Scenario) -> Tastes:
    """Each ride counts once. Inferred routes are our router's choices and not riders', so they are left out."""
    with reading(workspace) as db:
        months = [month.month for month in planning_window(current_months(db), scenario).values()]
        graph = Graph(load_network(db, current_network_id(db) or ""))
    journeys = matched_journeys(workspace, settings, graph, months)
    if journeys.is_empty():
        raise InputError("no journey has a GPS trace, so no choice of route was seen", "Load rides with their points.")
    model = CostModel(graph, unfitted_cyclist(settings, graph))
    return estimate_tastes(model, FlatRoutes.of(journeys["segments"]), scenario.built)
