"""Following work on another thread, without being shown every step of it."""

import threading
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

Value = TypeVar("Value")

PATIENCE_S = 0.4
"""A value that is not urgent is passed on only if nothing has replaced it by the time that this is over."""


class Relay(Generic[Value]):
    """Starts `work` on a thread, and gives the newest of the values that it tells. Its error is raised to the reader.

    `work` takes a function of a value and of whether that is urgent.
    """

    def __init__(self, work: Callable[[Callable[[Value, bool], None]], None]):
        self._changed = threading.Condition()
        self._newest: list[Value] = []
        self._is_urgent = False
        self._is_done = False
        self._error: Exception | None = None
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def __iter__(self) -> Iterator[Value]:
        is_done = False
        while not is_done:
            with self._changed:
                self._changed.wait_for(lambda: self._is_urgent or self._is_done, PATIENCE_S)
                newest = self._newest
                is_done = self._is_done
                self._newest = []
                self._is_urgent = False
            if self._error:
                raise self._error
            yield from newest

    def _run(self, work: Callable[[Callable[[Value, bool], None]], None]) -> None:
        try:
            work(self._tell)
        except Exception as error:
            self._error = error
        finally:
            with self._changed:
                self._is_done = True
                self._changed.notify()

    def _tell(self, value: Value, is_urgent: bool) -> None:
        with self._changed:
            self._newest = [value]
            self._is_urgent |= is_urgent
            self._changed.notify()
