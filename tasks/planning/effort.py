"""When to stop searching: after a fixed amount of work, at a time limit, or at Ctrl-C."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from laneplan.models.planning import SolverOptions, Status


@dataclass
class Effort:
    """Shared by all parts of one solve. Work is counted in route positions visited, so it is the same on every run."""

    options: SolverOptions
    started: float = field(default_factory=time.monotonic)
    work: float = 0.0
    interrupted: bool = False
    solvers: dict[str, str] = field(default_factory=dict)  # The MILP solvers that were used, and their licences.

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        return max((self.options.time_limit_s or float("inf")) - self.seconds, 0.0)

    @property
    def stopped(self) -> Status | None:
        return "interrupted" if self.interrupted else None if self.seconds_left else "time limit"


@contextmanager
def effort_for(options: SolverOptions | None) -> Iterator[Effort]:
    """The first Ctrl-C asks the search to wind up, and a second one aborts it.

    Python hands signals to the main thread only, so on other threads Ctrl-C keeps its usual meaning.
    """
    effort = Effort(options or SolverOptions())
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield effort
        return

    def wind_up(*_: object) -> None:
        if effort.interrupted:
            raise KeyboardInterrupt
        effort.interrupted = True

    signal.signal(signal.SIGINT, wind_up)
    try:
        yield effort
    finally:
        signal.signal(signal.SIGINT, previous)
