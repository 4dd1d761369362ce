"""The results of the paper's case study on one workspace."""

from dataclasses import dataclass

import polars as pl

from laneplan.models.plan import PlanData
from laneplan.models.planning import Measures, RouteChoice, Utility


@dataclass(frozen=True)
class StudyPlan:
    utility: Utility
    budget_km: float
    segment_ids: tuple[int, ...]
    measures: Measures
    """On the observed routes."""
    gap: float | None


@dataclass(frozen=True)
class ChoicePair:
    """One utility planned with fixed routes and with route choice. Benefits are both valued with route choice."""

    fixed: StudyPlan
    choosing: StudyPlan
    fixed_benefit: float
    choosing_benefit: float
    shared_km: float


@dataclass(frozen=True)
class Study:
    data: PlanData
    segments: pl.DataFrame
    route_choice: RouteChoice
    plans: list[StudyPlan]
    """A plan for each utility at the study's budget, beginning with the one that values coverage alone."""
    curves: list[list[StudyPlan]]
    """For each of some utilities, plans for rising budgets."""
    choices: list[ChoicePair]
