"""The one slot that lets polls take turns, kept from being held for ever by a poll that died.

Prefect stores the slot in its database, but by default keeps the lease that would free it in the server's memory.
"""

from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate

HELD_AT_MOST_S = 240
"""Less than the default time between polls, so that a poll that dies costs no later one."""


def free_slot(deployment_id: UUID) -> None:
    """Free the deployment's slot, if it has one, and let it lapse by itself from now on.

    The lapse is for a work pool, whose server and workers may all restart without laneplan being asked.
    """
    with get_client(sync_client=True) as client:
        if limit := client.read_deployment(deployment_id).global_concurrency_limit:
            freed = GlobalConcurrencyLimitUpdate(active_slots=0, slot_decay_per_second=1 / HELD_AT_MOST_S)
            client.update_global_concurrency_limit(limit.name, freed)
