"""A planning question: a budget, a model of what riders value, and the rules that a plan must keep."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from laneplan.models.base import Model
from laneplan.models.errors import InputError
from laneplan.models.month import Month
from laneplan.models.planning import NonNegative, RouteChoice, SolverOptions, Utility

if TYPE_CHECKING:
    import polars as pl

LaneType = Literal["protected", "painted", "shared"]
PlanName = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f\x7f]+$")]


class Scenario(Model):
    """In settings, the fields of `utility` (`alpha`, `lambda`...) may stand directly in the scenario."""

    budget_km: NonNegative | None = None
    budget: NonNegative | None = None
    """In money, which needs the city's unit costs."""
    utility: Utility = Field(default_factory=Utility)
    route_choice: RouteChoice | None = None
    solver: SolverOptions = Field(default_factory=SolverOptions)
    phases: int = Field(default=1, ge=1, le=6)
    min_project_m: NonNegative = 0.0
    window_months: int = Field(default=12, ge=1, le=1200)
    last_month: str | None = None
    """The window's last month. By default it is the newest that has routed rides."""
    demand: Literal["corrected", "observed"] = "corrected"
    built: tuple[LaneType, ...] = ("protected", "painted")
    """The existing facilities that count as a lane."""
    paths_are_lanes: bool = True
    facility: LaneType | Literal["by-stress"] = "by-stress"
    """What is built. By stress, that is a protected lane at levels 3 and 4, and a painted one below."""
    must_build: tuple[str, ...] = ()
    never_build: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _accept_short_forms(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        values = dict(values)
        flat = {name: values.pop(name) for name in (*Utility.model_fields, "lambda") if name in values}
        if flat and "utility" in values:
            raise ValueError(f"{next(iter(flat))} should stand in the utility table, since there is one")
        if flat:
            values["utility"] = flat
        if isinstance(values.get("route_choice"), bool):
            values["route_choice"] = {} if values["route_choice"] else None
        return values

    @field_validator("last_month")
    @classmethod
    def _is_a_month(cls, text: str | None) -> str | None:
        try:
            return text and str(Month.parse(text))
        except InputError:
            raise ValueError("it should be a month as YYYY-MM, such as 2024-06") from None

    @model_validator(mode="after")
    def _has_one_budget(self) -> Self:
        if (self.budget_km is None) == (self.budget is None):
            raise ValueError("it should have either budget_km or budget (in money), and not both")
        return self

    @property
    def in_money(self) -> bool:
        return self.budget is not None

    @property
    def limit(self) -> float:
        """The budget, in its own unit."""
        return self.budget or self.budget_km or 0.0

    def has_lane(self) -> "pl.Expr":
        """Which of a network's segments count as built."""
        import polars as pl  # The command line loads this module before it knows that it needs Polars.

        is_path = pl.col("kind") == "path"
        return pl.when(is_path).then(self.paths_are_lanes).otherwise(pl.col("facility").is_in(list(self.built)))
