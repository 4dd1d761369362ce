"""How the flows compare with counts on the street, and how all cyclists are estimated."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from laneplan.models.base import Model

RiderModel = Literal["constant", "scaled", "network", "regression", "share"]
"""
constant: the same number on every street. scaled: the flow times one factor. network: from the street's place in the
network alone. regression: from that, the flow, and the flows nearby. share: the flow over a share that the city gives.
"""

MeanOf = Literal["all-days", "working-days"]
"""The days for which a number of cyclists a day stands."""

CountersAt = Literal["streets", "junctions"]
"""What a site counts: those who pass along one street, or those on all arms of a junction."""


class RiderEstimate(Model):
    """Errors are the summed absolute error at sites left out of the fit, over the sum of their counts."""

    riders_id: str
    model: RiderModel
    sites: int = 0
    """Counting sites, or segments with a volume, that lie on the network."""
    r2: float | None = None
    """Of the flows against the counts, before any fit."""
    rank_correlation: float | None = None
    error: float | None = None
    constant_error: float | None = None
    scaled_error: float | None = None
    notes: tuple[str, ...] = ()
    below_rides: bool = False
    """Whether the counts add up to less than the loaded rides at the same sites, as an app's sample does."""
    mean_of: MeanOf | None = None
    """None where the counts do not say, and in estimates of releases before 0.3."""
    counters_at: CountersAt = "streets"
    is_local: bool = False
    """Whether each count corrects the estimate around it. That takes three sites, and release 0.3."""

    @property
    def uses_rides(self) -> bool:
        return self.model not in ("constant", "network")


@dataclass(frozen=True)
class AllRiders:
    estimate: RiderEstimate
    streets: pl.DataFrame
    """`segment_id`, `all_riders_per_day`, and the range from `all_riders_low` to `all_riders_high`."""
    sites: pl.DataFrame
    """`site`, `lon`, `lat`, `segment_id`, `counted_per_day`, `flow_per_day` and `predicted_per_day`."""
