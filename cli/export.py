"""`laneplan export`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import laneplan
from laneplan.cli.options import HERE, Folder, PlanReference
from laneplan.models.published import ExportFormat


def export(
    plan: PlanReference = None,
    *,
    workspace: Folder = HERE,
    formats: Annotated[list[ExportFormat] | None, Parameter(name="--format", consume_multiple=True)] = None,
    out: Path | None = None,
) -> None:
    """Write a plan's corridors, segments and crossings, and the demand, with a data dictionary.

    Parameters
    ----------
    formats
        Default: all of them.
    out
        The folder to write to. Default: exports/plan-ID in the workspace.
    """
    print(*laneplan.Workspace(workspace).plan(plan).export(out, formats=formats), sep="\n")
