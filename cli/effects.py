"""`laneplan effects`."""

import laneplan
from laneplan.cli.options import HERE, Folder


def effects(*, workspace: Folder = HERE) -> None:
    """Measure the change that followed the openings of lanes, and set the forecast beside it."""
    from laneplan.tasks.presenting.terminal.effects import effects_text

    city = laneplan.Workspace(workspace)
    print(effects_text(city.effects(), city.settings.appraisal))
