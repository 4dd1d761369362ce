"""A stored plan's metadata: enough to explain it, and to make it again."""

from collections.abc import Mapping
from datetime import datetime

from pydantic import Field

from laneplan.models.access import AccessBasis
from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.base import Model
from laneplan.models.counts import RiderEstimate
from laneplan.models.demand import MonthSummary
from laneplan.models.demand_kinds import DemandKind
from laneplan.models.effects import CityResponse
from laneplan.models.month import UNDATED
from laneplan.models.planning import Measures, NonNegative
from laneplan.models.scenario import PlanName, Scenario

UNNAMED = "Unnamed street"


class District(Model):
    name: str
    weight: NonNegative = 1.0
    min_share: float | None = Field(default=None, ge=0, le=1)
    max_km: NonNegative | None = None
    max_cost: NonNegative | None = None


class PlanData(Model):
    """What a plan was made from. The ids name versions that the warehouse keeps for as long as the plan."""

    fingerprint: str
    months: dict[str, MonthSummary]
    """By the id of each month's demand."""
    network_id: str
    street_file: str
    street_sha256: str
    inputs_id: str
    districts: tuple[District, ...] = ()
    currency: str = ""
    has_collisions: bool = False
    collision_years: tuple[int, int] | None = None
    """The first and the last year in the city's file of collisions, if it has years."""
    notes: tuple[str, ...] = ()
    street_notes: tuple[str, ...] = ()
    """What was found in the street file and what was assumed, as sentences."""
    street_lacks: tuple[str, ...] = ()
    """Which of names, classes, lanes and paths the street file lacks, and what to add."""
    riders: RiderEstimate | None = None
    """How all cyclists were estimated. None where their number is unknown."""
    choice_cyclist_id: str | None = None
    """With route choice by a logit on the observed flows: the cost function that draws the riders' alternatives."""
    cyclist_id: str | None = None
    """The cost function by which the plan is forecast. None in plans of earlier releases, which have no forecast."""
    appraisal: AppraisalSettings | None = None
    """In a plan that maximises value: the assumptions by which it was chosen, in the city's currency."""
    response: CityResponse | None = None
    """How trips grow, where the city's own lanes had given firm evidence. Otherwise the appraisal's figure holds."""
    access: AccessBasis | None = None
    """None in plans of earlier releases, which have no access."""

    def is_for_access(self, scenario: Scenario) -> bool:
        """Whether the scenario's plan is chosen for access. Where no destination is known, it is for utility."""
        return scenario.maximise == "access" and self.access is not None and bool(self.access.destinations)

    @property
    def shares(self) -> dict[str, float]:
        return month_shares(self.months)


def month_shares(months: Mapping[str, MonthSummary]) -> dict[str, float]:
    """Each month's weight in the mean day: its share of the days. Undated counts come on top."""
    days = sum(month.days for month in months.values() if month.month != UNDATED)
    return {key: 1.0 if month.month == UNDATED else month.days / days for key, month in months.items()}


class Phase(Model):
    """The plan as it stands when a phase is finished. Budgets are in the scenario's unit."""

    budget: float
    length_km: float
    cost: float | None
    objective: float
    upper_bound: float | None
    gap: float | None
    crossings: int = 0
    crossings_km: float = 0.0
    """What the crossings take of a budget in kilometres."""


class NearMiss(Model):
    """A corridor or a crossing that does not pay."""

    name: str
    length_m: float
    """0 for a crossing."""
    benefit_cost_ratio: float
    segment_ids: tuple[int, ...] = ()
    rides: float = 0.0
    """The mean along it. This and the ids are for the gate for disclosure, and are not published."""


class PlanResult(Model):
    phases: tuple[Phase, ...]
    baseline: float
    """The objective with nothing new built."""
    gain_gap: float | None
    objective_without_min_project: float | None = None
    method: str
    milp_solver: str | None
    milp_licence: str | None
    status: str
    measures: Measures
    measures_before: Measures
    demand_kinds: tuple[DemandKind, ...] = ()
    """Those that had a weight. Empty in plans of earlier releases."""
    costs_in_objective: float = 0.0
    """In a plan that maximises value: the present value of the costs that its objective is net of."""
    nearest: tuple[NearMiss, ...] = ()
    """Where such a plan builds nothing: what comes nearest to paying, the best first."""
    objective_step: float = 0.0
    """In a published plan whose figures would tell a hidden count: the step to which its objectives are rounded."""

    @property
    def final(self) -> Phase:
        return self.phases[-1]


class Changes(Model):
    """How one plan differs from another, in kilometres. Streets are listed longest first."""

    kept_km: float
    added: dict[str, float]
    dropped: dict[str, float]
    added_crossings: tuple[str, ...] = ()
    dropped_crossings: tuple[str, ...] = ()
    """Crossings are given by name, and have no part in the kilometres."""

    @property
    def is_empty(self) -> bool:
        return not (self.added or self.dropped or self.added_crossings or self.dropped_crossings)


class PlanRecord(Model):
    plan_id: int
    name: PlanName
    version: int
    created_at: datetime
    code_version: str
    scenario: Scenario
    data: PlanData
    result: PlanResult
    changes: Changes | None = None
    """Since the version before."""

    @property
    def is_for_access(self) -> bool:
        return self.data.is_for_access(self.scenario)

    @property
    def has_only_potential(self) -> bool:
        """Whether it rests on no observed ride, and on no census."""
        return self.result.demand_kinds == (DemandKind.POTENTIAL,)

    @property
    def label(self) -> str:
        return f"{self.name}@{self.version}"
