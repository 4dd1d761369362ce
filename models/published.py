"""One plan as it stands in the published results. Reports and exports see nothing else, so no single ride."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from laneplan.models.plan import PlanRecord

ExportFormat = Literal["gpkg", "geojson", "parquet", "csv"]


@dataclass(frozen=True)
class PublishedPlan:
    record: PlanRecord
    min_count: int
    streets: pl.DataFrame
    """Every segment of the plan's network, with its columns of `plan_segments`, `plan_flows` and `plan_candidates`."""
    corridors: pl.DataFrame
    districts: pl.DataFrame
    curve: pl.DataFrame
    tradeoffs: pl.DataFrame
    profile: pl.DataFrame
    areas: pl.DataFrame
    meanings: dict[tuple[str, str], str]
    """The comment on each table's columns."""
