"""`laneplan explain`."""

from laneplan.flows.cli.options import HERE, Folder, PlanReference
from laneplan.models.workspace import Workspace


def explain(street: str, /, plan: PlanReference = None, *, workspace: Folder = HERE) -> None:
    """Say what a plan does on a street, and what deciding otherwise would cost riders. Nothing is stored.

    Parameters
    ----------
    street
        The street's name.
    """
    from laneplan.flows.steps.appraisal import explain_street
    from laneplan.flows.steps.stored import open_plan
    from laneplan.flows.verdicts import explanation_summary

    folder = Workspace(workspace)
    settings, record = open_plan(folder, plan)
    print(explanation_summary(record, explain_street(folder, record, street), settings.privacy.min_count))
