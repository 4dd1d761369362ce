"""How steps are run: here by plain calls, and in `flows/runner.py` as Prefect tasks."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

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

    def mapper(self, settings: Settings) -> Mapper:
        """What spreads jobs that do not depend on each other."""
        return map
