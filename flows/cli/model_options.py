"""The flags that choose a planning model, shared by the commands that solve or score a plan."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from cyclopts import Group, Parameter

from laneplan.models.base import M, checked
from laneplan.models.errors import InputError
from laneplan.models.planning import Method, MilpSolver, RouteChoice, SolverOptions, Utility

_UTILITY = Parameter(group=Group("Utility", sort_key=1))
_CHOICE = Parameter(group=Group("Route choice", sort_key=2))
_SEARCH = Parameter(group=Group("Search", sort_key=3))


class ModelSettings(NamedTuple):
    utility: Utility
    route_choice: RouteChoice | None
    options: SolverOptions


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """Flags that are left out keep the value they have in the settings, or their default."""

    alpha: Annotated[float | None, _UTILITY] = None
    """A run of lanes of size s is worth s·alpha^s. Default: 1.05."""
    pair_bonus: Annotated[float | None, _UTILITY, Parameter(name="--lambda")] = None
    """Use the adjacency utility, with this bonus for each two lanes in a row."""
    utility_table: Annotated[Path | None, _UTILITY] = None
    """Use your own utility: a table with the columns size and value."""
    size: Annotated[Literal["length", "count"] | None, _UTILITY] = None
    """Measure a run in units of 200 m (the default), or in segments."""
    saturation_km: Annotated[float | None, _UTILITY] = None
    """Beyond this length a run's worth grows in a straight line; inf for never. Default: 3."""
    route_choice: Annotated[bool | None, _CHOICE, Parameter(negative="--fixed-routes")] = None
    """Let riders change their route in answer to the plan."""
    eta: Annotated[float | None, _CHOICE] = None
    """Utility that a rider loses per kilometre. Default: 20."""
    path_size: Annotated[float | None, _CHOICE] = None
    """Coefficient of the correction for routes that overlap. Default: 1."""
    objective: Annotated[Literal["paper", "logsum"] | None, _CHOICE] = None
    """Maximise the mean utility of the chosen route (paper, the default), or the log-sum."""
    points: Annotated[int | None, _CHOICE] = None
    """Tangents with which --method milp approximates the logit. Default: 20."""
    method: Annotated[Method | None, _SEARCH] = None
    """Ours (the default), the exact MILP, or one of the paper's two heuristics."""
    solver: Annotated[MilpSolver | None, _SEARCH] = None
    """MILP solver. Default: auto, which is Gurobi where its licence admits the model, else HiGHS."""
    time_limit_s: Annotated[float | None, _SEARCH, Parameter(alias="--time-limit")] = None
    """Search for up to this many seconds, then give the best plan so far."""
    gap: Annotated[float | None, _SEARCH] = None
    """Stop once the plan is proved within this share of the best. Default: 0.0001."""

    def over(
        self,
        utility: Utility | None = None,
        route_choice: RouteChoice | None = None,
        options: SolverOptions | None = None,
    ) -> ModelSettings:
        """The given settings, or the defaults, with these flags laid over them."""
        return ModelSettings(
            self._utility(utility or Utility()),
            self._route_choice(route_choice),
            _laid_over(options or SolverOptions(), self._given("method", "solver", "time_limit_s", "gap")),
        )

    def _utility(self, base: Utility) -> Utility:
        form = self._given("alpha", "pair_bonus")
        if self.utility_table is not None:
            from laneplan.tasks.planning import read_utility_table

            form["table"] = read_utility_table(self.utility_table)
        if form:
            form = {"alpha": None, "pair_bonus": None, "table": None} | form
        return _laid_over(base, form | self._given("size", "saturation_km"))

    def _route_choice(self, base: RouteChoice | None) -> RouteChoice | None:
        given = self._given("eta", "path_size", "objective", "points")
        if self.route_choice or (self.route_choice is None and base is not None):
            return _laid_over(base or RouteChoice(), given)
        if given:
            flag = "--" + next(iter(given)).replace("_", "-")
            raise InputError(f"{flag} has no effect with fixed routes", f"Add --route-choice, or leave {flag} out.")
        return None

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


def _laid_over(base: M, given: dict[str, Any]) -> M:
    return checked(type(base), base.model_dump() | given)
