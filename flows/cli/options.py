"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from laneplan.flows.cli.model_options import ModelOptions
from laneplan.models.scenario import Scenario

Folder = Annotated[Path, Parameter(name=["--workspace", "-w"], help="The workspace's folder.", show_default=False)]
PlanReference = Annotated[
    str | None, Parameter(alias="--name", help="A plan's name, NAME@VERSION or id. Default: the newest plan.")
]
ScenarioName = Annotated[str | None, Parameter(help="The scenario to start from. Default: the first in the settings.")]
HERE = Path()


def with_flags(scenario: Scenario, flags: ModelOptions | None) -> Scenario:
    """The scenario with the model's flags laid over it."""
    utility, route_choice, solver = (flags or ModelOptions()).over(
        scenario.utility, scenario.route_choice, scenario.solver
    )
    return scenario.model_copy(update={"utility": utility, "route_choice": route_choice, "solver": solver})
