"""Progress of a long stage: a bar with the time left in a terminal, and in a log a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from laneplan.steps import log

LOG_EVERY_S = 60.0


@contextmanager
def progress(stage: str, total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number of `unit`s that have just been done. The end is always logged."""
    began = last_line = time.monotonic()
    done = 0
    with ExitStack() as stack:
        show = _bar(stack, stage, total) if total and sys.stderr.isatty() else None

        def advance(count: int) -> None:
            nonlocal done, last_line
            done += count
            now = time.monotonic()
            if show:
                show(done)
            elif now - last_line >= LOG_EVERY_S and 0 < done < total:
                last_line = now
                minutes_left = (now - began) * (total - done) / done / 60
                log.info(f"{stage}: {done:,} of {total:,} {unit}, about {minutes_left:.1f} minutes left")

        yield advance
    if total:
        log.info(f"{stage}: {total:,} {unit}")


def _bar(stack: ExitStack, stage: str, total: int) -> Callable[[int], None]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    bar = stack.enter_context(Progress(*columns, "left", console=Console(stderr=True), transient=True))
    task = bar.add_task(stage, total=total)
    return lambda done: bar.update(task, completed=done)
