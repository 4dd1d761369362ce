"""The base of every settings model, and the translation of pydantic's complaints into ours."""

from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from laneplan.models.errors import InputError


class InvalidValue(InputError, ValidationError):
    """A model was given a wrong value. Callers that catch pydantic's error, as release 0.2 told them to, get it too."""


class _Checking(type(BaseModel)):  # type: ignore[misc]
    """A model's own `__init__` would also run inside pydantic's validation, and hide the place of a fault."""

    def __call__(cls, /, **values: Any) -> Any:
        try:
            return super().__call__(**values)
        except ValidationError as error:
            ours = _input_error(cls, error)
            both: Any = InvalidValue.from_exception_data(error.title, error.errors())  # type: ignore[arg-type]
        InputError.__init__(both, ours.cause, ours.remedy, place=ours.place)
        raise both


# Type checkers cannot follow a metaclass whose base is computed.
if TYPE_CHECKING:
    _Checked = BaseModel
else:

    class _Checked(BaseModel, metaclass=_Checking):
        model_config = ConfigDict(defer_build=True)


class Model(_Checked):
    """Immutable, checked on construction, and closed to unknown fields. A wrong value raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings", defer_build=True)


M = TypeVar("M", bound=BaseModel)


def checked(model: type[M], values: Mapping[str, Any], *, file: str | PathLike[str] | None = None) -> M:
    """Build `model` from a user's values, or raise an `InputError` that names the first wrong one."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise _input_error(model, error, file) from None


def _input_error(model: type[BaseModel], error: ValidationError, file: str | PathLike[str] | None = None) -> InputError:
    fault = error.errors(include_url=False)[0]
    path = fault["loc"]
    place = ".".join(str(part + 1 if isinstance(part, int) else part) for part in path) or None
    if fault["type"] == "extra_forbidden":
        near = get_close_matches(str(path[-1]).lower(), _field_names(model), n=1)
        remedy = (
            f"Did you mean {near[0]}?"
            if near and near[0] != path[-1]
            else "Remove it, or see docs/reference/settings.md."
        )
        return InputError("unknown setting", remedy, file, place)
    if fault["type"] == "missing":
        return InputError("this setting is required", "Add it; docs/reference/settings.md has an example.", file, place)
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(fault["input"], int | float):  # Text is not repeated: it might be a secret in the wrong place.
        cause = f"{fault['input']} is not allowed: {cause}"
    return InputError(cause, "Correct the value and run the command again.", file, place)


def _field_names(annotation: Any) -> set[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return set(fields).union(*(_field_names(field.annotation) for field in fields.values()))
    return set().union(*(_field_names(argument) for argument in get_args(annotation)))
