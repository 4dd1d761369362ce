"""Writing a plan's report and exports, from the published results alone."""

from collections.abc import Sequence
from pathlib import Path

from laneplan.models.errors import InputError
from laneplan.models.fingerprint import code_version, fingerprint
from laneplan.models.plan import PlanRecord
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.steps.analysis import analyse
from laneplan.tasks.files.atomic import replacing
from laneplan.tasks.store.published import load_published
from laneplan.tasks.store.results import publish
from laneplan.tasks.store.warehouse import reading


def write_report(workspace: WorkspacePaths, settings: Settings, record: PlanRecord, out: Path) -> None:
    from laneplan.tasks.report.page import render_report  # Bokeh takes a second to load.

    analyse(workspace, record, settings.report.resamples)
    publish(workspace, settings)
    page = render_report(load_published(workspace, record), settings.city.name, _stamp(settings, record))
    with reading(workspace), replacing(out) as draft:  # Holding the warehouse keeps two writers of one file apart.
        draft.write_text(page, encoding="utf-8")


def write_exports(
    workspace: WorkspacePaths, settings: Settings, record: PlanRecord, folder: Path, formats: Sequence[str]
) -> list[Path]:
    from laneplan.tasks.report.exports import export_plan  # Only exports need GDAL.

    if folder.is_file():
        raise InputError("this is a file, and an export is a folder of several", "Name a folder.", folder)
    analyse(workspace, record, settings.report.resamples)
    publish(workspace, settings)
    folder.mkdir(parents=True, exist_ok=True)
    return export_plan(load_published(workspace, record), folder, formats)


def refresh_report(workspace: WorkspacePaths, settings: Settings, records: Sequence[PlanRecord]) -> None:
    """Make `report.html` the report of the first scenario's plan, unless it is that already."""
    if not records:
        return
    if workspace.report.is_file():
        with workspace.report.open("rb") as page:
            if _stamp(settings, records[0]).encode() in page.read(1000):
                return
    write_report(workspace, settings, records[0], workspace.report)
    log.info(f"Report: {workspace.report}")


def _stamp(settings: Settings, record: PlanRecord) -> str:
    return fingerprint(record, settings.report, settings.privacy.min_count, settings.city.name, code_version())
