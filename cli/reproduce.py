"""`laneplan reproduce`."""

import laneplan
from laneplan.cli.options import HERE, Folder, PlanReference


def reproduce(plan: PlanReference = None, *, workspace: Folder = HERE) -> None:
    """Make a stored plan again from the versions that its metadata names, and check that it is the same."""
    stored = laneplan.Workspace(workspace).plan(plan)
    objective = stored.reproduce()
    print(f"{stored.label} is reproduced: its segments give the objective {objective:,.4f}.")
