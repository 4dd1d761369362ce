"""`laneplan poll`. It runs no flow, so that a plain timer can call it often."""

from laneplan.flows.cli.options import HERE, Folder
from laneplan.models.errors import InputError
from laneplan.models.workspace import Workspace


def poll(*, workspace: Folder = HERE) -> None:
    """Store one snapshot of each GBFS feed. `laneplan serve` does this on a schedule."""
    from laneplan.flows.steps.loading import poll_feeds
    from laneplan.tasks.store.settings_file import load_settings

    folder = Workspace(workspace)
    settings = load_settings(folder)
    if not settings.gbfs:
        raise InputError("there is no GBFS feed", "Add a [[gbfs]] table with its name and url.", folder.settings_file)
    print("Stored." if poll_feeds(folder, settings) else "The feeds have nothing new.")
