"""An estimate of all cyclists follows the flows that were public when it was made. Some of those may be hidden now."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from laneplan.models.counts import AllRiders
from laneplan.models.demand_kinds import over_months
from laneplan.tasks.disclosure.counts import is_shown

ALL_RIDERS = ("all_riders_per_day", "all_riders_low", "all_riders_high")


def disclosed_riders(
    riders: AllRiders, made_under: int, monthly_flows: pl.DataFrame, shares: Mapping[str, float], min_count: int
) -> AllRiders:
    """The estimate, scaled down on each segment to the part of its flow that is still public.

    `made_under` is the threshold when it was made. `monthly_flows` and `shares` are of the months that it serves.
    """
    if made_under >= min_count:
        return riders
    rides = pl.col("rides")
    flow = pl.col("corrected_per_day")
    used = over_months(monthly_flows, shares).filter(is_shown(rides, made_under))
    parts = used.group_by("segment_id").agg(still_shown=flow.filter(is_shown(rides, min_count)).sum() / flow.sum())

    def scaled(frame: pl.DataFrame, by: pl.DataFrame, *columns: str) -> pl.DataFrame:
        part = pl.col("still_shown").fill_null(1.0).replace(0.0, None)
        joined = frame.join(by, on="segment_id", how="left", maintain_order="left")
        return joined.with_columns(pl.col(columns) * part).drop("still_shown")

    sites = scaled(riders.sites, parts, "flow_per_day")
    pinned = sites
    if riders.estimate.counters_at == "junctions":  # A site's figures are sums over arms, of which any may be hidden.
        sites = sites.with_columns(pl.lit(None, pl.Float64).alias(n) for n in ("flow_per_day", "predicted_per_day"))
        pinned = sites.clear()
    if not riders.estimate.uses_rides:
        return replace(riders, sites=sites)
    uncounted = parts.join(pinned, on="segment_id", how="anti")  # At a counter, the estimate is the city's count.
    streets = scaled(riders.streets, uncounted, *ALL_RIDERS).drop_nulls("all_riders_per_day")
    return replace(riders, streets=streets, sites=scaled(sites, parts, "predicted_per_day"))
