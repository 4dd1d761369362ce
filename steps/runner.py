"""How steps are run: here by plain calls, and in `flows/runner.py` as Prefect tasks."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, ParamSpec, TypeVar

from laneplan.models.settings import Settings
from laneplan.steps import Mapper

P = ParamSpec("P")
R = TypeVar("R")

QUICK_RETRIES = 2
QUICK_RETRY_S = 5.0


class Runner:
    """Runs each step once, in this process."""

    def step(
        self, function: Callable[P, R], name: str, *, retries: int = 0, delay_s: float = QUICK_RETRY_S
    ) -> Callable[P, R]:
        """What to call in place of `function`. A runner may try it again after a `TransientError`."""
        return function

    def mapper(self, settings: Settings, local: Mapper = map) -> Mapper:
        """What spreads jobs that do not depend on each other. Without a cluster, that is `local`."""
        return local


def on_all_cores(function: Callable[[Any], R], jobs: Iterable[Any]) -> Iterator[R]:
    """Like `map`, for short jobs that each keep one core busy and need little memory."""
    from laneplan.tasks.compiled import core_count  # Not every command needs numba.

    return overlapping(function, jobs, threads=core_count(), ahead=2 * core_count())


def overlapping(function: Callable[[Any], R], jobs: Iterable[Any], threads: int = 2, ahead: int = 2) -> Iterator[R]:
    """Like `map`, with jobs in threads while the caller makes the next or stores the last.

    It is for short jobs, as Ctrl-C waits for those that have begun.
    """
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[R]] = deque()
        for job in jobs:
            running.append(pool.submit(function, job))
            if len(running) == ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
