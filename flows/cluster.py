"""Running jobs on a Dask cluster. Workers only compute; the flow's own process stays the one writer."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from laneplan.flows.tasks import task_of
from laneplan.models.errors import InputError, TransientError
from laneplan.models.settings import Settings
from laneplan.steps import Mapper, log

CONNECT_TIMEOUT_S = 15


def mapper_for(settings: Settings, local: Mapper) -> Mapper:
    """The `local` one, or one that uses the scheduler in the settings."""
    address = settings.operations.dask_scheduler
    return partial(_on_cluster, address) if address else local


def _on_cluster(address: str, function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
    """Dask runs the jobs of a lost worker again. Few are in flight at a time, so memory stays bounded."""
    with task_runner(address) as runner:
        if not runner.client.nthreads():
            log.info("Waiting for a Dask worker to join")
        in_flight: deque[Any] = deque()
        for number, job in enumerate(jobs, 1):
            task = task_of(_call, f"{function.__name__.replace('_', ' ')} {number}")
            in_flight.append(runner.submit(task, {"job": partial(function, job)}))
            if len(in_flight) > 2 * len(runner.client.nthreads()):
                yield in_flight.popleft().result()
        while in_flight:
            yield in_flight.popleft().result()


@contextmanager
def task_runner(address: str) -> Iterator[Any]:
    """prefect-dask's runner, connected to a scheduler."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("dask_scheduler needs prefect-dask", "Install laneplan with its extra `dask`.") from None
    with ExitStack() as stack:
        try:
            runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_TIMEOUT_S}))
            runner.client.nthreads()
        except (OSError, ValueError):
            remedy = "Start it, or correct dask_scheduler under [operations]."
            raise TransientError(f"the Dask scheduler at {address} does not answer", remedy) from None
        yield runner


def _call(job: Callable[[], Any]) -> Any:
    """A job comes bound to its data, so that neither Prefect nor Dask searches through the frames."""
    return job()
