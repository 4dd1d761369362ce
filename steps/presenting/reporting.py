"""Writing a plan's report and exports, from the published results alone."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from laneplan.models.errors import InputError
from laneplan.models.fingerprint import fingerprint
from laneplan.models.plan import PlanRecord
from laneplan.models.published import PublishedPlan
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import Mapper, log
from laneplan.steps.planning.analysis import analyse, local_trials
from laneplan.tasks.planning.appraisal.tables import assumption_table
from laneplan.tasks.reading.files.atomic import replacing
from laneplan.tasks.reading.files.manifest import version_of
from laneplan.tasks.store.effects import load_effects
from laneplan.tasks.store.plans import list_plans
from laneplan.tasks.store.published import load_brief, load_published
from laneplan.tasks.store.results import publish
from laneplan.tasks.store.warehouse import reading


def published_plan(workspace: WorkspacePaths, settings: Settings, record: PlanRecord) -> PublishedPlan:
    """A plan from results that are brought up to date first, with the map's layers that `[report]` names."""
    from laneplan.tasks.presenting.maps.landscape import with_layers  # A what-if need not wait for the maps' libraries.

    publish(workspace, settings)
    plan = _with_own_assumptions(load_published(workspace, record, settings.units), settings)
    return replace(plan, features=with_layers(plan.features, _map_layers(settings), plan.streets))


def write_report(workspace: WorkspacePaths, settings: Settings, record: PlanRecord, out: Path) -> None:
    from laneplan.tasks.presenting.report.page import render_report  # A what-if need not wait for Jinja and the maps.

    analyse(workspace, record, settings.report.resamples)
    plan = published_plan(workspace, settings, record)
    brief = load_brief(workspace, record.plan_id, settings.units)
    page = render_report(plan, brief, settings.city.name, settings.report, _stamp(workspace, settings, record))
    with reading(workspace), replacing(out) as draft:  # Holding the warehouse keeps two writers of one file apart.
        draft.write_text(page, encoding="utf-8")


def write_exports(
    workspace: WorkspacePaths, settings: Settings, record: PlanRecord, folder: Path, formats: Sequence[str]
) -> list[Path]:
    from laneplan.tasks.presenting.report.exports import export_plan  # Only exports need GDAL.

    if folder.is_file():
        raise InputError("this is a file, and an export is a folder of several", "Name a folder.", folder)
    analyse(workspace, record, settings.report.resamples)
    publish(workspace, settings)
    folder.mkdir(parents=True, exist_ok=True)
    plan = _with_own_assumptions(load_published(workspace, record), settings)
    return export_plan(plan, folder, formats, credit_osm=settings.report.credit_osm)


def refresh_report(
    workspace: WorkspacePaths, settings: Settings, records: Sequence[PlanRecord], mapper: Mapper = local_trials
) -> None:
    """Make `report.html` the report of the first scenario's plan, unless it is that already."""
    if not records or _stamp(workspace, settings, records[0]) in _head(workspace.report):
        return
    analyse(workspace, records[0], settings.report.resamples, mapper)
    write_report(workspace, settings, records[0], workspace.report)
    log.info(f"Report: {workspace.report}")


def refresh_figures(workspace: WorkspacePaths, settings: Settings) -> None:
    """Write `report.html` again, for the plan that it shows, if the appraisal, threshold or effects have changed."""
    stamp = re.search(r"plan (\d+) \w+ (\w+)", _head(workspace.report))
    if stamp is None or stamp[2] == _figures_version(workspace, settings):
        return
    with reading(workspace) as db:
        shown = [record for record in list_plans(db) if record.plan_id == int(stamp[1])]
    refresh_report(workspace, settings, shown)


def _with_own_assumptions(plan: PublishedPlan, settings: Settings) -> PublishedPlan:
    """The published table is of the newest plan. An older one may have another response, or other days a year."""
    if settings.appraisal is None:
        return plan
    data = plan.record.data
    mean_of = data.riders.mean_of if data.riders else None
    assumptions = assumption_table(settings.appraisal, settings.city.currency or "£", mean_of, data.response)
    return replace(plan, assumptions=assumptions)


def _head(report: Path) -> str:
    if not report.is_file():
        return ""
    with report.open("rb") as page:
        return page.read(1000).decode(errors="replace")


def _stamp(workspace: WorkspacePaths, settings: Settings, record: PlanRecord) -> str:
    page = fingerprint(record, version_of(settings, "report"))
    return f"{page} plan {record.plan_id} results {_figures_version(workspace, settings)}"


def _figures_version(workspace: WorkspacePaths, settings: Settings) -> str:
    """Names what a report shows besides its plan. Effects count only where there are any."""
    with reading(workspace) as db:
        effects = load_effects(db)
    shown = (effects.table.rows(), effects.periods.rows(), effects.notes) if effects.table.height else None
    return fingerprint(version_of(settings, "results"), shown)


def _map_layers(settings: Settings) -> dict[str, Path]:
    named = {"water": settings.report.water, "park": settings.report.parks, "railway": settings.report.railways}
    return {kind: path for kind, path in named.items() if path}
