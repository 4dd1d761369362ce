"""Running deployments in this process until it is told to stop."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner

RUNS_AT_ONCE = 8
STOP_GRACE_S = 15.0


def serve_until_stopped(deployments: Sequence[RunnerDeployment]) -> None:
    """Like `prefect.serve`, but it does not wait for long once it has got SIGTERM.

    Prefect cancels the runs that it knows of at that moment, and then waits for all. So it waits without limit for one
    that was just starting, and a poll of a feed that hangs takes minutes.
    """
    runner = Runner(limit=RUNS_AT_ONCE, pause_on_shutdown=False)
    for deployment in deployments:
        runner.add_deployment(deployment)
    with suppress(KeyboardInterrupt, TerminationSignal):
        asyncio.run(_run(runner))


async def _run(runner: Runner) -> None:
    running = asyncio.create_task(runner.start())
    while not (running.done() or runner.stopping):
        await asyncio.wait([running], timeout=0.2)
    with suppress(TimeoutError):
        await asyncio.wait_for(running, STOP_GRACE_S)  # Cancelled, the runner kills its processes, as after Ctrl-C.
