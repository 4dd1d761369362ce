"""Fitting the route-choice model to a workspace's rides."""

from dataclasses import replace

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.plan_inputs import current_inputs
from laneplan.tasks import planning
from laneplan.tasks.matching import choice_sets
from laneplan.tasks.scenarios.problems import problem_of
from laneplan.tasks.store.networks import load_network
from laneplan.tasks.store.warehouse import reading


def estimate_coefficients(
    workspace: WorkspacePaths, settings: Settings, scenario: Scenario
) -> planning.RouteChoiceEstimates:
    """Each ride counts once. Inferred routes are our router's choices and not riders', so they are left out."""
    inputs = current_inputs(workspace, settings, scenario)
    seen = inputs.routes.filter(~pl.col("inferred")).with_columns(weight="rides")
    if seen.is_empty():
        raise InputError("no ride has a GPS trace, so no choice of route was seen", "Load rides with their points.")
    with reading(workspace) as db:
        network = load_network(db, inputs.data.network_id)
    choosing = scenario.model_copy(update={"route_choice": RouteChoice()})
    problem = problem_of(replace(inputs, choices=choice_sets(network, seen)), choosing, equity=False)
    return planning.estimate_route_choice(problem, scenario.utility)
