"""The one slot that lets polls take turns, kept from being held for ever by a poll that died.

Prefect stores the slot in its database, but by default keeps the lease that would free it in the server's memory.
"""

from typing import cast
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.deployments.runner import RunnerDeployment

HELD_AT_MOST_S = 240
"""Less than the default time between polls, so that a poll that dies costs no later one."""


def register(deployment: RunnerDeployment, work_pool: str | None = None) -> None:
    """Register a deployment. If it has a slot, free that, and let it lapse by itself from now on.

    The lapse is for a work pool, whose server and workers may all restart without laneplan being asked.
    """
    deployment_id = cast(UUID, deployment.apply(work_pool_name=work_pool))
    with get_client(sync_client=True) as client:
        if limit := client.read_deployment(deployment_id).global_concurrency_limit:
            freed = GlobalConcurrencyLimitUpdate(active_slots=0, slot_decay_per_second=1 / HELD_AT_MOST_S)
            client.update_global_concurrency_limit(limit.name, freed)
