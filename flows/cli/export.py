"""`laneplan export`."""

from pathlib import Path
from typing import Annotated, Literal, get_args

from cyclopts import Parameter

from laneplan.flows.cli.options import HERE, Folder, PlanReference
from laneplan.models.errors import InputError
from laneplan.models.workspace import Workspace

Format = Literal["gpkg", "geojson", "parquet", "csv"]


def export(
    plan: PlanReference = None,
    *,
    workspace: Folder = HERE,
    formats: Annotated[list[Format] | None, Parameter(name="--format", consume_multiple=True)] = None,
    out: Path | None = None,
) -> None:
    """Write a plan's corridors, its segments and the demand, with a data dictionary.

    Parameters
    ----------
    formats
        Default: all of them.
    out
        The folder to write to. Default: exports/plan-ID in the workspace.
    """
    from laneplan.flows.steps.analysis import analyse
    from laneplan.flows.steps.stored import open_plan
    from laneplan.tasks.report.exports import export_plan
    from laneplan.tasks.store.published import load_published
    from laneplan.tasks.store.results import publish

    folder = Workspace(workspace)
    settings, record = open_plan(folder, plan)
    out = out or workspace / "exports" / f"plan-{record.plan_id}"
    if out.is_file():
        raise InputError("this is a file, and an export is a folder of several", "Name a folder.", out)
    analyse(folder, record, settings.report.resamples)
    publish(folder, settings)
    out.mkdir(parents=True, exist_ok=True)
    print(*export_plan(load_published(folder, record), out, formats or get_args(Format)), sep="\n")
