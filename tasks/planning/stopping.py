"""When to stop searching: after a fixed amount of work, at a time limit, or at Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from laneplan.models.planning import SolverOptions


@dataclass
class StoppingRule:
    """Shared by all parts of one solve. Work is counted in route positions visited, so it is the same on every run."""

    options: SolverOptions
    started: float = field(default_factory=time.monotonic)
    work: float = 0.0
    interrupted: bool = False
    ran_out: bool = False  # Of time, in any part of the solve.
    solvers: dict[str, str] = field(default_factory=dict)  # The MILP solvers that were used, and their licences.
    _held_back_s: float = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        return max((self.options.time_limit_s or math.inf) - self._held_back_s - self.seconds, 0.0)

    @property
    def stopped(self) -> bool:
        return self.interrupted or not self.seconds_left

    @contextmanager
    def taking(self, share: float) -> Iterator[None]:
        """Let the block use only this share of the time that is left."""
        held = (1 - share) * self.seconds_left if self.options.time_limit_s else 0.0
        self._held_back_s += held
        yield
        self.ran_out |= not self.seconds_left
        self._held_back_s -= held


@contextmanager
def stopping_rule(options: SolverOptions | None) -> Iterator[StoppingRule]:
    """The first Ctrl-C asks the search to wind up, and a second one aborts it.

    Python hands signals to the main thread only, so on other threads Ctrl-C keeps its usual meaning.
    """
    stop = StoppingRule(options or SolverOptions())
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield stop
        return

    def wind_up(*_: object) -> None:
        if stop.interrupted:
            raise KeyboardInterrupt
        stop.interrupted = True

    signal.signal(signal.SIGINT, wind_up)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)
