"""All that a plan is made from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from laneplan.models.demand_kinds import TODAY, DemandKind
from laneplan.models.plan import PlanData


@dataclass(frozen=True)
class PlanInputs:
    data: PlanData
    """The versions of streets, demand and city files that the frames below come from."""
    city: pl.DataFrame
    """The city's costs, rules and districts, a row a segment."""
    segments: pl.DataFrame
    """The network's segments, sorted by id, with the columns of `city`, `existing`, the estimate of all cyclists, and
    the exact `rides` and trips a day of each kind."""
    monthly_flows: pl.DataFrame
    """The warehouse's `demand_segments` for the plan's months."""
    routes: pl.DataFrame
    """Each distinct route once: its `segments` as rows of that frame, and its `weight` in the scenario's mean day."""
    uses: pl.DataFrame
    """Where the weights come from: `route`, `weight`, `rides` and `demand_kind`. A row is a part of a ride with its
    `day`, or one `draw` of a `pair` of places."""
    choices: pl.DataFrame | None = None
    """If riders may change their route: `od_id`, `segments`, `weight` and `demand_kind`, and in the paper's model
    `length_m`."""

    @cached_property
    def kinds(self) -> frozenset[DemandKind]:
        """Those to which the scenario gives a weight."""
        return frozenset(map(DemandKind, self.uses["demand_kind"].unique()))

    @cached_property
    def today(self) -> "PlanInputs":
        """Without potential trips, for every figure about riding. Where there is nothing else, they stand for it."""
        if self.kinds == {DemandKind.POTENTIAL}:
            return self
        return self.of_kinds(*TODAY)

    def of_kinds(self, *kinds: DemandKind) -> "PlanInputs":
        """With the trips of these kinds alone."""
        if self.kinds <= set(kinds):
            return self
        is_wanted = pl.col("demand_kind").is_in([kind.value for kind in kinds])
        uses = self.uses.filter(is_wanted)
        kept, route = np.unique(uses["route"].to_numpy(), return_inverse=True)
        uses = uses.with_columns(route=route)
        routes = self.routes[kept].with_columns(weight=route_weights(uses, len(kept)))
        choices = None if self.choices is None else self.choices.filter(is_wanted)
        return replace(self, routes=routes, uses=uses, choices=choices)

    def among(self, segment_ids: Iterable[int]) -> pl.DataFrame:
        """The rows of `segments` that have these ids."""
        return self.segments.filter(pl.col("segment_id").is_in(list(segment_ids)))


def route_weights(uses: pl.DataFrame, routes: int) -> np.ndarray:
    """The summed weight of the `uses` of each of so many routes."""
    return np.bincount(uses["route"].to_numpy(), uses["weight"].to_numpy(), routes).round(12)
