"""laneplan tells a city where to build bike lanes.

Open a `Workspace` to run a city's data and ask what-ifs of it, or give your own segments and routes to `solve`.
The names are loaded when they are first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from laneplan.models.legacy import keep_moved_modules

if TYPE_CHECKING:
    from laneplan.models.errors import InputError, LaneplanError, TransientError
    from laneplan.models.planning import RouteChoice, SolverOptions, Utility
    from laneplan.plan import Plan
    from laneplan.tasks.planning.solver import Problem, Solution, budget_curve, evaluate, measures, solve, solve_phases
    from laneplan.workspace import Run, Workspace

__all__ = [
    "InputError",
    "LaneplanError",
    "Plan",
    "Problem",
    "RouteChoice",
    "Run",
    "Solution",
    "SolverOptions",
    "TransientError",
    "Utility",
    "Workspace",
    "budget_curve",
    "evaluate",
    "measures",
    "solve",
    "solve_phases",
]

_MODULES = ("models.errors", "models.planning", "workspace", "tasks.planning.solver")
"""Where the names are looked for, the quickest to load first."""

keep_moved_modules()


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            found = getattr(import_module(f"laneplan.{module}"), name, None)
            if found is not None:
                return found
    raise AttributeError(f"module 'laneplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
