"""Running jobs on a Dask cluster. Workers only compute; the flow's own process stays the one writer."""

import logging
import os
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import chain, islice
from typing import Any
from uuid import uuid4

from laneplan.flows.tasks import task_of
from laneplan.models.errors import InputError, LaneplanError, TransientError
from laneplan.models.fingerprint import code_version
from laneplan.models.settings import Settings
from laneplan.steps import Mapper, log

CONNECT_TIMEOUT_S = 15
ANSWER_TIMEOUT_S = 60
WORKER_WAIT_S = 300

LOADED_RELEASE = code_version()
"""A worker that runs on after an upgrade has older code in memory than on its disk."""

_AGAIN = "and run the command again; finished work is kept."

_last_shared: dict[str, Callable[[Any], Any]] = {}
_fetching = threading.Lock()


def mapper_for(settings: Settings, local: Mapper) -> Mapper:
    """The `local` one, or one that uses the scheduler in the settings."""
    address = settings.operations.dask_scheduler
    return partial(_on_cluster, address) if address else local


def _on_cluster(address: str, function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
    """Dask runs the jobs of a lost worker again. Few are in flight at a time, so memory stays bounded."""
    jobs = iter(jobs)
    first = list(islice(jobs, 1))
    if not first:  # Without work, the cluster need not be there.
        return
    title = getattr(function, "func", function).__name__.replace("_", " ").strip()
    with connected(address) as cluster, cluster.sharing(function) as shared:
        in_flight: deque[Any] = deque()
        for number, job in enumerate(chain([first.pop()], jobs), 1):
            in_flight.append(cluster.submit(partial(_call_shared, shared, job), f"{title} {number}"))
            if len(in_flight) > cluster.count_slots():
                yield cluster.result(in_flight.popleft())
        while in_flight:
            yield cluster.result(in_flight.popleft())


def _call_shared(name: str, job: Any) -> Any:
    """Runs on a worker, which fetches a shared function for its first job and keeps the last one."""
    from distributed import get_client

    with _fetching:
        if name not in _last_shared:
            _last_shared.clear()
            _last_shared[name] = pickle.loads(get_client().get_dataset(name))
        function = _last_shared[name]
    return function(job)


class Cluster:
    """A connection to a scheduler, whose faults are laneplan's errors."""

    def __init__(self, runner: Any, address: str):
        self._runner = runner
        self._address = address

    def count_workers(self) -> int:
        return len(self._threads_by_worker())

    def count_slots(self) -> int:
        """How many jobs keep the cluster busy: one for each thread, and one that waits at each worker."""
        return sum(threads + 1 for threads in self._threads_by_worker().values())

    def _threads_by_worker(self) -> dict[str, int]:
        with self._talking():
            return self._runner.client.nthreads(callback_timeout=ANSWER_TIMEOUT_S)

    @contextmanager
    def sharing(self, function: Callable[[Any], Any]) -> Iterator[str]:
        """Leave the function, with the inputs that are bound to it, at the scheduler. Gives its name there.

        Scattered data would be lost with its worker, and would draw all jobs to that one.
        """
        client = self._runner.client
        name = f"laneplan-{uuid4().hex}"
        packed = pickle.dumps(function, pickle.HIGHEST_PROTOCOL)
        with self._talking():
            client.publish_dataset(packed, name=name)
        del packed
        try:
            yield name
        finally:
            if client.status == "running":
                with suppress(TransientError), self._talking():
                    client.unpublish_dataset(name)

    def check_releases(self) -> None:
        """Refuse the cluster if one of its present workers has another release. One that is just leaving has none."""
        with self._talking():
            releases = self._runner.client.run(_release_finder(), on_error="ignore")
        for worker, release in sorted(releases.items()):
            if release != LOADED_RELEASE:
                raise _refusal(f"the Dask worker at {worker}", release)

    def submit(self, job: Callable[[], Any], name: str) -> Any:
        """The job travels as bytes, which only a worker with this release opens, and which nobody searches through."""
        packed = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        wanted = LOADED_RELEASE
        find_release = _release_finder()

        def compute() -> tuple[str | None, Any]:
            release = find_release()
            if release != wanted:
                return release, None
            return release, pickle.loads(packed)()

        with self._talking():
            return self._runner.submit(task_of(compute, name), {})

    def result(self, future: Any) -> Any:
        """Wait for what `submit` began."""
        from distributed import KilledWorker

        while not future.wrapped_future.done():
            future.wait(timeout=1)
            if not future.wrapped_future.done() and not self.count_workers():
                self._wait_for_a_worker()
        if future.wrapped_future.status != "finished":
            self.check_releases()  # A worker that lacks this release may fail before it has begun the job.
        try:
            with self._talking():
                future.wrapped_future.result()
        except KilledWorker:
            remedy = f"See their logs, give them more memory if they ran out of it, {_AGAIN}"
            raise TransientError("several Dask workers were lost while they ran the same job", remedy) from None
        release, value = future.result()
        if release != LOADED_RELEASE:
            raise _refusal("a Dask worker that joined during the run", release)
        return value

    def _wait_for_a_worker(self) -> None:
        wait = f"{WORKER_WAIT_S / 60:g} minutes"
        log.warning(f"The Dask scheduler at {self._address} has no worker. Waiting up to {wait} for one to join")
        deadline = time.monotonic() + WORKER_WAIT_S
        while not self.count_workers():
            if time.monotonic() > deadline:
                remedy = f"Start one with `dask worker {self._address}`, {_AGAIN}"
                raise TransientError(f"the Dask scheduler has had no worker for {wait}", remedy)
            time.sleep(0.5)
        log.info("A Dask worker has joined")

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Dask reports a lost scheduler by many kinds of error, which depend on the moment."""
        from distributed.client import FutureCancelledError

        try:
            yield
        except Exception as error:
            if self._runner.client.status == "running" and not isinstance(error, OSError | FutureCancelledError):
                raise
            cause = f"the connection to the Dask scheduler at {self._address} was lost"
            raise TransientError(cause, f"See that it runs, {_AGAIN}") from None


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """The cluster of the scheduler at `address`, once its workers' releases are checked."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("dask_scheduler needs prefect-dask", "Install laneplan with its extra `dask`.") from None
    if not os.environ.get("LANEPLAN_DEBUG"):
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # It logs each fault with a traceback.
    with ExitStack() as stack:
        try:
            runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_TIMEOUT_S}))
            runner.client.nthreads()
        except (OSError, ValueError):
            remedy = "Start it, or correct dask_scheduler under [operations]."
            raise TransientError(f"the Dask scheduler at {address} does not answer", remedy) from None
        cluster = Cluster(runner, address)
        cluster.check_releases()
        yield cluster


def _release_finder() -> Callable[[], str | None]:
    """A local function travels with its code, so it also runs on a worker with another release or none."""

    def find_release() -> str | None:
        try:
            from laneplan.flows import cluster
            from laneplan.models import fingerprint
        except ImportError:
            return None
        installed = fingerprint.code_version()
        loaded = getattr(cluster, "LOADED_RELEASE", None)
        if loaded is None:
            return "0.2 or older"
        return installed if loaded == installed else f"{loaded} running and {installed} installed"

    return find_release


def _refusal(worker: str, release: str | None) -> LaneplanError:
    found = f"laneplan {release}" if release else "no working laneplan"
    remedy = f"Install laneplan {LOADED_RELEASE} on every worker, restart them, {_AGAIN}"
    return LaneplanError(f"{worker} has {found}, and this run has {LOADED_RELEASE}", remedy)
