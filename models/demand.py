"""How demand is corrected for empty streets, and what is known about a month of it."""

from typing import Literal

from pydantic import Field

from laneplan.models.base import Model
from laneplan.models.routing import Routing

ROUTED = ("matched", "inferred", "potential")
"""The outcomes that come with a route."""

Basis = Literal["events", "snapshots", "inferred"]


class DemandSettings(Model):
    estimator: Literal["profile", "paper", "none"] = "profile"
    infer_stock: bool = False
    """Without events or snapshots, take a bike to stand where its ride ended until its next ride begins."""
    h3_resolution: int = Field(default=10, ge=6, le=11)
    max_weight: float = Field(default=5.0, ge=1, allow_inf_nan=False)
    """A seen ride stands for at most this many wanted ones."""
    silent_vehicle_hours: float = Field(default=48.0, gt=0, le=24 * 14)
    """A vehicle that has sent no event for this long is no longer counted as available."""


class MonthSummary(Model):
    """Counts are rides; a station pair counts as often as it was ridden."""

    month: str
    days: float
    """Days for which there is data."""
    gaps: tuple[str, ...] = ()
    """What is missing from the month, in plain words."""
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    """What makes the month's figures doubtful. `models.doubts` adds what follows from the figures themselves."""
    outcomes: dict[str, int]
    match_rate: float | None
    """Share of the traces given to the matcher that it matched."""
    mean_quality: float | None
    observed_per_day: float
    corrected_per_day: float
    estimator: str
    stock_basis: dict[str, Basis | None]
    """For each source, what its stock is known from."""
    capped_areas: int = 0
    unknown_areas: int = 0
    routing: Routing | None = None
    """How the trips without a trace were routed. None if there are none."""
    outings: int = 0
    """Those of them that took too long to be a journey from A to B."""

    @property
    def complete(self) -> bool:
        return not self.gaps

    @property
    def rides(self) -> int:
        return sum(self.outcomes.values())

    @property
    def routed(self) -> int:
        return sum(self.outcomes.get(status, 0) for status in ROUTED)
