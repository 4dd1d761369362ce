"""When to stop searching: at a time limit, at Ctrl-C, or when another thread cancels."""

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
    """Shared by all parts of one solve.

    Without a time limit, searches stop after an amount of `work`. It is counted in positions of
    routes visited, so it is the same on every run.
    """

    options: SolverOptions
    cancel: threading.Event | None = None
    started: float = field(default_factory=time.monotonic)
    work: float = 0.0
    is_screened: bool = False  # The problem is so large that searches are given less work.
    ctrl_c: bool = False
    ran_out: bool = False  # Of time, in any part of the solve.
    solvers: dict[str, str] = field(default_factory=dict)  # The MILP solvers used, and their licences.
    gurobi_refusal: str | None = None  # Why Gurobi stopped working during this solve.
    _held_back_s: float = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        limit_s = self.options.time_limit_s or math.inf
        return max(limit_s - self._held_back_s - self.seconds, 0.0)

    @property
    def interrupted(self) -> bool:
        return self.ctrl_c or (self.cancel is not None and self.cancel.is_set())

    @property
    def stopped(self) -> bool:
        return self.interrupted or not self.seconds_left

    @contextmanager
    def taking(self, share: float) -> Iterator[None]:
        """Let the block use only this share of the time that is left."""
        held_s = (1 - share) * self.seconds_left if self.options.time_limit_s else 0.0
        self._held_back_s += held_s
        yield
        self.ran_out |= not self.seconds_left
        self._held_back_s -= held_s


@contextmanager
def stopping_rule(options: SolverOptions | None, cancel: threading.Event | None = None) -> Iterator[StoppingRule]:
    """Within the block, a first Ctrl-C asks the search to wind up, and a second one aborts it.

    Python hands signals to the main thread only, so on other threads Ctrl-C keeps its meaning.
    """
    stop = StoppingRule(options or SolverOptions(), cancel)
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield stop
        return

    def wind_up(*_: object) -> None:
        if stop.ctrl_c:
            raise KeyboardInterrupt
        stop.ctrl_c = True

    signal.signal(signal.SIGINT, wind_up)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)
