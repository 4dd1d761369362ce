"""The import paths and names of earlier releases. Each still works, and warns with the one to use instead."""

import inspect
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "laneplan.models.cyclist": "laneplan.models.routing",
    "laneplan.tasks.ingest": "laneplan.tasks.reading.ingest",
    "laneplan.tasks.matching": "laneplan.tasks.demand.matching",
    "laneplan.tasks.routing": "laneplan.tasks.network.routing",
    "laneplan.tasks.routing.tastes": "laneplan.tasks.demand.learning.coefficients",
    "laneplan.tasks.scenarios": "laneplan.tasks.planning.scenarios",
    "laneplan.tasks.scenarios.evaluation": "laneplan.tasks.planning.questions.evaluation",
    "laneplan.tasks.scenarios.explanation": "laneplan.tasks.planning.questions.explanation",
    "laneplan.tasks.streets": "laneplan.tasks.network.streets",
}
RENAMED = {
    "laneplan.models.answer": {"Project": "Corridor"},
    "laneplan.tasks.demand.learning.coefficients": {"Tastes": "RouteCoefficients"},
}
"""By the module that has them now."""


def renamed(module: str, name: str) -> Any:
    """What an earlier name in a module stands for. It serves as that module's `__getattr__`."""
    new_name = RENAMED.get(module, {}).get(name)
    if new_name is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    _warn(f"{name} is now {module}.{new_name}")
    return getattr(import_module(module), new_name)


def keep_moved_modules() -> None:
    """An upgrade can leave empty folders at the earlier paths, so this has to be asked before the usual finders."""
    sys.meta_path.insert(0, _MovedModules())


class _MovedModules:
    """Finds and loads, for an earlier path, a module that passes all its names on."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        present = import_module(MOVED[module.__name__])
        _warn(f"{module.__name__} has moved to {present.__name__}")

        def pass_on(name: str) -> Any:
            if name in vars(present):
                return vars(present)[name]
            return renamed(present.__name__, name)

        vars(module).update(__getattr__=pass_on, __dir__=lambda: dir(present), __doc__=present.__doc__)


def _warn(message: str) -> None:
    """The warning names the caller's own line, since Python hides one that arises within a library."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("laneplan.models.", "importlib")):
        level += not frame.f_code.co_filename.startswith("<frozen importlib")  # `warn` does not count those.
        frame = frame.f_back
    warnings.warn(message, DeprecationWarning, stacklevel=level)
