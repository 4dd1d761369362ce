"""`laneplan poll`. It runs no flow, so that a plain timer can call it often."""

import laneplan
from laneplan.cli.options import HERE, Folder
from laneplan.models.errors import InputError


def poll(*, workspace: Folder = HERE) -> None:
    """Store one snapshot of each GBFS feed. `laneplan serve` does this on a schedule."""
    city = laneplan.Workspace(workspace)
    if not city.settings.gbfs:
        remedy = "Add a [[gbfs]] table with its name and url."
        raise InputError("there is no GBFS feed", remedy, city.paths.settings_file)
    print("Stored." if city.poll() else "The feeds have nothing new.")
