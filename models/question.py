"""A what-if: the ways in which a planner's question differs from a scenario.

Nothing about a single option stands here. `OPTIONS` is read off the fields of `Scenario`, and the flags of the command
line, the form of the what-if flow and the fields of the workbench are made from `OPTIONS`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, get_args

from pydantic import Field, create_model
from pydantic.fields import FieldInfo

from laneplan.models.base import Model, checked
from laneplan.models.errors import InputError
from laneplan.models.roles import role_of
from laneplan.models.scenario import PlanName, Scenario

_BUDGETS = ("budget_km", "budget_miles", "budget")

# Giving one option of such a group takes the scenario's value from the others.
_EXCLUSIVE = (_BUDGETS, ("alpha", "pair_bonus", "table"))


@dataclass(frozen=True)
class Option:
    """One value of a scenario that a what-if can change."""

    name: str
    section: str | None
    """The scenario's table that holds it (utility, route_choice or solver), if any."""
    value_type: Any
    """Its type, with its limits."""
    field: FieldInfo
    """Its title, description and default."""

    @property
    def adds(self) -> bool:
        role = role_of(self.field)
        return role is not None and role.adds

    @property
    def excludes(self) -> list[str]:
        """The options that cannot be given together with it."""
        return [other for group in _EXCLUSIVE if self.name in group for other in group if other != self.name]

    @property
    def is_switch(self) -> bool:
        """Whether it turns its whole section on or off."""
        return self.name == self.section and self.value_type is bool


def _options(model: type[Model], section: str | None = None) -> Iterator[Option]:
    for name, field in model.model_fields.items():
        members = get_args(field.annotation) or (field.annotation,)
        tables = [member for member in members if isinstance(member, type) and issubclass(member, Model)]
        if not tables:
            limited = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
            yield Option(name, section, limited, field)
            continue
        if type(None) in members:
            yield Option(name, name, bool, field)
        yield from _options(tables[0], name)


OPTIONS = {option.name: option for option in _options(Scenario)}


def _optional(option: Option) -> tuple[Any, Any]:
    words = {"title": option.field.title, "description": option.field.description}
    if option.adds:
        return option.value_type, Field(default=(), **words)  # type: ignore[call-overload]
    return option.value_type | None, Field(default=None, **words)  # type: ignore[call-overload]


class _Named(Model):
    name: PlanName = Field(default="what-if", description="The plan is stored as a new version of this name.")
    scenario: str | None = Field(default=None, description="The scenario to start from; by default the first.")


_fields: dict[str, Any] = {name: _optional(option) for name, option in OPTIONS.items()}
_WithOptions: Any = create_model("_WithOptions", __base__=_Named, **_fields)


class Question(_WithOptions):
    """Fields that are left empty keep the scenario's values."""

    def scenario_among(self, scenarios: Mapping[str, Scenario]) -> Scenario:
        """This question laid over the scenario that it names, or else over the first."""
        if self.scenario is None:
            return self.over(next(iter(scenarios.values()), None))
        if self.scenario not in scenarios:
            remedy = f"The settings have: {', '.join(scenarios) or 'none'}."
            raise InputError(f"there is no scenario {self.scenario}", remedy)
        return self.over(scenarios[self.scenario])

    def over(self, base: Scenario | None) -> Scenario:
        """The scenario, or with None the defaults, with this question's options in place of its own."""
        given = self.model_dump(include=set(OPTIONS), exclude_none=True)
        for group in _EXCLUSIVE:
            if given.keys() & set(group):
                given = dict.fromkeys(group) | given
        values = base.model_dump() if base else {"utility": {}, "solver": {}}
        for option in OPTIONS.values():  # A switch comes before the options of its section.
            if option.name in given:
                _set(values, option, given[option.name])
        if all(values.get(name) is None for name in _BUDGETS):
            raise InputError("there is no budget", "Give one with --budget-km, or add a scenario to laneplan.toml.")
        return checked(Scenario, values)


def _set(values: dict[str, Any], option: Option, value: Any) -> None:
    if option.is_switch:
        values[option.name] = (values.get(option.name) or {}) if value else None
        return
    table = values.get(option.section) if option.section else values
    if table is None:
        flag = "--" + option.name.replace("_", "-")
        raise InputError(f"{flag} has no effect with fixed routes", f"Add --route-choice, or leave {flag} out.")
    if option.adds:
        value = (*table.get(option.name, ()), *value)
    table[option.name] = value
