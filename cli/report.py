"""`laneplan report`."""

from pathlib import Path

import laneplan
from laneplan.cli.options import HERE, Folder, PlanReference


def report(plan: PlanReference = None, *, workspace: Folder = HERE, out: Path | None = None) -> None:
    """Write a plan's report: one HTML file that needs no network.

    Parameters
    ----------
    out
        The file to write. Default: report.html in the workspace.
    """
    stored = laneplan.Workspace(workspace).plan(plan)
    print(f"Report of {stored.label}: {stored.write_report(out)}")
