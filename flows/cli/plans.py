"""`laneplan plans`."""

from laneplan.flows.cli.options import HERE, Folder
from laneplan.models.workspace import Workspace


def plans(*, workspace: Folder = HERE) -> None:
    """List every version of every plan."""
    from laneplan.flows.summaries import plans_table
    from laneplan.tasks.store.plans import list_plans
    from laneplan.tasks.store.settings_file import load_settings
    from laneplan.tasks.store.warehouse import reading

    folder = Workspace(workspace)
    load_settings(folder)
    with reading(folder) as db:
        records = list_plans(db)
    print(plans_table(records) if records else "There is no plan yet. Next: laneplan run")
