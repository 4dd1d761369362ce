"""What planning keeps only for the plans and settings of releases 0.1 and 0.2.

Their plans name no cost function, so they have no forecast. Those with route choice were chosen, and are made again,
by a logit. Earlier import paths and names are in `models/legacy.py`.
"""

import logging
from collections.abc import Sequence
from functools import cache

import polars as pl

from laneplan.models.plan import PlanRecord
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import Measures
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.scenarios.problems import riding_problem

log = logging.getLogger("laneplan")


def after_building_without_forecast(
    inputs: PlanInputs, scenario: Scenario, ids: Sequence[int], on_fixed_routes: Measures
) -> tuple[Measures, pl.DataFrame]:
    """A plan's measures and its rows of `plan_flows`. With route choice, both are the logit's own prediction."""
    if scenario.route_choice is None:
        return on_fixed_routes, pl.DataFrame()
    model = (riding_problem(inputs, scenario), ids, scenario.utility, scenario.route_choice)
    flows = solver.predicted_flows(*model).filter(pl.col("before") + pl.col("after") > 0)
    return solver.measures(*model), flows.select("segment_id", before_per_day="before", after_per_day="after")


def scenario_of_trials(record: PlanRecord) -> Scenario:
    """The plan's own scenario, but the trials have no logit: a plan that may rest on one is tried on fixed routes."""
    may_have_logit = record.data.cyclist_id is None or record.data.choice_cyclist_id is not None
    return record.scenario.with_fixed_routes() if may_have_logit else record.scenario


def warn_without_forecast(record: PlanRecord) -> None:
    """Says so if a stored plan is of an earlier release."""
    if record.data.cyclist_id is None:
        _warn_once(
            f"{record.label} was made by an earlier release, and has no forecast of its riders. "
            "`laneplan run` or `laneplan plan` makes a plan that has one."
        )


def warn_of_own_logit() -> None:
    _warn_once(
        "The scenario sets eta or path_size, so its plan is chosen by the logit of release 0.2, which its forecast "
        "does not use. Leave both out to plan for the riders of the forecast."
    )


@cache
def _warn_once(message: str) -> None:
    log.warning(message)
