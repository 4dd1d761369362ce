"""`laneplan explain`."""

import laneplan
from laneplan.cli.options import HERE, Folder, PlanReference


def explain(street: str, /, plan: PlanReference = None, *, workspace: Folder = HERE) -> None:
    """Say what a plan does on a street, and what deciding otherwise would cost riders. Nothing is stored.

    Parameters
    ----------
    street
        The name of a street or of a crossing.
    """
    from laneplan.tasks.presenting.terminal.comparisons import explanation_summary
    from laneplan.tasks.store.published import published_briefs

    city = laneplan.Workspace(workspace)
    stored = city.plan(plan)
    [brief] = published_briefs(city.paths, city.settings, [stored.id])
    print(explanation_summary(brief, stored.explain(street)))
