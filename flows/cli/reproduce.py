"""`laneplan reproduce`."""

from laneplan.flows.cli.options import HERE, Folder, PlanReference
from laneplan.models.errors import LaneplanError
from laneplan.models.workspace import Workspace


def reproduce(plan: PlanReference = None, *, workspace: Folder = HERE) -> None:
    """Make a stored plan again from the versions that its metadata names, and check that it is the same."""
    from laneplan.flows.steps.appraisal import remake
    from laneplan.flows.steps.stored import open_plan
    from laneplan.models.fingerprint import code_version
    from laneplan.tasks.report.words import change_words

    folder = Workspace(workspace)
    _, record = open_plan(folder, plan)
    objective, changes = remake(folder, record)
    if changes.added or changes.dropped:
        cause = f"{record.label} came out differently ({change_words(changes)})"
        scores = f"Its objective is {objective:,.4f}, against {record.result.final.objective:,.4f} as stored"
        origin = f"by laneplan {record.code_version} with the status {record.result.status}; this is {code_version()}"
        raise LaneplanError(cause, f"{scores} {origin}. The stored plan is unchanged.")
    print(f"{record.label} is reproduced: the same segments, with the objective {objective:,.4f}.")
