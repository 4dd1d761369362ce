"""What a reader of one file needs to know beside its content."""

from dataclasses import dataclass, field

import polars as pl

from laneplan.models.delivery import STATIONS
from laneplan.models.sources import FileSource


@dataclass(frozen=True)
class Context:
    source: FileSource
    timezone: str | None
    stations: pl.DataFrame = field(default_factory=STATIONS.to_frame)
    other_types: frozenset[str] = frozenset()  # GBFS ids of the vehicle types that are not bikes.
