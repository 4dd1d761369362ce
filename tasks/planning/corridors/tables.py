"""A plan's tables of corridors and districts.

`segments` is the network with the city's inputs, `existing`, and the demand of each kind.
"""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from laneplan.models.demand_kinds import TODAY, trips_per_day
from laneplan.models.network import ROOMS
from laneplan.models.plan import District
from laneplan.tasks.planning.corridors.grouping import corridors_of
from laneplan.tasks.planning.corridors.naming import PLACES, Gazetteer

OUTSIDE_DISTRICTS = "Outside the districts"

_PREVAILING = (
    *("phase", "road_class", "facility", "new_facility"),
    *("speed_kmh", "traffic_lanes", "width_m", "vehicles_per_day"),
)
_HARDEST_FIRST = ("tight", "traffic_lane", "parking", "unknown", "fits")
_NOTABLE_SHARE = 0.2


def corridor_tables(
    segments: pl.DataFrame,
    phases: pl.DataFrame,
    losses: Callable[[list[list[int]]], Sequence[float]],
    shortest_m: float = 0.0,
    *,
    close_gaps: bool = False,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The plan's segments and its corridors, which are numbered by phase and then by their utility.

    Parameters
    ----------
    segments
        The network, with the city's inputs and the demand.
    phases
        The `segment_id` and `phase` of each segment of the plan.
    losses
        Gives, for groups of segment ids, the utility a day that is lost when each group alone is dropped.
    shortest_m, close_gaps
        The scenario's minimum project length in metres, and whether a shorter project may close a gap.
    """
    plan = segments.join(phases, on="segment_id").sort("segment_id")
    columns = ["segment_id", "corridor", "phase", "new_facility", "cost", "district"]
    if plan.is_empty():
        return plan.with_columns(corridor=pl.lit(None, pl.Int64)).select(columns), pl.DataFrame()
    existing = segments.select("from_node", "to_node").filter(segments["existing"])
    lines = corridors_of(plan, shortest_m, {*existing["from_node"], *existing["to_node"]} if close_gaps else None)
    label = np.empty(plan.height, np.int64)
    for number, line in enumerate(lines):
        label[line.members] = number
    plan = plan.with_columns(corridor=label)

    gazetteer = Gazetteer(segments, plan)
    corridors = _figures(plan).hstack(pl.DataFrame([gazetteer.describe(line) for line in lines], PLACES))
    if close_gaps:  # Riders may come from a street that meets only the far carriageway, where no node is shared.
        only_for_a_gap = (pl.col("length_m") < shortest_m) & ~pl.col("must_build")
        corridors = corridors.with_columns(pl.col("closes_gap") | only_for_a_gap)
    utility_lost = pl.Series(losses(corridors["segment_id"].to_list()), dtype=pl.Float64)
    corridors = corridors.with_columns(utility_lost=utility_lost)
    corridors = corridors.sort("phase", "utility_lost", "corridor", descending=[False, True, False])
    numbers = pl.int_range(1, corridors.height + 1, eager=True)
    plan = plan.with_columns(pl.col("corridor").replace_strict(corridors["corridor"], numbers))
    return plan.select(columns), corridors.drop("segment_id", "must_build").with_columns(corridor=numbers)


def _figures(plan: pl.DataFrame) -> pl.DataFrame:
    """A row a corridor, in their order: what it costs, what is there today, and what is to be built."""
    length = pl.col("length_m")
    is_lane = pl.col("new_facility").ne_missing("calmed")  # Calming needs no room.
    room = pl.when(is_lane).then(pl.col("room").fill_null("unknown"))
    upgraded = (pl.col("facility") == "painted") & (pl.col("new_facility") == "protected")
    table = plan.group_by("corridor").agg(
        "segment_id",
        length.sum(),
        pl.col("must_build").any(),
        _known_sum("cost"),
        _known_sum("collisions"),
        stress=_along("stress").round().cast(pl.Int8),
        upgrade_m=length.filter(upgraded).sum(),
        **{f"{answer}_m": length.filter(room == answer).sum() for answer in ROOMS},
    )
    for column in _PREVAILING:
        shares = plan.drop_nulls(column).group_by("corridor", column).agg(length.sum().round(3))
        longest = shares.sort("length_m", column).group_by("corridor").agg(pl.col(column).last())
        table = table.join(longest, on="corridor", how="left")
    notable = [
        pl.when(pl.col(f"{answer}_m") >= _NOTABLE_SHARE * length).then(pl.lit(answer)) for answer in _HARDEST_FIRST
    ]
    return table.with_columns(room=pl.when(is_lane).then(pl.coalesce(*notable, pl.lit("unknown")))).sort("corridor")


def district_table(
    segments: pl.DataFrame, new_ids: Sequence[int], districts: Sequence[District], spent_on: pl.Expr
) -> pl.DataFrame:
    """A row a district: what the plan builds and spends there, and how much of the riding there it covers.

    `segments` may have crossings among them. `spent_on` is what a row takes of the budget.
    """
    if not districts:
        return pl.DataFrame()
    new = pl.col("segment_id").is_in(list(new_ids))
    ridden = trips_per_day(*TODAY) * pl.col("length_m")
    spent = pl.col("spent")
    weights = {district.name: district.weight for district in districts}
    return (
        segments.group_by(pl.col("district").fill_null(OUTSIDE_DISTRICTS))
        .agg(
            (pl.col("rides") + pl.col("census_per_day")).max(),
            length_km=pl.col("length_m").filter(new, pl.col("kind") != "crossing").sum() / 1000,
            spent=spent_on.filter(new).sum(),
            cost=pl.when(pl.col("cost").is_not_null().any()).then(pl.col("cost").filter(new).sum()),
            ridden=ridden.sum(),
            coverage_before=ridden.filter("existing").sum() / ridden.sum(),
            coverage_after=ridden.filter(new | pl.col("existing")).sum() / ridden.sum(),
        )
        .with_columns(
            weight=pl.col("district").replace_strict(weights, default=1.0),
            spending_share=spent / spent.sum(),
            riding_share=pl.col("ridden") / pl.col("ridden").sum(),
        )
        .drop("ridden", "spent")
        .with_columns(pl.col(pl.Float64).fill_nan(None).round(9))
        .sort("district")
    )


def _along(column: str) -> pl.Expr:
    return (pl.col(column) * pl.col("length_m")).sum() / pl.col("length_m").sum()


def _known_sum(column: str) -> pl.Expr:
    return pl.when(pl.col(column).is_not_null().all()).then(pl.col(column).sum())
