"""Reading from the warehouse what `status` and a run's summary tell."""

from collections.abc import Sequence

from laneplan.models.demand import MonthSummary
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.store.deliveries import list_deliveries, rejected_rows
from laneplan.tasks.store.demands import current_months
from laneplan.tasks.store.supply import unplaced_stations
from laneplan.tasks.store.warehouse import reading
from laneplan.tasks.terminal.sources import status_text
from laneplan.tasks.terminal.summaries import run_summary


def built_months(workspace: WorkspacePaths) -> list[MonthSummary]:
    with reading(workspace) as db:
        return list(current_months(db).values())


def describe_sources(workspace: WorkspacePaths, settings: Settings) -> str:
    with reading(workspace) as db:
        sources = {name: (list_deliveries(db, name), rejected_rows(db, name)) for name in settings.source_names}
        unplaced = unplaced_stations(db, settings.source_names)
    return status_text(sources, unplaced, built_months(workspace))


def describe_run(workspace: WorkspacePaths, settings: Settings, plan_summaries: Sequence[str]) -> str:
    with reading(workspace) as db:
        rejected = sum(sum(rejected_rows(db, source)["rows"]) for source in settings.source_names)
    return run_summary(workspace, built_months(workspace), rejected, plan_summaries)
