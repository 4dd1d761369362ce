"""The riders who change their route: the routes that `planning.forecast` finds, as the solver's input and as flows."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from laneplan.models.forecast import Alternatives
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning.forecast.response import Response
from laneplan.tasks.planning.solver.model.switches import Switches


def riders_respond(inputs: PlanInputs, scenario: Scenario) -> bool:
    """Whether the plan is chosen for riders who answer it as the forecast has them do."""
    return scenario.route_choice is not None and inputs.choices is None and not inputs.data.is_for_access(scenario)


def response_of(inputs: PlanInputs) -> Response:
    """The first call has to be made with all of the inputs' routes, since their copies share the answer."""
    if "response" not in inputs.memo:
        inputs.memo["response"] = Response(inputs)
    return inputs.memo["response"]


def alternatives_of(inputs: PlanInputs) -> Alternatives:
    """The routes among which the solver lets riders move. As for `response_of`."""
    if "alternatives" not in inputs.memo:
        inputs.memo["alternatives"] = response_of(inputs).to_any_plan()
    return inputs.memo["alternatives"]


def with_routes_for(inputs: PlanInputs, scenario: Scenario, ids: Iterable[int]) -> PlanInputs:
    """The inputs for judging a given plan: riders may also take the routes that it opens."""
    if inputs.data.is_for_access(scenario):
        return replace(inputs, memo=inputs.memo | {"given": tuple(ids)})
    if not riders_respond(inputs, scenario):
        return inputs
    response = response_of(inputs)
    plan = inputs.items["segment_id"].is_in(list(ids)).to_numpy()
    return replace(inputs, memo=inputs.memo | {"alternatives": response.to_any_plan(plan)})


def switches_of(alternatives: Alternatives, weight: np.ndarray) -> Switches:
    """`weight` is what a felt metre of each rider adds to the objective."""
    entries = alternatives.advantage_m.tocoo()
    alternative, item = (index.astype(np.int64) for index in entries.coords)
    items = entries.shape[1]
    return Switches(weight, alternatives.rider, alternatives.detour_m, alternative, item, entries.data, items)


def moved_flows(alternatives: Alternatives, taken: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """By segment: the `weight` of the riders who arrive on the alternatives that are `taken`, less those who leave."""
    return weight[alternatives.rider[taken]] @ alternatives.shift[taken]


def of_kinds(riders: pl.DataFrame, inputs: PlanInputs) -> np.ndarray:
    """Whether each rider is of a kind of demand that the inputs have."""
    return riders["demand_kind"].is_in([kind.value for kind in inputs.kinds]).to_numpy()
