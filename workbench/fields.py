"""The page's form, made from the options of a scenario."""

from functools import cache
from typing import Any

from pydantic import TypeAdapter

from laneplan.models.question import OPTIONS, Option
from laneplan.models.scenario import Scenario
from laneplan.models.units import METRIC, Units
from laneplan.tasks.planning.scenarios.segment_rules import NO_SEGMENT_RULES

FIRST = (
    "maximise",
    "crossings",
    "calming",
    "alpha",
    "min_project_m",
    "comfortable_stress",
    "upgrade_paint",
    "avoid_tight",
)
"""These stand in the open. All others are under "More options"."""

_OF_UTILITY = ("stress_worth", "collision_worth_m")
"""These play no part in a plan for value, like the options of the section `utility`."""

_OF_PLACES = ("must_build_segments", "never_build_segments", "corrected_stress")
_KINDS = {"boolean": "switch", "integer": "number", "number": "number", "string": "text"}


def form_fields(units: Units = METRIC) -> list[dict[str, Any]]:
    """A field for each option that is a number, a switch, a text or a choice, apart from the tuning of the search."""
    offered = [option for option in OPTIONS.values() if option.section in (None, "utility") or option.is_switch]
    fields = [
        _field(option, units) for option in offered if option.name != "budget_miles"
    ]  # The page converts miles itself.
    return [field for field in fields if field["kind"]]


@cache
def page_options() -> frozenset[str]:
    """All that the page may ask. Weights of sources, for one, could single out a few rides."""
    return frozenset({"scenario", *NO_SEGMENT_RULES, *_OF_PLACES, *(field["name"] for field in form_fields())})


def option_values(scenario: Scenario) -> dict[str, Any]:
    """What a scenario has for each field of the form, and its rules and corrections for single blocks and crossings."""
    dumped = scenario.model_dump(mode="json")
    values = {rule: dumped[rule] for rule in _OF_PLACES}
    for field in form_fields():
        option = OPTIONS[field["name"]]
        if option.is_switch:
            values[option.name] = dumped[option.name] is not None
        else:
            values[option.name] = dumped.get(option.section or "", dumped)[option.name]
    return values


def _in_units(option: Option, units: Units) -> tuple[str, str, float]:
    """An option's title and description in the reader's units, and how many of its own units make one of those."""
    title = option.field.title or ""
    description = option.field.description or ""
    if option.name.endswith("_m") and units.short == "ft":
        return title.replace("metres", "feet"), description.replace("metres", "feet"), units.m_per_short
    if option.name.endswith("_km") and units.long == "miles":
        return title.replace("km", "miles"), description.replace("kilometres", "miles"), units.km_per_long
    return title, description, 1.0


def _field(option: Option, units: Units) -> dict[str, Any]:
    schema = TypeAdapter(option.value_type).json_schema()
    forms = [form for form in schema.get("anyOf", [schema]) if form.get("type") != "null"]
    first = forms[0]
    choices = [choice for form in forms for choice in form.get("enum", [])]
    kind = "choice" if choices else _KINDS.get(first.get("type"))
    if several := first.get("items", {}).get("enum"):
        choices = several
        kind = "choices"
    title, description, scale = _in_units(option, units)
    return {
        "name": option.name,
        "title": title,
        "description": description,
        "scale": scale,
        "kind": kind,
        "choices": choices,
        "min": first.get("minimum"),
        "max": first.get("maximum"),
        "is_whole": first.get("type") == "integer",
        "is_first": option.name in FIRST,
        "is_of_utility": option.section == "utility" or option.name in _OF_UTILITY,
        "excludes": option.excludes,
    }
