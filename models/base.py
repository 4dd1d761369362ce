"""The base of every settings model, and the translation of pydantic's complaints into ours."""

from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from laneplan.models.errors import InputError


class Model(BaseModel):
    """Immutable, checked on construction, and closed to unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings", defer_build=True)


M = TypeVar("M", bound=BaseModel)


def checked(model: type[M], values: Mapping[str, Any], *, file: str | PathLike[str] | None = None) -> M:
    """Build `model` from a user's values, or raise an `InputError` that names the first wrong one."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        fault = error.errors(include_url=False)[0]
    path = fault["loc"]
    place = ".".join(str(part + 1 if isinstance(part, int) else part) for part in path) or None
    if fault["type"] == "extra_forbidden":
        near = get_close_matches(str(path[-1]).lower(), _field_names(model), n=1)
        remedy = f"Did you mean {near[0]}?" if near and near[0] != path[-1] else "Remove it, or see docs/settings.md."
        raise InputError("unknown setting", remedy, file, place)
    if fault["type"] == "missing":
        raise InputError("this setting is required", "Add it; docs/settings.md has an example.", file, place)
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(fault["input"], int | float):  # Text is not repeated: it might be a secret in the wrong place.
        cause = f"{fault['input']} is not allowed: {cause}"
    raise InputError(cause, "Correct the value and run the command again.", file, place)


def _field_names(annotation: Any) -> set[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return set(fields).union(*(_field_names(field.annotation) for field in fields.values()))
    return set().union(*(_field_names(argument) for argument in get_args(annotation)))
