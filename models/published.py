"""One plan as it stands in the published results. Reports and exports see nothing else, so no single ride."""

from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from laneplan.models.access import Access
from laneplan.models.effects import Effects
from laneplan.models.plan import PlanRecord
from laneplan.models.units import METRIC, Units

ExportFormat = Literal["gpkg", "geojson", "parquet", "csv", "xlsx"]


@dataclass(frozen=True)
class PlanBrief:
    """What a plan builds and what that brings, without the streets of its network."""

    record: PlanRecord
    corridors: list[dict[str, Any]]
    crossings: list[dict[str, Any]]
    """The plan's *works*: its rows of `plan_corridors` and `plan_crossings`. Each also has its `part`, its `number`,
    its `segment_ids`, its `joins`, and its `forecast` and `appraisal` or None. A corridor has its `calmed_m`."""
    forecast: dict[str, Any] | None
    appraisal: dict[str, Any] | None
    """The whole plan's rows of `plan_forecasts` and `plan_appraisals`, if it has them."""
    unrated_crossings: int
    """The crossings of its network whose stress depends on signals that are unknown."""
    units: Units = METRIC
    """Those in which its readers see lengths. The figures here are metric all the same."""
    access: tuple[Access, ...] = ()
    """Its rows of `plan_access`."""

    @property
    def works(self) -> list[dict[str, Any]]:
        return [*self.corridors, *self.crossings]


@dataclass(frozen=True)
class PublishedPlan:
    record: PlanRecord
    min_count: int
    streets: pl.DataFrame
    """Every segment of its network, with the columns of `plan_segments`, `plan_flows`, `plan_candidates`,
    `plan_street_access` and `city_inputs`."""
    corridors: pl.DataFrame
    districts: pl.DataFrame
    curve: pl.DataFrame
    tradeoffs: pl.DataFrame
    profile: pl.DataFrame
    areas: pl.DataFrame
    features: pl.DataFrame
    """Water, parks and railways."""
    counters: pl.DataFrame
    """The counting sites behind its estimate of all cyclists."""
    appraisals: pl.DataFrame
    sensitivity: pl.DataFrame
    assumptions: pl.DataFrame
    meanings: dict[tuple[str, str], str]
    """The comment on each table's columns."""
    crossings: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Every crossing of its network, with the columns of `plan_crossings`. Those that it treats have a `number`."""
    forecasts: pl.DataFrame = field(default_factory=pl.DataFrame)
    effects: Effects = field(default_factory=Effects)
    """What the city's built lanes did, as it was last measured."""
    district_access: pl.DataFrame = field(default_factory=pl.DataFrame)
    joins: pl.DataFrame = field(default_factory=pl.DataFrame)
    schools: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Their `name`, `lon` and `lat`, if the plan is on the current streets."""
    units: Units = METRIC

    @property
    def appraisal(self) -> dict[str, Any] | None:
        """The whole plan's row of `appraisals`. None without an appraisal, and for a plan that builds nothing."""
        return next(self.appraisals.filter(part="plan").iter_rows(named=True), None)
