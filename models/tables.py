"""How the city's tables and layers are read, where their headers and values do not tell.

A column that is not named is found by its header and its content. Name it as `""` to have none used.
"""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from laneplan.models.base import Model


def _encoding(name: str) -> str:
    try:
        b"".decode(name)  # Refuses the codecs that are not for text, too.
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError("it should be an encoding such as utf-8, cp1250 or shift_jis") from None


def should_be(allowed: str) -> WrapValidator:
    """One complaint for a setting of several types, in place of pydantic's one for each type."""

    def check(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"it should be {allowed}") from None

    return WrapValidator(check)


Encoding = Annotated[str, AfterValidator(_encoding)]
Headers = Annotated[str | tuple[str, ...], should_be("a header in quotation marks, or a list of them")]
"""The header of a column, or those of several that hold the same kind of thing."""

Mode = Literal["cyclists", "other", "all"]
Severity = Literal["fatal", "serious", "slight", "harmless", "unrated"]

_Position = Literal["lon", "lat", "position"]
_Period = Literal["date", "time", "end_time", "year", "month", "day", "days", "hours", "first_day", "last_day"]
_Casualty = Literal["cyclists", "mode", "severity", "fatal", "serious", "slight", "injured"]


class TableSettings(Model):
    """What may have to be said of any table or layer."""

    layer: str | None = Field(None, description="The layer or the sheet, in a file that has several.")
    encoding: Encoding | None = Field(None, description="Of text that is neither Unicode nor Western European.")
    crs: str | None = Field(
        None, pattern=r"^[A-Za-z]{3,8}:\d{1,7}$", description="The coordinate system of a table's positions."
    )


class CountTable(TableSettings):
    """`counters_table` under `[city]`."""

    columns: dict[Literal[_Position, _Period, "site", "direction", "mode"], Headers] = Field(default_factory=dict)
    modes: dict[str, Mode] = Field(default_factory=dict, description="Whom each code in the column of modes counts.")
    date_order: Literal["day-first", "month-first"] | None = None
    repeats: Literal["add", "average"] | None = Field(None, description="For counts of one site at one time.")
    hour_shares: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(
        default_factory=dict, description="The share of a day's cyclists who pass in the hours of a short count."
    )
    places: dict[str, str] = Field(
        default_factory=dict, description="A site's latitude and longitude, or its name in `counter_sites`."
    )


class SiteTable(TableSettings):
    """`counter_sites_table` under `[city]`."""

    columns: dict[Literal[_Position, "site"], Headers] = Field(default_factory=dict)


class CollisionTable(TableSettings):
    """`collisions_table` under `[city]`."""

    columns: dict[Literal[_Position, _Casualty, "year", "collision_id", "count"], Headers] = Field(default_factory=dict)
    modes: dict[str, Mode] = Field(default_factory=dict, description="Whom each code in a column of modes stands for.")
    severities: dict[str, Severity] = Field(default_factory=dict)
    only_cyclists: bool = Field(False, description="Whether every collision in the file involves a cyclist.")


class DistrictTable(TableSettings):
    """`districts_table` under `[city]`."""

    columns: dict[Literal["name", "weight", "min_share", "max_km", "max_cost"], str] = Field(default_factory=dict)
