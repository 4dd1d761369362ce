"""All that a plan is made from."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from laneplan.models.demand_kinds import TODAY, DemandKind
from laneplan.models.forecast import KeptSearches
from laneplan.models.network import Network
from laneplan.models.plan import PlanData
from laneplan.models.routing import CostFunction

AMOUNTS = ("weight", "trips", "cyclists")
"""A day's riding in three measures: as the scenario weighs it, as corrected trips, and as all cyclists. Where their
number is unknown, the third is the second. It holds no potential trip beside today's."""

BUILDABLE = pl.col("kind").is_in(["street", "crossing"]) & ~pl.col("existing")


@dataclass(frozen=True)
class PlanInputs:
    data: PlanData
    """The versions of streets, demand and city files that the frames below come from."""
    city: pl.DataFrame
    """The city's costs, rules and districts, a row a segment."""
    segments: pl.DataFrame
    """The network's segments, sorted by id, with the columns of `city`, `existing`, the estimate of all cyclists, the
    exact `rides` and trips a day of each kind, the `budget_km` that each takes, and its `saving_m` to a rider."""
    monthly_flows: pl.DataFrame
    """The warehouse's `demand_segments` for the plan's months."""
    routes: pl.DataFrame
    """Each distinct route once: its `segments` as rows of that frame, and its `AMOUNTS` in the mean day."""
    uses: pl.DataFrame
    """Where the weights come from: `route`, the `AMOUNTS`, `rides` and `demand_kind`. A row is a part of a ride with
    its `day`, or one `draw` of a `pair` with its `origin` and `destination`."""
    choices: pl.DataFrame | None = None
    """With route choice by a logit: `od_id`, `segments`, `weight` and `demand_kind`, and in the paper's model
    `length_m`."""
    crossings: pl.DataFrame = field(default_factory=pl.DataFrame)
    """If the scenario treats crossings: each with the columns of `segments`, and its sides and `inner` segments."""
    network: Network | None = None
    cost_function: CostFunction | None = None
    """These two are there if the plan gets a forecast."""
    memo: dict[str, Any] = field(default_factory=dict, repr=False)
    """What has been worked out about how riders respond. Copies with other rules or fewer routes share it."""
    searches: KeptSearches = field(default_factory=KeptSearches, repr=False)

    @cached_property
    def items(self) -> pl.DataFrame:
        """The segments and the crossings together, sorted by id."""
        if self.crossings.is_empty():
            return self.segments
        return pl.concat([self.segments, self.crossings.select(self.segments.columns)]).sort("segment_id")

    @cached_property
    def own_memo(self) -> dict[object, Any]:
        """What has been worked out from these very routes and rules. No copy shares it."""
        return {}

    def with_columns(self, **columns: pl.Expr) -> "PlanInputs":
        """With these columns of the segments and the crossings replaced."""
        crossings = self.crossings if self.crossings.is_empty() else self.crossings.with_columns(**columns)
        return replace(self, segments=self.segments.with_columns(**columns), crossings=crossings)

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
        routes = with_amounts(self.routes[kept], uses)
        choices = None if self.choices is None else self.choices.filter(is_wanted)
        return replace(self, routes=routes, uses=uses, choices=choices)

    def among(self, segment_ids: Iterable[int]) -> pl.DataFrame:
        """The rows of `items` that have these ids."""
        return self.items.filter(pl.col("segment_id").is_in(list(segment_ids)))


def route_weights(uses: pl.DataFrame, routes: int, amount: str = "weight") -> np.ndarray:
    """The sum of this column over the `uses` of each of so many routes."""
    return np.bincount(uses["route"].to_numpy(), uses[amount].to_numpy(), routes).round(12)


def with_amounts(routes: pl.DataFrame, uses: pl.DataFrame) -> pl.DataFrame:
    """The routes with the `AMOUNTS` of their uses."""
    return routes.with_columns(**{amount: route_weights(uses, routes.height, amount) for amount in AMOUNTS})
