"""The deployments of one workspace."""

import re
from datetime import timedelta
from typing import Any

from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.schedules import Cron, Interval

from laneplan.flows import monthly, polling, what_if
from laneplan.flows.schedules import monthly_schedule
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths


def deployments(workspace: WorkspacePaths, settings: Settings, name: str | None = None) -> list[RunnerDeployment]:
    """All are named after the workspace's folder, so that several cities can share a server.

    Flows are found by their module, so a worker needs laneplan installed and the workspace at the same path.
    """
    folder = workspace.folder.resolve()
    name = re.sub(r"[^\w-]+", "-", name or folder.name)

    def deployed(flow: Any, **options: Any) -> RunnerDeployment:
        parameters = {"workspace": str(folder)} | options.pop("parameters", {})
        return flow.to_deployment(name, parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH, **options)

    found = [
        deployed(monthly.monthly, schedule=monthly_schedule(workspace, settings)),
        deployed(monthly.backfill),
        deployed(what_if.what_if, parameters={"question": {}}),
        deployed(what_if.sweep),
    ]
    # These two are registered even when idle, so that a schedule ends when its setting is taken away.
    every = Interval(timedelta(seconds=settings.operations.poll_seconds), active=bool(settings.gbfs))
    nightly = Cron("30 3 * * *", timezone=settings.zone, active=settings.privacy.keep_points_days is not None)
    # A poll can only see the present, so of those that fell due while no worker ran, one is enough.
    one_at_a_time = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW)
    poll = deployed(polling.poll, schedule=every, concurrency_limit=one_at_a_time)
    return [*found, poll, deployed(monthly.retention, schedule=nightly)]
