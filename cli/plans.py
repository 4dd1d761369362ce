"""`laneplan plans`."""

import laneplan
from laneplan.cli.options import HERE, Folder


def plans(*, workspace: Folder = HERE) -> None:
    """List every version of every plan."""
    from laneplan.tasks.presenting.terminal.summaries import plans_table
    from laneplan.tasks.store.published import published_records

    city = laneplan.Workspace(workspace)
    if plan_ids := [plan.id for plan in city.plans()]:
        print(plans_table(published_records(city.paths, city.settings, plan_ids), city.settings.units))
    else:
        print("There is no plan yet. Next: laneplan run")
