"""A what-if: the ways in which a planner's question differs from a scenario. It is also the server's form."""

from pydantic import Field

from laneplan.models.base import Model
from laneplan.models.scenario import PlanName


class Question(Model):
    """Fields that are left empty keep the scenario's values."""

    name: PlanName = Field(default="what-if", description="The plan is stored as a new version of this name.")
    scenario: str | None = Field(default=None, description="The scenario to start from; by default the first.")
    budget_km: float | None = Field(default=None, ge=0, title="Budget in km")
    budget: float | None = Field(
        default=None, ge=0, title="Budget in money", description="Needs the city's unit costs."
    )
    alpha: float | None = Field(
        default=None, ge=1, description="1 values coverage alone; 1.1 strongly prefers long runs."
    )
    pair_bonus: float | None = Field(
        default=None, ge=0, title="Lambda", description="Use the adjacency utility instead."
    )
    route_choice: bool | None = Field(default=None, description="Let riders change their route in answer to the plan.")
    phases: int | None = Field(default=None, ge=1, le=6)
    min_project_m: float | None = Field(default=None, ge=0, title="Shortest project in metres")
    window_months: int | None = Field(default=None, ge=1, title="Months of data")
    last_month: str | None = Field(default=None, description="The last month of data to use, as YYYY-MM.")
    must_build: tuple[str, ...] = Field(default=(), description="Streets that get a lane, besides the scenario's.")
    never_build: tuple[str, ...] = Field(default=(), description="Streets that get none, besides the scenario's.")
