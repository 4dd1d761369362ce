"""A plan's tables of corridors and districts.

`segments` is the network with the city's inputs, `existing`, and the demand in `rides` and `corrected_per_day`.
"""

from collections.abc import Callable, Sequence

import polars as pl

from laneplan.models.plan import District
from laneplan.tasks.corridors.grouping import corridor_of
from laneplan.tasks.corridors.naming import Gazetteer

OUTSIDE_DISTRICTS = "Outside the districts"


def corridor_tables(
    segments: pl.DataFrame,
    phases: pl.DataFrame,
    losses: Callable[[list[list[int]]], Sequence[float]],
    shortest_m: float = 0.0,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The plan's segments and its corridors, numbered by phase and then by the utility that `losses` puts on them."""
    plan = segments.join(phases, on="segment_id").sort("segment_id")
    plan = plan.with_columns(corridor_of(plan, shortest_m)).with_columns(
        phase_m=pl.col("length_m").sum().over("corridor", "phase")
    )
    columns = ["segment_id", "corridor", "phase", "new_facility", "cost", "district"]
    if plan.is_empty():
        return plan.select(columns), pl.DataFrame()
    corridors = plan.group_by("corridor", maintain_order=True).agg(
        "segment_id",
        pl.col("phase").sort_by("phase_m", "phase").last(),
        pl.col("length_m").sum(),
        _known_sum("cost"),
        _known_sum("collisions"),
        rides=_along("rides"),
        riders_per_day=_along("corrected_per_day"),
        stress=_along("stress").round().cast(pl.Int8),
    )
    gazetteer = Gazetteer(segments, plan)
    places = [gazetteer.describe(corridor) for corridor in plan.partition_by("corridor", maintain_order=True)]
    schema = {"name": pl.String, "from_street": pl.String, "to_street": pl.String, "links": pl.List(pl.String)}
    corridors = (
        corridors.hstack(pl.DataFrame(places, schema))  # type: ignore[arg-type]
        .with_columns(utility_lost=pl.Series(losses(corridors["segment_id"].to_list()), dtype=pl.Float64))
        .sort("phase", "utility_lost", "corridor", descending=[False, True, False])
        .with_columns(corridor=pl.int_range(1, pl.len() + 1))
    )
    numbers = corridors.select("segment_id", "corridor").explode("segment_id")
    return plan.drop("corridor").join(numbers, on="segment_id", maintain_order="left").select(columns), corridors.drop(
        "segment_id"
    )


def district_table(
    segments: pl.DataFrame, new_ids: Sequence[int], districts: Sequence[District], in_money: bool
) -> pl.DataFrame:
    if not districts:
        return pl.DataFrame()
    new = pl.col("segment_id").is_in(list(new_ids))
    ridden = pl.col("corrected_per_day") * pl.col("length_m")
    spent = pl.col("cost" if in_money else "length_km")
    weights = {district.name: district.weight for district in districts}
    return (
        segments.group_by(pl.col("district").fill_null(OUTSIDE_DISTRICTS))
        .agg(
            pl.col("rides").max(),
            length_km=pl.col("length_m").filter(new).sum() / 1000,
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
        .drop("ridden")
        .with_columns(pl.col(pl.Float64).fill_nan(None).round(9))
        .sort("district")
    )


def _along(column: str) -> pl.Expr:
    return (pl.col(column) * pl.col("length_m")).sum() / pl.col("length_m").sum()


def _known_sum(column: str) -> pl.Expr:
    return pl.when(pl.col(column).is_not_null().all()).then(pl.col(column).sum())
