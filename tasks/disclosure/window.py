"""The months of a plan together: the flows that may be published, and how coarse a figure has to be."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.models.demand_kinds import TODAY, DemandKind, over_months, trips_per_day
from laneplan.models.planning import UNIT_M
from laneplan.tasks.disclosure.counts import OF_RIDES, is_shown, published_flows

CROSSING_M = 1000.0
"""A ride over a treated crossing may weigh as much in an objective as one along this much lane."""


class Steps(NamedTuple):
    """The steps in which a plan's figures are given. With 0 they are exact."""

    score: float = 0.0
    """Of an objective."""
    distance_share: float = 0.0
    """Of a share of the ridden distance."""
    segment_share: float = 0.0
    """Of a share of the ridden segments."""


class Window:
    """Made from the `monthly_flows` of some months, their `shares` in a mean day, and the network's `segments`.

    Attributes
    ----------
    flows
        A row for each segment, sorted by id, that may be published. Its hidden months count only together, and only in
        whole multiples of `min_count`, so taking the published months away leaves no hidden count. `shown_part` is the
        part of its rides that this leaves, and `is_exact` tells that none of its months is hidden.
    """

    def __init__(
        self, monthly_flows: pl.DataFrame, shares: Mapping[str, float], segments: pl.DataFrame, min_count: int
    ):
        self.min_count = min_count
        months = monthly_flows.filter(pl.col("rides") > 0)["demand_id"].n_unique()
        totals = _totals(over_months(monthly_flows, shares), min_count)
        exact = segments.select("segment_id", "length_m").join(totals, on="segment_id", how="left")
        exact = exact.fill_null(0).sort("segment_id")
        exact = exact.with_columns(is_exact=(pl.col("shown_months") == months) | (min_count == 1))
        self.flows = _without_hidden(exact, min_count, has_rides=months > 0)

        length_m = pl.col("length_m")
        self._ids = exact["segment_id"].to_numpy()
        self._hidden_m = exact.select(length_m * ~pl.col("is_exact")).to_series().to_numpy()
        self._load_m = exact.select(length_m * trips_per_day(*DemandKind)).to_series().to_numpy()
        self._ridden_m = exact.select((length_m * trips_per_day(*TODAY)).sum()).item()
        self._ridden_segments = exact.select(trips_per_day(*TODAY).sum()).item()
        self.threshold_per_day = min_count * sum(exact["corrected_per_day"]) / (sum(exact["rides"]) or 1)

    def steps(
        self, segment_ids: Iterable[int], benefit: float, *, at_least_a_block: bool = False, over_crossings: float = 0.0
    ) -> Steps:
        """What `min_count` rides would add on the longest of these segments that has a hidden month.

        `benefit` is what the segments add to the objective, which gives the value of a ridden metre under any utility
        and any weights. An id of no segment is a crossing's, whose rides are never published exactly.
        `over_crossings` are the trips a day over those, which give that value where no segment does.
        With `at_least_a_block`, the figure also rests on segments that are not named.
        """
        ids = np.fromiter(segment_ids, np.int64)
        is_segment = np.isin(ids, self._ids)
        rows = np.searchsorted(self._ids, ids[is_segment])
        hidden_m = self._hidden_m[rows].max(initial=0.0)
        if not is_segment.all() and self.min_count > 1 and self.threshold_per_day:
            hidden_m = max(hidden_m, CROSSING_M)
        if at_least_a_block and self._hidden_m.any():
            hidden_m = max(hidden_m, UNIT_M)
        if not hidden_m:
            return Steps()
        blur_m = self.threshold_per_day * hidden_m
        load_m = self._load_m[rows].sum()
        if not load_m and not is_segment.all():
            load_m = CROSSING_M * max(over_crossings, self.threshold_per_day)
        benefit_per_m = max(abs(benefit) / (load_m or math.inf), 1 / UNIT_M)
        return Steps(
            score=round_step(blur_m * benefit_per_m),
            distance_share=round_step(blur_m / self._ridden_m),
            segment_share=round_step(self.threshold_per_day / self._ridden_segments),
        )


def round_step(least: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on, which tells next to nothing of the figures that it was made from."""
    if not least:
        return 0.0
    exponent = math.floor(math.log10(least))
    return next(step for digit in (1, 2, 5, 10) if (step := float(f"{digit}e{exponent}")) >= least)


def _totals(flows: pl.DataFrame, min_count: int) -> pl.DataFrame:
    shown = is_shown(pl.col("rides"), min_count)
    return flows.group_by("segment_id").agg(
        pl.col(*OF_RIDES, "census_per_day", "potential_per_day").sum().round(9),
        pl.col(OF_RIDES).filter(~shown).sum().round(9).name.prefix("hidden_"),
        shown_months=shown.sum(),
    )


def _without_hidden(exact: pl.DataFrame, min_count: int, *, has_rides: bool) -> pl.DataFrame:
    hidden_rides = pl.col("hidden_rides")
    left_out = (hidden_rides % min_count / hidden_rides).fill_nan(0.0)
    counted = {column: (pl.col(column) - left_out * pl.col(f"hidden_{column}")).round(9) for column in OF_RIDES}
    shown_part = (counted["corrected_per_day"] / pl.col("corrected_per_day")).fill_nan(0.0)
    flows = exact.select(
        "segment_id",
        "length_m",
        "census_per_day",
        "potential_per_day",
        "is_exact",
        shown_part=shown_part if has_rides else pl.lit(1.0),
        **counted,
    )
    return published_flows(flows, min_count)
