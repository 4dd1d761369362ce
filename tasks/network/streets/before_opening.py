"""What each segment and link was like before its facility opened. `graph/past_network.py` puts that to use.

A segment remembers one earlier state. Crossings are rated by the crossed road's traffic, so no lane changes them.
"""

import polars as pl

from laneplan.tasks.network.streets.facilities import FACILITIES
from laneplan.tasks.network.streets.opening_dates import OPENING
from laneplan.tasks.network.streets.segments import with_costs
from laneplan.tasks.network.streets.stress import stress_with

UNDATED = {
    **{end: pl.lit(None, pl.Date) for end in OPENING},
    "facility_before": pl.lit("none"),
    "is_bike_way": pl.col("off_road") & (pl.col("facility") == "protected"),  # Without its facility, it is not there.
}
"""The columns that pieces have until a layer of lanes gives them dates."""

_UNBUILT_COST = 10.0  # A link keeps its row, so a way that is not there yet is only made too dear to take.
_HISTORY = (*OPENING, "facility_before")


def with_history(
    segments: pl.DataFrame, links: pl.DataFrame, ridden: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The segments with their dates and their earlier facility and stress, and the links with their earlier costs.

    `ridden` has the pieces with their `segment_id` and `link`. A segment takes the date that holds for most of the
    length that has its facility.
    """
    own = ridden.filter(pl.col("beside").is_null())
    with_facility = own.join(segments.select("segment_id", "facility"), on=["segment_id", "facility"], how="semi")
    dated = prevailing(with_facility, *_HISTORY).drop_nulls("opened_on")
    if dated.is_empty():
        return segments, links

    earlier = _before(ridden.drop(_HISTORY).join(dated, on="segment_id", maintain_order="left"))
    stress = prevailing(earlier.filter(pl.col("beside").is_null()), "stress").rename({"stress": "stress_before"})
    dated = dated.join(stress, on="segment_id")
    segments = segments.update(dated, on="segment_id")
    segments = segments.with_columns(pl.col("stress_before").clip(lower_bound=pl.col("stress")))

    changed = earlier.select(pl.col("link").unique().sort())
    costs = with_costs(changed, earlier).select(
        "link", forward_cost_before="forward_cost", backward_cost_before="backward_cost"
    )
    links = links.with_columns(link=pl.int_range(pl.len()).cast(costs["link"].dtype)).update(costs, on="link")
    return segments, links.drop("link")


def _before(pieces: pl.DataFrame) -> pl.DataFrame:
    """The pieces of dated segments, with no better facility than their segment's `facility_before`."""
    is_newer = pl.col("facility").cast(FACILITIES) > pl.col("facility_before").cast(FACILITIES)
    is_newer |= (pl.col("facility") == "calmed") & (pl.col("facility_before") == "painted")
    facility = pl.when(is_newer).then("facility_before").otherwise("facility")
    return pieces.with_columns(
        facility=facility,
        stress=pl.max_horizontal("stress", stress_with(facility)),
        own_cost=pl.when(is_newer & pl.col("is_bike_way")).then(_UNBUILT_COST).otherwise("own_cost"),
    )


def prevailing(pieces: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """For each `segment_id`, the values that hold together for the greatest length."""
    lengths = pieces.group_by("segment_id", *columns).agg(pl.col("length_m").sum().round(3))
    return lengths.sort("length_m", *columns).group_by("segment_id").agg(pl.col(columns).last())
