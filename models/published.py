"""One plan as it stands in the published results. Reports and exports see nothing else, so no single ride."""

from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from laneplan.models.plan import PlanRecord

ExportFormat = Literal["gpkg", "geojson", "parquet", "csv", "xlsx"]


@dataclass(frozen=True)
class PublishedPlan:
    record: PlanRecord
    min_count: int
    streets: pl.DataFrame
    """Every segment of its network, with the columns of `plan_segments`, `plan_flows`, `plan_candidates` and
    `city_inputs`."""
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

    @property
    def appraisal(self) -> dict[str, Any] | None:
        """The whole plan's row of `appraisals`. None without an appraisal, and for a plan that builds nothing."""
        return next(self.appraisals.filter(part="plan").iter_rows(named=True), None)
