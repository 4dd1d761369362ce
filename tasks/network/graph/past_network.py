"""The network as it was in an earlier month."""

from dataclasses import replace
from datetime import date

import polars as pl

from laneplan.models.month import Month
from laneplan.models.network import Network


def opened_after(segments: pl.DataFrame, month: Month) -> pl.Series:
    """The ids of the segments whose facility was not yet there in a month, in order.

    A facility counts from the month whose middle it was open for. One with a bare year thus counts from July.
    Months with the same ids have the same network.
    """
    likeliest_day = pl.col("opened_on") + (pl.col("opened_by") - pl.col("opened_on")) / 2
    return segments.filter(likeliest_day > date(month.year, month.number, 16))["segment_id"].sort()


def without_lanes(network: Network, segment_ids: pl.Series) -> Network:
    """The network with these dated segments as they were before their facility opened."""
    if segment_ids.is_empty():
        return network
    is_undone = pl.col("segment_id").is_in(segment_ids.implode())

    def earlier(*columns: str) -> list[pl.Expr]:
        return [pl.when(is_undone).then(f"{name}_before").otherwise(name).alias(name) for name in columns]

    segments = network.segments.with_columns(earlier("facility", "stress"))
    links = network.links.with_columns(earlier("forward_cost", "backward_cost"))
    return replace(network, segments=segments, links=links)
