"""Progress of long work: a bar with the time left in a terminal, and in a log a line now and then.

A stage has a bar of its own. In a backfill the stages of all months share one, and nothing is said of single months.
"""

import logging
import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Literal

from laneplan.models.month import BACKFILL_MONTHS
from laneplan.steps import log

LOG_EVERY_S = 60.0

MonthStage = Literal["fetch", "match", "weigh", "route"]


class _Meter:
    """Shows how far some work is, until `stack` is closed."""

    def __init__(self, stack: ExitStack, title: str):
        self._title = title
        self._began = self._last_line = time.monotonic()
        self._draw = stack.enter_context(_bar(title)) if sys.stderr.isatty() else None

    def show(self, share: float, state: str) -> None:
        """`share` is the part that is done, and `state` says it in words for a log."""
        now = time.monotonic()
        left_s = (now - self._began) * (1 - share) / share if share else None
        if self._draw:
            self._draw(share, left_s)
        elif left_s and now - self._last_line >= LOG_EVERY_S:
            self._last_line = now
            log.info(f"{self._title}: {state}, about {left_s / 60:.1f} minutes left")


class Backfill:
    """The work on a run's months. Each stage of each month counts the same."""

    def __init__(self, stack: ExitStack):
        self._stack = stack
        self._done: dict[MonthStage, dict[str, float]] = {}
        self._meter: _Meter | None = None
        self.current: tuple[MonthStage, Collection[str]] | None = None

    @property
    def is_shown(self) -> bool:
        """A run of fewer months shows each stage by itself."""
        return self._meter is not None

    def expect(self, months_by_stage: Mapping[MonthStage, Collection[str]]) -> None:
        """Name the months that have to pass these stages, in place of any that were expected before."""
        for stage, months in months_by_stage.items():
            self._done[stage] = dict.fromkeys(months, 0.0)
        if not self.is_shown and len(self.months) >= BACKFILL_MONTHS:
            self._meter = _Meter(self._stack, "Backfill")

    @property
    def months(self) -> list[str]:
        return sorted({month for months in self._done.values() for month in months})

    def note(self, stage: MonthStage, months: Collection[str], share: float) -> None:
        """This share of the stage is done for these months. A stage that is tried again therefore counts once."""
        if self._meter is None:
            return
        done = self._done.get(stage, {})
        done |= {month: share for month in months if month in done}
        shares = [share for of_stage in self._done.values() for share in of_stage.values()]
        whole = sum(shares) / max(len(shares), 1)
        self._meter.show(whole, f"{whole:.0%} of {len(self.months)} months")


_backfill: ContextVar[Backfill | None] = ContextVar("backfill", default=None)


@contextmanager
def backfill() -> Iterator[Backfill]:
    """Within this, each `month_work` moves one bar, once enough months are expected. The end is then logged."""
    with ExitStack() as stack:
        whole = Backfill(stack)
        stack.callback(_backfill.reset, _backfill.set(whole))
        yield whole
    if whole.is_shown and (months := whole.months):
        log.info(f"Backfill: {len(months)} months, from {months[0]} to {months[-1]}")


@contextmanager
def month_work(stage: MonthStage, months: Collection[str]) -> Iterator[None]:
    """Tells a backfill which part of its work is done within. Outside one it does nothing."""
    whole = _shown_backfill()
    if whole is None:
        yield
        return
    whole.current = stage, months
    try:
        yield
        whole.note(stage, months, 1.0)
    finally:
        whole.current = None


def finish_stage(stage: MonthStage, months: Collection[str]) -> None:
    """Tells a backfill that these months are through this stage, or need none of it."""
    if whole := _shown_backfill():
        whole.note(stage, months, 1.0)


def say_of_month(line: str) -> None:
    """A line that a backfill would have for every month is left out of it."""
    if not _shown_backfill():
        log.info(line)


@contextmanager
def progress(stage: str, total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number of `unit`s that have just been done. The end is logged."""
    whole = _shown_backfill()
    done = 0
    with ExitStack() as stack:
        meter = _Meter(stack, stage) if total and not whole else None

        def advance(count: int) -> None:
            nonlocal done
            done += count
            if whole and whole.current:
                whole.note(*whole.current, done / max(total, 1))
            elif meter:
                meter.show(done / total, f"{done:,} of {total:,} {unit}")

        yield advance
    if total:
        say_of_month(f"{stage}: {total:,} {unit}")


def _shown_backfill() -> Backfill | None:
    whole = _backfill.get()
    return whole if whole and whole.is_shown else None


@contextmanager
def _bar(title: str) -> Iterator[Callable[[float, float | None], None]]:
    """Gives a function that takes the share that is done and the seconds that are left."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    def draw(share: float, left_s: float | None) -> None:
        minutes, seconds = divmod(round(left_s or 0), 60)
        bar.update(task, completed=share, left="" if left_s is None else f"{minutes}:{seconds:02} left")

    handlers = [one for one in log.handlers if isinstance(one, logging.StreamHandler) and one.stream is sys.stderr]
    name, left = TextColumn("{task.description}", markup=False), TextColumn("{task.fields[left]}")
    bar = Progress(name, BarColumn(), TaskProgressColumn(), left, console=Console(stderr=True), transient=True)
    task = bar.add_task(title, total=1, left="")
    with bar, ExitStack() as stack:
        for handler in handlers:  # rich has replaced `sys.stderr` by a stream that writes above the bar.
            stack.callback(handler.setStream, handler.stream)
            handler.setStream(sys.stderr)
        yield draw
