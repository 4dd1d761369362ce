"""Erasing raw positions that have outlived the time for which they may be kept."""

from datetime import UTC, datetime, timedelta

from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.steps.demand.matching import match_months
from laneplan.tasks.store.retention import erase_before, expired_rows, expiring_months
from laneplan.tasks.store.warehouse import reading, rewriting


def erase_old_points(workspace: WorkspacePaths, settings: Settings) -> None:
    """Rides are matched first, even in months that no run has asked for, so that planning loses nothing."""
    if settings.privacy.keep_points_days is None:
        return
    cutoff = datetime.now(UTC) - timedelta(days=settings.privacy.keep_points_days)
    with reading(workspace) as db:
        if not expired_rows(db, cutoff):
            return
        months = expiring_months(db, cutoff, settings.zone)
    if months:
        match_months(workspace, settings, months)
    with rewriting(workspace) as db:
        erase_before(db, cutoff, settings.demand.h3_resolution)
    log.info(f"Privacy: erased the raw positions from before {cutoff:%Y-%m-%d}")
