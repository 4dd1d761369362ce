"""The utility of a plan to riders, how to search for it, and the measures that describe it."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from laneplan.models.base import Model
from laneplan.models.roles import Level, Role

UNIT_M = 200.0
"""A run of this length has size 1, so a plan does not depend on where the map cuts a street."""

DEFAULT_ALPHA = 1.05
MAX_TABLE_POINTS = 1000

NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Method = Literal["ours", "auto", "milp", "gu-lag", "greedy"]
MilpSolver = Literal["auto", "gurobi", "highs"]
Status = Literal["optimal", "within gap", "work limit", "time limit", "interrupted", "heuristic"]
_Alpha = Annotated[float, Field(ge=1, allow_inf_nan=False)]
_Points = Annotated[tuple[tuple[NonNegative, NonNegative], ...], Field(max_length=MAX_TABLE_POINTS)]


class Utility(Model):
    """The utility of a run, an unbroken stretch of lanes along a route, to one rider.

    Give one of `alpha`, `pair_bonus` and `table`. With none of them, `alpha` is 1.05.

    Parameters
    ----------
    alpha
        A run of size s has the utility s·alpha^s. It is 1 or more.
    pair_bonus
        The adjacency utility: s, plus this bonus for each two lanes in a row. Settings call it `lambda`.
    table
        Points of (size, utility), joined by straight lines from (0, 0) and continued along the last line.
    size
        "length" measures a run in units of 200 m, and "count" in segments.
    saturation_km
        Beyond this length in kilometres, the utility goes on along its tangent. With "count", five segments are a
        kilometre.

    Raises
    ------
    InputError
        If a value is out of range, two forms are given, or the table falls.
    """

    alpha: Annotated[_Alpha | None, Role(Level.SEARCH, scores=True)] = Field(
        default=None,
        title="Preference for continuity (α)",
        description="A run of size s is worth s·alpha^s. 1 values coverage alone, and 1.1 strongly prefers long runs.",
    )
    pair_bonus: Annotated[NonNegative | None, Role(Level.SEARCH, scores=True)] = Field(
        default=None,
        title="Adjacency bonus (λ)",
        description="Use the adjacency utility, with this bonus for each two lanes in a row.",
    )
    table: Annotated[_Points | None, Role(Level.PROBLEM, scores=True)] = Field(
        default=None, title="Utility table", description="Use your own utility, as points of size and value."
    )
    size: Annotated[Literal["length", "count"], Role(Level.PROBLEM, scores=True)] = Field(
        default="length", title="Size of a run", description="Measure a run in units of 200 m, or in segments."
    )
    saturation_km: Annotated[float, Role(Level.SEARCH, scores=True)] = Field(
        default=3.0,
        gt=0,
        title="Saturation in km",
        description="Beyond this length a run's utility grows in a straight line; inf for never.",
    )

    @model_validator(mode="before")
    @classmethod
    def _name_one_form(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        values = dict(values)
        if "lambda" in values and values.get("pair_bonus") is None:
            values["pair_bonus"] = values.pop("lambda")
        forms = sum(values.get(form) is not None for form in ("alpha", "pair_bonus", "table"))
        if forms == 2 and values.get("alpha") == 1 and values.get("pair_bonus") is not None:
            return values | {"alpha": None}  # α = 1 and λ = 0 each add nothing, so neither contradicts the other form.
        if forms == 2 and values.get("pair_bonus") == 0 and values.get("alpha") is not None:
            return values | {"pair_bonus": None}
        if forms > 1:
            raise ValueError("give only one of alpha, lambda and a utility table")
        return values if forms else values | {"alpha": DEFAULT_ALPHA}

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if self.table is None:
            return self
        if len(self.points) < 2:
            raise ValueError("the utility table needs a point with a size above 0")
        for (size, value), (next_size, next_value) in pairwise(self.points):
            if next_size == 0:
                raise ValueError("in the utility table, size 0 has to be worth 0")
            if next_size <= size:
                raise ValueError(f"sizes in the utility table have to rise, but {next_size:g} follows {size:g}")
            if next_value < value:
                raise ValueError(f"values in the utility table may not fall, but {next_value:g} follows {value:g}")
        return self

    @property
    def points(self) -> list[tuple[float, float]]:
        """The table's points, beginning with (0, 0)."""
        return [(0.0, 0.0), *(point for point in self.table or () if point != (0, 0))]


