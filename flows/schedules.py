"""The monthly schedule in the settings, checked."""

from prefect.schedules import Cron, Schedule

from laneplan.models.errors import InputError
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths


def monthly_schedule(workspace: WorkspacePaths, settings: Settings) -> Schedule:
    try:
        return Cron(settings.operations.monthly_cron, timezone=settings.zone)
    except ValueError:
        remedy = 'Write it like "0 6 2 * *", which is 06:00 on the second of each month.'
        raise InputError(
            "this is not a cron schedule", remedy, workspace.settings_file, "operations.monthly_cron"
        ) from None
