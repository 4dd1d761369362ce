"""`laneplan estimate`."""

import laneplan
from laneplan.cli.options import HERE, Folder, ScenarioName


def estimate(*, workspace: Folder = HERE, scenario: ScenarioName = None) -> None:
    """Fit the route-choice model's coefficients to the rides that have a trace, by maximum likelihood."""
    from laneplan.tasks.presenting.terminal.estimates import estimates_text

    city = laneplan.Workspace(workspace)
    print(estimates_text(city.estimate(scenario=scenario), city.settings.units))
