"""All that a plan is made from."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from laneplan.models.plan import PlanData

TOTALS = ["rides", "inferred_rides", "observed_per_day", "corrected_per_day"]
"""The columns of `PlanInputs.segments` that hold a segment's demand over the planning window."""


@dataclass(frozen=True)
class PlanInputs:
    data: PlanData
    """The versions of streets, demand and city files that the frames below come from."""
    city: pl.DataFrame
    """The city's costs, rules and districts, a row a segment."""
    segments: pl.DataFrame
    """The network's segments with the columns of `city`, with `existing`, and with `TOTALS`."""
    routes: pl.DataFrame
    """A row a part of a ride: `segment_ids`, `day`, and its `weight` in the window's mean day."""
    choices: pl.DataFrame | None
    """The choice sets, if riders may change their route."""

    def among(self, segment_ids: Iterable[int]) -> pl.DataFrame:
        """The rows of `segments` that have these ids."""
        return self.segments.filter(pl.col("segment_id").is_in(list(segment_ids)))
