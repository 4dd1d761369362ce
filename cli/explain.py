"""`laneplan explain`."""

import laneplan
from laneplan.cli.options import HERE, Folder, PlanReference


def explain(street: str, /, plan: PlanReference = None, *, workspace: Folder = HERE) -> None:
    """Say what a plan does on a street, and what deciding otherwise would cost riders. Nothing is stored.

    Parameters
    ----------
    street
        The street's name.
    """
    from laneplan.tasks.terminal.comparisons import explanation_summary

    city = laneplan.Workspace(workspace)
    stored = city.plan(plan)
    print(explanation_summary(stored.record, stored.explain(street)))
