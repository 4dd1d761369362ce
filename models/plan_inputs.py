"""All that a plan is made from."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from laneplan.models.plan import PlanData

TOTALS = ["rides", "inferred_rides", "observed_per_day", "corrected_per_day", "potential_per_day"]
"""The columns of `PlanInputs.segments` that hold a segment's demand over the planning window."""

ALL_RIDERS = ["all_riders_per_day", "all_riders_low", "all_riders_high"]
"""Those that hold the estimate of all cyclists and its range. They are null where there is none."""


@dataclass(frozen=True)
class PlanInputs:
    data: PlanData
    """The versions of streets, demand and city files that the frames below come from."""
    city: pl.DataFrame
    """The city's costs, rules and districts, a row a segment."""
    segments: pl.DataFrame
    """The network's segments with the columns of `city`, with `existing`, `TOTALS` and `ALL_RIDERS`, sorted by id."""
    routes: pl.DataFrame
    """Each distinct route once: its `segments` as rows of that frame, and its `weight` in the scenario's mean day."""
    uses: pl.DataFrame
    """Where the weights come from: `route`, `weight`, `rides` and `potential`. A row is a part of a ride with its
    `day`, or one `draw` of a `pair` of places."""
    choices: pl.DataFrame | None = None
    """If riders may change their route: `od_id`, `segments` and `weight`, and in the paper's model `length_m`."""

    def among(self, segment_ids: Iterable[int]) -> pl.DataFrame:
        """The rows of `segments` that have these ids."""
        return self.segments.filter(pl.col("segment_id").is_in(list(segment_ids)))
