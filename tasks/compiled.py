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
    loop = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    _load_without_compiler(getattr(loop, "_cache", None))
    return cast(Function, loop)


def _load_without_compiler(cache: Any) -> None:
    """numba sets up its compiler, in half a second, even to load cached code. Code that allocates nothing needs none.

    With a numba whose cache is built otherwise, loading merely takes that half second.
    """
    load, guard = (getattr(cache, name, None) for name in ("_load_overload", "_guard_against_spurious_io_errors"))
    if load and guard:
        cache.load_overload = guard()(load)


def inlined(function: Callable[..., Any]) -> Any:
    """For the steps of a compiled loop. A call would copy every array's header, which costs more than the step."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options)(function)


def core_count() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS."""
    return numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def in_threads(work: Callable[[Job], Result], jobs: Iterable[Job], threads: int | None = None) -> list[Result]:
    """The results in the jobs' order. By default there is a thread a core."""
    with ThreadPoolExecutor(threads or core_count()) as pool:
        return list(pool.map(work, jobs))
