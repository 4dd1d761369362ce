"""`laneplan plan`. It runs no flow, so that its answer does not wait for a server."""

import laneplan
from laneplan.cli.options import HERE, Folder, ScenarioFlags, ScenarioName, given


def plan(
    *,
    workspace: Folder = HERE,
    name: str = "what-if",
    scenario: ScenarioName = None,
    options: ScenarioFlags | None = None,
) -> None:
    """Answer a what-if, and store it as a new version. What is not given is taken from the scenario.

    Parameters
    ----------
    name
        The plan is stored as a new version of this name.
    """
    print(laneplan.Workspace(workspace).what_if(name=name, scenario=scenario, **given(options)).summary())
