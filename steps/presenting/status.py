"""Reading from the warehouse what `status` and a run's summary tell."""

from collections.abc import Sequence
from datetime import UTC, datetime

from laneplan.models.demand import MonthSummary
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.presenting.terminal.sources import overdue_text, status_text
from laneplan.tasks.presenting.terminal.summaries import run_summary
from laneplan.tasks.store.deliveries import list_deliveries, rejected_rows
from laneplan.tasks.store.demands import current_months
from laneplan.tasks.store.supply import last_snapshot, unplaced_stations
from laneplan.tasks.store.warehouse import reading


def built_months(workspace: WorkspacePaths) -> list[MonthSummary]:
    with reading(workspace) as db:
        return list(current_months(db).values())


def describe_sources(workspace: WorkspacePaths, settings: Settings) -> str:
    with reading(workspace) as db:
        sources = {name: (list_deliveries(db, name), rejected_rows(db, name)) for name in settings.source_names}
        unplaced = unplaced_stations(db, settings.source_names)
    return status_text(sources, overdue_snapshots(workspace, settings), unplaced, built_months(workspace))


def overdue_snapshots(workspace: WorkspacePaths, settings: Settings) -> dict[str, str]:
    """A warning for each GBFS feed whose last snapshot is too old, or that has none."""
    with reading(workspace) as db:
        last = {feed.name: last_snapshot(db, feed.name) for feed in settings.gbfs}
    now = datetime.now(UTC)
    poll_seconds = settings.operations.poll_seconds
    return {name: text for name, time in last.items() if (text := overdue_text(time, now, poll_seconds))}


def describe_run(workspace: WorkspacePaths, settings: Settings, plan_summaries: Sequence[str]) -> str:
    with reading(workspace) as db:
        rejected = sum(sum(rejected_rows(db, source)["rows"]) for source in settings.source_names)
    return run_summary(workspace, built_months(workspace), rejected, plan_summaries)
