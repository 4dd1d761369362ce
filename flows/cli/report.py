"""`laneplan report`."""

from pathlib import Path

from laneplan.flows.cli.options import HERE, Folder, PlanReference
from laneplan.models.workspace import Workspace


def report(plan: PlanReference = None, *, workspace: Folder = HERE, out: Path | None = None) -> None:
    """Write a plan's report: one HTML file that needs no network.

    Parameters
    ----------
    out
        The file to write. Default: report.html in the workspace.
    """
    from laneplan.flows.steps.reporting import write_report
    from laneplan.flows.steps.stored import open_plan
    from laneplan.tasks.files.atomic import check_target

    folder = Workspace(workspace)
    if out:
        check_target(out, ".html", ".htm")
    settings, record = open_plan(folder, plan)
    write_report(folder, settings, record, out or folder.report)
    print(f"Report of {record.label}: {out or folder.report}")
