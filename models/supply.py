"""What is known of where bikes stood, and the demand that is made of rides with its help."""

from dataclasses import dataclass, field

import polars as pl

from laneplan.models.delivery import EVENTS, STATIONS, STOCK


@dataclass(frozen=True)
class Supply:
    """One operator's events, and the snapshots and stations of all. `stock` has a `source` column besides."""

    events: pl.DataFrame = field(default_factory=EVENTS.to_frame)
    event_hours: pl.Series | None = None
    """The UTC hours whose events were delivered. Without them, every day that has an event counts as delivered."""
    stock: pl.DataFrame = field(default_factory=STOCK.to_frame)
    stations: pl.DataFrame = field(default_factory=STATIONS.to_frame)


@dataclass(frozen=True)
class MonthDemand:
    """Frames shaped as the warehouse's `demand_` tables of the same names."""

    routes: pl.DataFrame
    pairs: pl.DataFrame
    segments: pl.DataFrame
    profile: pl.DataFrame
    areas: pl.DataFrame
    stock: pl.DataFrame
