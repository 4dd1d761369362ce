"""`laneplan compare`."""

import laneplan
from laneplan.cli.options import HERE, Folder
from laneplan.models.errors import InputError


def compare(*plans: str, workspace: Folder = HERE) -> None:
    """Set plans side by side, and list the streets that each adds to the first and drops from it.

    Parameters
    ----------
    plans
        Names, NAME@VERSION or ids. One alone is compared with its version before; with none, the two newest are.
    """
    from laneplan.tasks.presenting.terminal.comparisons import comparison
    from laneplan.tasks.store.published import published_briefs

    city = laneplan.Workspace(workspace)
    found = [city.plan(reference) for reference in plans or [None]]
    if len(found) == 1:
        only = found[0].record
        if (only.version if plans else only.plan_id) == 1:
            raise InputError(f"nothing came before {only.label}", "Name two plans; `laneplan plans` lists them.")
        found.insert(0, city.plan(f"{only.name}@{only.version - 1}" if plans else only.plan_id - 1))
    first, *others = found
    briefs = published_briefs(city.paths, city.settings, [plan.id for plan in found])
    print(comparison(briefs, [plan.changes_since(first) for plan in others]))
