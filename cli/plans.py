"""`laneplan plans`."""

import laneplan
from laneplan.cli.options import HERE, Folder


def plans(*, workspace: Folder = HERE) -> None:
    """List every version of every plan."""
    from laneplan.tasks.terminal.summaries import plans_table

    records = [plan.record for plan in laneplan.Workspace(workspace).plans()]
    print(plans_table(records) if records else "There is no plan yet. Next: laneplan run")
