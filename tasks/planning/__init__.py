"""Planning: choosing what to build, forecasting and valuing it, and measuring what built lanes did.

Read `scenarios/drafts.py` first: it makes a plan, and calls the `solver`, the `forecast` and the `appraisal`.
The solver's public names are offered here. They are loaded when first used, since the other stages do not need them.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from laneplan.tasks.planning.solver import *  # noqa: F403


def __getattr__(name: str) -> Any:
    is_submodule = find_spec(f"{__name__}.{name}") is not None
    if not is_submodule:
        solver = import_module(f"{__name__}.solver")
        if name in ("__all__", *solver.__all__):
            return getattr(solver, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
