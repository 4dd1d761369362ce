"""The steps as Prefect tasks. Each step knows from the warehouse what is done, so Prefect's cache is not used."""

import logging
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.logging.handlers import APILogHandler

from laneplan.models.errors import TransientError
from laneplan.steps import log
from laneplan.steps.runner import QUICK_RETRY_S

P = ParamSpec("P")
R = TypeVar("R")


class _RunLogHandler(APILogHandler):
    """Shows the steps' progress in the run's log on the server."""

    def emit(self, record: logging.LogRecord) -> None:
        from prefect.context import FlowRunContext

        if FlowRunContext.get():
            super().emit(record)


log.addHandler(_RunLogHandler())
log.setLevel(logging.INFO)


def task_of(step: Callable[P, R], name: str, *, retries: int = 0, delay_s: float = QUICK_RETRY_S) -> Task[P, R]:
    """A task that runs `step`, and tries again only after a fault that may pass."""
    return Task(
        step,
        name=step.__name__.replace("_", "-"),
        task_run_name=name.replace("{", "{{").replace("}", "}}"),
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=retries,
        retry_delay_seconds=delay_s,
        retry_condition_fn=_may_pass,
    )


def _may_pass(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.data, TransientError)
