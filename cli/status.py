"""`laneplan status`."""

import laneplan
from laneplan.cli.options import HERE, Folder


def status(*, workspace: Folder = HERE) -> None:
    """Show what each source has delivered, what is missing, and the state of each month."""
    print(laneplan.Workspace(workspace).status())
