"""`laneplan sweep`."""

from typing import Annotated

from cyclopts import Parameter

import laneplan
from laneplan.cli.options import HERE, Folder, ScenarioName

Numbers = Annotated[list[float] | None, Parameter(consume_multiple=True)]


def sweep(
    *,
    budgets: Annotated[list[float], Parameter(consume_multiple=True)],
    alphas: Numbers = None,
    lambdas: Numbers = None,
    scenario: ScenarioName = None,
    name: str = "sweep",
    workspace: Folder = HERE,
) -> None:
    """Store a plan for each budget and utility, on the Dask cluster if the settings name one.

    Parameters
    ----------
    budgets
        In the scenario's unit: kilometres, miles or money.
    alphas
        Values of alpha for the general utility.
    lambdas
        Values of lambda for the adjacency utility.
    name
        The beginning of each plan's name.
    """
    from laneplan.flows.server import prefect_server
    from laneplan.tasks.planning.scenarios.sweeps import sweep_scenarios

    city = laneplan.Workspace(workspace)
    sweep_scenarios(city.settings.scenarios, scenario, name, budgets, alphas or (), lambdas or ())  # Fails at once.
    with prefect_server(city.paths):
        from laneplan.flows import what_if

        print(what_if.sweep(str(workspace), budgets, alphas, lambdas, scenario, name))
