"""Estimating from a workspace's traces what its riders mind."""

from laneplan.models.errors import InputError
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.demand.cost_function import matched_journeys, unfitted_cost_function
from laneplan.tasks.demand.learning.coefficients import RouteCoefficients, fit_coefficients
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.planning.scenarios.window import planning_window
from laneplan.tasks.store.demands import current_months
from laneplan.tasks.store.networks import current_network_id, load_network
from laneplan.tasks.store.warehouse import reading

_NO_TRACES = InputError("no journey has a GPS trace, so no choice of route was seen", "Load rides with their points.")


def estimate_coefficients(workspace: WorkspacePaths, settings: Settings, scenario: Scenario) -> RouteCoefficients:
    """Each ride counts once. Inferred routes are our router's choices and not riders', so they are left out."""
    with reading(workspace) as db:
        traced = {key: month for key, month in current_months(db).items() if month.outcomes.get("matched")}
        if not traced:
            raise _NO_TRACES
        months = [month.month for month in planning_window(traced, scenario).values()]
        graph = Graph(load_network(db, current_network_id(db) or ""))
    journeys = matched_journeys(workspace, settings, graph, months)
    if journeys.is_empty():
        raise _NO_TRACES
    model = CostModel(graph, unfitted_cost_function(settings, graph))
    return fit_coefficients(model, FlatRoutes.of(journeys["segments"]), scenario.built)
