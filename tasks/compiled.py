"""How hot loops are compiled, and the threads that run them. Every stage may use this module."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba

Job = TypeVar("Job")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled loops allocate nothing, so they do without reference counts, which would cost more than their own work.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def compiled(function: Function) -> Function:
    """Compile a loop, cached on disk and free of the GIL. It may not allocate: its caller passes the arrays."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inlined(function: Callable[..., Any]) -> Any:
    """For the steps of a compiled loop. A call would copy every array's header, which costs more than the step."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options)(function)


def in_threads(work: Callable[[Job], Result], jobs: Iterable[Job], threads: int | None = None) -> list[Result]:
    """The results in the jobs' order. By default there is a thread a core, or NUMBA_NUM_THREADS of them."""
    with ThreadPoolExecutor(threads or numba.config.NUMBA_NUM_THREADS) as pool:  # type: ignore[attr-defined]
        return list(pool.map(work, jobs))
