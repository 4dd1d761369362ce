"""A planning question: a budget, a model of what riders value, and the rules that a plan must keep."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from laneplan.models.access import DestinationKind
from laneplan.models.base import Model
from laneplan.models.errors import InputError
from laneplan.models.fingerprint import fingerprint
from laneplan.models.month import Month
from laneplan.models.planning import NonNegative, RouteChoice, SolverOptions, Utility
from laneplan.models.roles import Level, Role, role_of
from laneplan.models.sources import VehicleKind
from laneplan.models.units import KM_PER_MILE

if TYPE_CHECKING:
    import polars as pl

LaneType = Literal["protected", "painted", "shared", "calmed"]
PlanName = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f\x7f]+$")]
SegmentId = Annotated[int, Field(ge=-(2**63), lt=2**63)]
StressLevel = Annotated[int, Field(ge=1, le=4)]


class Scenario(Model):
    """Each option is declared here with its `Role`, and nowhere else: `models/question.py` makes flags and forms.

    In settings, the fields of `utility` (`alpha`, `lambda`...) may stand directly in the scenario.
    """

    budget_km: Annotated[NonNegative | None, Role(Level.SEARCH)] = Field(
        default=None, title="Budget in km", description="Kilometres of new lanes."
    )
    budget_miles: Annotated[NonNegative | None, Role(Level.SEARCH)] = Field(
        default=None, title="Budget in miles", description="Miles of new lanes, in place of kilometres."
    )
    budget: Annotated[NonNegative | None, Role(Level.SEARCH)] = Field(
        default=None, title="Budget in money", description="The budget in money, which needs the city's unit costs."
    )
    maximise: Annotated[Literal["utility", "value", "access"], Role(Level.INPUTS, scores=True)] = Field(
        default="utility",
        title="Maximise",
        description="Riders' utility; value, which is benefits less costs in money; or access, which is the homes "
        "that reach destinations on low-stress streets.",
    )
    utility: Utility = Field(default_factory=Utility, title="Utility")
    route_choice: Annotated[RouteChoice | None, Role(Level.INPUTS, scores=True)] = Field(
        default=None, title="Route choice", description="Let riders change their route in answer to the plan."
    )
    solver: Annotated[SolverOptions, Role(Level.SEARCH)] = Field(default_factory=SolverOptions, title="Search")
    phases: Annotated[int, Role(Level.SEARCH)] = Field(
        default=1, ge=1, le=6, title="Phases", description="Build in this many equal steps."
    )
    min_project_m: Annotated[NonNegative, Role(Level.SEARCH)] = Field(
        default=0.0, title="Shortest project in metres", description="Allow no project that is shorter."
    )
    close_gaps: Annotated[bool, Role(Level.SEARCH)] = Field(
        default=False,
        title="Short projects may close gaps",
        description="Allow a shorter project where riders cross it from one lane, path or quiet street to another.",
    )
    window_months: Annotated[int, Role(Level.INPUTS)] = Field(
        default=12, ge=1, le=1200, title="Months of data", description="Plan on this many months of rides."
    )
    last_month: Annotated[str | None, Role(Level.INPUTS)] = Field(
        default=None,
        title="Last month",
        description="The last month of rides to use, as YYYY-MM. Without it, the newest that has routed rides.",
    )
    demand: Annotated[Literal["corrected", "observed", "all-cyclists"], Role(Level.INPUTS, scores=True)] = Field(
        default="corrected",
        title="Demand",
        description="Plan for the observed rides, for those and the ones that found no bike, or for all cyclists.",
    )
    source_weights: Annotated[dict[str, NonNegative], Role(Level.INPUTS, scores=True)] = Field(
        default={},
        title="Weights of sources",
        description="What a ride counts for, by the name of its source. Others count for 1.",
    )
    vehicle_weights: Annotated[dict[VehicleKind, NonNegative], Role(Level.INPUTS, scores=True)] = Field(
        default={},
        title="Weights of vehicles",
        description="What a ride counts for, by its kind of vehicle. Others count for 1.",
    )
    built: Annotated[tuple[LaneType, ...], Role(Level.INPUTS, scores=True)] = Field(
        default=("protected", "painted"),
        title="Facilities that count as a lane",
        description="The existing facilities that count as a lane.",
    )
    paths_are_lanes: Annotated[bool, Role(Level.INPUTS, scores=True)] = Field(
        default=True,
        title="Paths count as lanes",
        description="Whether riding on a path away from streets counts as riding on a lane.",
    )
    comfortable_stress: Annotated[int, Role(Level.INPUTS, scores=True)] = Field(
        default=0,
        ge=0,
        le=3,
        title="Comfortable up to stress",
        description="A street at or below this level of stress needs no lane, and continues a run. 0 for none.",
    )
    access_stress: Annotated[int | None, Role(Level.INPUTS)] = Field(
        default=None,
        ge=1,
        le=3,
        title="Access up to stress",
        description="The highest level of stress on a route that counts as access: 1 suits children, 2 most adults. "
        "Without it, the comfortable level, or 2 if that is 0.",
    )
    access_reach_m: Annotated[float, Role(Level.INPUTS)] = Field(
        default=2680.0,
        gt=0,
        le=20_000,
        title="Access within metres",
        description="A destination counts for a home if it lies within this distance along the streets.",
    )
    access_detour: Annotated[float, Role(Level.INPUTS)] = Field(
        default=1.25,
        ge=1,
        le=5,
        title="Longest detour",
        description="A low-stress route counts as access if it is at most this many times the shortest.",
    )
    destination_weights: Annotated[dict[DestinationKind, NonNegative], Role(Level.PROBLEM, scores=True)] = Field(
        default={},
        title="Weights of destinations",
        description="In a plan for access, what reaching each kind of destination counts for. Others count for 1.",
    )
    upgrade_paint: Annotated[bool, Role(Level.CITY, scores=True)] = Field(
        default=False,
        title="Upgrade stressful paint",
        description="A painted lane on a stressful street does not count, and may be replaced by a protected one.",
    )
    facility: Annotated[LaneType | Literal["by-stress", "by-traffic"], Role(Level.CITY, scores=True)] = Field(
        default="by-stress",
        title="Facility to build",
        description="What is built. By stress, that is a protected lane at levels 3 and 4, and a painted one below. "
        "By traffic, it is painted only where speed, lanes and volume are all low.",
    )
    calming: Annotated[bool, Role(Level.CITY, scores=True)] = Field(
        default=False,
        title="Calm local streets",
        description="A local street gets less and slower traffic in place of a lane.",
    )
    crossings: Annotated[bool, Role(Level.CITY, scores=True)] = Field(
        default=False,
        title="Treat crossings",
        description="A stressful crossing breaks a run, and the plan may buy a signal or a beacon for it.",
    )
    crossing_km: Annotated[float, Role(Level.CITY)] = Field(
        default=0.15,
        gt=0,
        le=100,
        title="A crossing in km of lane",
        description="What a crossing takes of a budget in kilometres.",
    )
    corrected_stress: Annotated[dict[SegmentId, StressLevel], Role(Level.CITY, scores=True)] = Field(
        default={},
        title="Corrected stress",
        description="Levels of stress to plan with, by the id of a segment or a crossing.",
    )
    stress_worth: Annotated[NonNegative, Role(Level.PROBLEM, scores=True)] = Field(
        default=0.0,
        le=100,
        title="Extra worth of relieving stress",
        description="The share by which a protected lane is worth more for each level of stress above 2.",
    )
    collision_worth_m: Annotated[NonNegative, Role(Level.PROBLEM, scores=True)] = Field(
        default=0.0,
        le=100_000,
        title="Extra worth for each collision, in metres",
        description="Each collision makes a lane on its segment worth as much as this many more metres.",
    )
    avoid_tight: Annotated[bool, Role(Level.CITY)] = Field(
        default=False, title="Avoid tight streets", description="Build on no street that has too little room."
    )
    max_traffic_lane_km: Annotated[NonNegative | None, Role(Level.PROBLEM)] = Field(
        default=None,
        title="Most km of traffic lane taken",
        description="Take a traffic lane on at most this many kilometres of street.",
    )
    must_build: Annotated[tuple[str, ...], Role(Level.CITY, adds=True)] = Field(
        default=(), title="Must build", description="Streets that get a lane."
    )
    never_build: Annotated[tuple[str, ...], Role(Level.CITY, adds=True)] = Field(
        default=(), title="Never build", description="Streets that get no lane."
    )
    must_build_segments: Annotated[tuple[SegmentId, ...], Role(Level.SEARCH, adds=True)] = Field(
        default=(),
        title="Segments to build",
        description="Ids of segments and crossings that are built, whatever their street's rule.",
    )
    never_build_segments: Annotated[tuple[SegmentId, ...], Role(Level.SEARCH, adds=True)] = Field(
        default=(),
        title="Segments to leave",
        description="Ids of segments and crossings that are not built, whatever their street's rule.",
    )
    given_segments: Annotated[tuple[SegmentId, ...] | None, Role(Level.SEARCH)] = Field(
        default=None,
        title="Given plan",
        description="Take the segments with these ids as the plan. The search only proves how far it is from the best.",
    )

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
        miles = values.get("budget_miles")
        if isinstance(miles, int | float) and 0 <= miles < math.inf and values.get("budget_km") is None:
            values["budget_km"] = miles * KM_PER_MILE  # The search knows only kilometres and money.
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
        if self.budget_miles is not None and self.budget_km != self.budget_miles * KM_PER_MILE:
            raise ValueError("budget_miles should be a number, and stand in place of budget_km")
        if (self.budget_km is None) == (self.budget is None):
            raise ValueError("it should have either budget_km (or budget_miles) or budget (in money), and not both")
        return self

    @property
    def in_money(self) -> bool:
        return self.budget is not None

    @property
    def limit(self) -> float:
        """The budget, in its own unit."""
        return self.budget or self.budget_km or 0.0

    @property
    def covered_words(self) -> str:
        """Where the riding is that a plan counts as covered, as in "40% of riding is on a lane or path"."""
        if self.upgrade_paint and self.comfortable_stress:
            return "on a low-stress street or path"
        if self.upgrade_paint:
            return "on a low-stress lane or path"
        if self.comfortable_stress:
            return "on a lane, path or quiet street"
        return "on a lane or path"

    @property
    def objective_id(self) -> str:
        """Two scenarios' objectives on the same data compare only if this is equal."""
        rule = self.access_rule if self.maximise == "access" else ()
        return fingerprint(*_scoring_values(self), *rule)

    @property
    def low_stress(self) -> int:
        """The highest level of stress on a route that counts as access."""
        return self.access_stress or self.comfortable_stress or 2

    @property
    def access_rule(self) -> tuple[int, float, float]:
        """The options that say what counts as access."""
        return self.low_stress, self.access_reach_m, self.access_detour

    def up_to(self, level: Level) -> "Scenario":
        """The scenario as a level sees it: options of later levels have their defaults, and the budget is 0."""
        values = _values_up_to(self, level)
        if level < Level.SEARCH:
            values["budget" if self.in_money else "budget_km"] = 0.0
        return Scenario.model_validate(values)

    def needs_no_lane(self) -> "pl.Expr":
        """Which of a network's segments continue a run as they are: lanes that will do, paths and quiet streets."""
        import polars as pl

        stress = pl.col("stress")
        is_road = (pl.col("kind") != "path") & (pl.col("road_class") != "steps")
        is_comfortable = is_road & (stress <= self.comfortable_stress)
        has_lane = self.has_lane() & (stress == 1) if self.upgrade_paint else self.has_lane()
        is_easy_to_cross = stress.fill_null(1) <= max(self.comfortable_stress, 1)
        return pl.when(pl.col("kind") == "crossing").then(is_easy_to_cross).otherwise(is_comfortable | has_lane)

    def with_fixed_routes(self) -> "Scenario":
        return self.model_copy(update={"route_choice": None})

    def has_lane(self) -> "pl.Expr":
        """Which of a network's segments have a facility that counts as a lane, or are a path that does."""
        import polars as pl  # The command line loads this module before it knows that it needs Polars.

        is_path = pl.col("kind") == "path"
        built = [*self.built, "calmed"] if self.calming or "shared" in self.built else list(self.built)
        return pl.when(is_path).then(self.paths_are_lanes).otherwise(pl.col("facility").is_in(built))


def _values_up_to(table: Model, level: Level) -> dict[str, Any]:
    values = {}
    for name, field in type(table).model_fields.items():
        role = role_of(field)
        if role is None:
            values[name] = _values_up_to(getattr(table, name), level)
        elif role.level <= level:
            values[name] = getattr(table, name)
    return values


def _scoring_values(table: Model) -> Iterator[object]:
    for name, field in type(table).model_fields.items():
        role = role_of(field)
        if role is None:
            yield from _scoring_values(getattr(table, name))
        elif role.scores:
            yield getattr(table, name)
