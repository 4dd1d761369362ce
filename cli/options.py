"""Options that several commands share. The flags of a scenario are made from its fields."""

from collections.abc import Iterable
from dataclasses import asdict, field, make_dataclass
from functools import reduce
from operator import or_
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin

from cyclopts import Group, Parameter

from laneplan.models.question import OPTIONS, Option
from laneplan.models.scenario import Scenario

Folder = Annotated[Path, Parameter(name=["--workspace", "-w"], help="The workspace's folder.", show_default=False)]
PlanReference = Annotated[
    str | None, Parameter(alias="--name", help="A plan's name, NAME@VERSION or id. Default: the newest plan.")
]
ScenarioName = Annotated[str | None, Parameter(help="The scenario to start from. Default: the first in the settings.")]
HERE = Path()

# Flags that are not simply their option's name.
_SPELLINGS: dict[str, dict[str, Any]] = {
    "pair_bonus": {"name": "--lambda"},
    "table": {"name": "--utility-table", "help": "Use your own utility: a file with the columns size and value."},
    "route_choice": {"negative": "--fixed-routes"},
    "time_limit_s": {"alias": "--time-limit"},
}
_GROUPS = {
    section: Group(Scenario.model_fields[section].title or section if section else "Scenario", sort_key=order)
    for order, section in enumerate(dict.fromkeys(option.section for option in OPTIONS.values()))
}


def given(flags: Any) -> dict[str, Any]:
    """The options that stand on the command line, by their names in a `Question`."""
    values = {name: value for name, value in asdict(flags).items() if value is not None} if flags else {}
    if "table" in values:
        from laneplan.tasks.planning.solver import read_utility_table

        values["table"] = read_utility_table(values["table"])
    return values


def _flag(option: Option) -> tuple[str, Any, Any]:
    value_type = _without_limits(option.field.annotation)
    words: dict[str, Any] = {"help": _help(option), "group": _GROUPS[option.section]}
    if option.is_switch or value_type is bool:
        value_type = bool
        words["negative"] = f"--no-{option.name.replace('_', '-')}"
    if option.name == "table":
        value_type = Path
    parameter = Parameter(**words | _SPELLINGS.get(option.name, {}))
    return option.name, Annotated[value_type | None, parameter], field(default=None)


def _without_limits(annotation: Any) -> Any:
    """Limits are checked in the question, whose messages are plainer than those of cyclopts."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return _without_limits(get_args(annotation)[0])
    if origin in (None, Literal):
        return annotation
    if origin is dict:  # cyclopts takes any word after the dot, as in --source-weights.commuters 2.
        return dict[str, _without_limits(get_args(annotation)[1])]  # type: ignore[misc]
    members = tuple(map(_without_limits, get_args(annotation)))
    return reduce(or_, members) if origin in (Union, UnionType) else origin[members]


def _help(option: Option) -> str:
    default = option.field.default
    if isinstance(default, tuple):
        return f"{option.field.description} May be repeated."
    if isinstance(default, dict):
        return f"{option.field.description} Write it as --{option.name.replace('_', '-')}.NAME VALUE."
    if option.section and default is not None:
        return f"{option.field.description} Default: {default}."
    return option.field.description or ""


def _flags(name: str, options: Iterable[Option]) -> Any:
    flags = make_dataclass(name, map(_flag, options), frozen=True, kw_only=True)
    flags.__module__ = __name__  # cyclopts does not look into a class that seems to be Python's own.
    return Parameter(name="*")(flags)


if TYPE_CHECKING:
    ScenarioFlags = object
    ModelFlags = object
else:
    ScenarioFlags = _flags("ScenarioFlags", OPTIONS.values())
    ModelFlags = _flags("ModelFlags", (option for option in OPTIONS.values() if option.section))