class RouteChoice(Model):
    """Riders pick a route by multinomial logit on its lane utility − `eta`·km + `path_size`·ln(path size).

    Parameters
    ----------
    eta
        The utility that a rider loses for each kilometre.
    path_size
        The coefficient of the correction for routes that overlap.
    objective
        "paper" is the mean utility of the chosen route, and "logsum" the logarithm of the sum of exp(utility).
    points
        The number of tangents with which the method "milp" approximates the logit.

    Raises
    ------
    InputError
        If a value is out of range.
    """

    eta: NonNegative = Field(
        default=20.0, title="Cost of a kilometre (η)", description="The utility that a rider loses for each kilometre."
    )
    path_size: float = Field(
        default=1.0,
        allow_inf_nan=False,
        title="Path-size coefficient",
        description="The strength of the correction for routes that overlap.",
    )
    objective: Literal["paper", "logsum"] = Field(
        default="paper",
        title="Objective",
        description="Maximise the mean utility of the chosen route (paper), or the log-sum.",
    )
    points: int = Field(
        default=20,
        ge=2,
        le=1000,
        title="Tangents",
        description="The number of tangents with which the method milp approximates the logit.",
    )

    @property
    def has_own_coefficients(self) -> bool:
        """Whether `eta` or `path_size` is not the default. Only then does a workspace plan by the logit."""
        return any(getattr(self, name) != RouteChoice.model_fields[name].default for name in ("eta", "path_size"))


class SolverOptions(Model):
    """How to search. The search ends at the target `gap`, else after a fixed amount of work, or at the time limit.

    Parameters
    ----------
    method
        "auto" and "ours" are two names for branch and bound. "milp" is the paper's exact model, and "gu-lag" and
        "greedy" are its heuristics.
    solver
        The MILP solver: "gurobi", "highs", or "auto" for Gurobi where its licence admits the model.
    time_limit_s
        Seconds for the whole solve. It replaces the limit on work, so the plan can differ from run to run.
    gap
        The target, as a share (0 to 1) of what new lanes can add. Existing lanes do not loosen it.

    Raises
    ------
    InputError
        If a value is out of range.
    """

    method: Method = Field(
        default="ours",
        title="Method",
        description="Branch and bound (auto, or ours), the exact MILP, or one of the paper's two heuristics.",
    )
    solver: MilpSolver = Field(
        default="auto",
        title="MILP solver",
        description="With auto, that is Gurobi where its licence admits the model, and otherwise HiGHS.",
    )
    time_limit_s: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = Field(
        default=None,
        title="Time limit in seconds",
        description="Search for up to this many seconds, then give the best plan so far.",
    )
    gap: float = Field(
        default=1e-4,
        ge=0,
        lt=1,
        title="Target gap",
        description="Stop once the plan's benefit is proved to be within this share of the best.",
    )

    @field_validator("method")
    @classmethod
    def _use_one_name(cls, method: Method) -> Method:
        return "ours" if method == "auto" else method


class Measures(Model):
    """The paper's measures of a plan. Runs and coverage count existing lanes too, and weigh routes by their riders.

    Attributes
    ----------
    lanes
        The number of new segments.
    continuous_pairs
        Pairs of lanes that share a junction, at least one of them new.
    connections_per_lane
        The mean number of lanes, new or existing, that a new lane touches.
    mean_run_segments, longest_run_segments
        The runs along the ridden routes, in segments.
    mean_run_m, longest_run_m
        The same in metres.
    coverage_ratio
        The share (0 to 1) of the ridden segments that have a lane.
    distance_coverage_ratio
        The share (0 to 1) of the ridden distance that is on a lane.
    """

    lanes: int
    continuous_pairs: int
    connections_per_lane: float
    mean_run_segments: float
    longest_run_segments: int
    mean_run_m: float
    longest_run_m: float
    coverage_ratio: float
    distance_coverage_ratio: float
