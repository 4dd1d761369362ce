"""A plan's *works*: its corridors and its crossings, each with a number and a phase."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning.appraisal.valuation import to_appraise, totals, value_segments
from laneplan.tasks.planning.corridors.tables import corridor_tables

Losses = Callable[[list[list[int]]], Sequence[float]]
"""Gives, for groups of ids, the objective that is lost when each group alone is dropped."""

_WORK = ["corridor", "crossing"]


@dataclass(frozen=True)
class Works:
    """The rows of the warehouse's `plan_segments`, `plan_corridors` and `plan_crossings`."""

    segments: pl.DataFrame
    corridors: pl.DataFrame
    crossings: pl.DataFrame

    @property
    def members(self) -> pl.DataFrame:
        """Each item's `segment_id` and `phase`, and the number of its `corridor` or of itself as a `crossing`."""
        streets = self.segments.select("segment_id", "phase", "corridor")
        crossings = self.crossings.select("phase", segment_id="crossing_id", crossing="number")
        return pl.concat([streets, crossings], how="diagonal_relaxed")


def works_of(inputs: PlanInputs, scenario: Scenario, phases: pl.DataFrame, losses: Losses) -> Works:
    """`phases` has each item's `segment_id` and `phase`. Numbers go by phase, and then by what rests on each work."""
    segments, corridors = corridor_tables(
        inputs.segments, phases, losses, scenario.min_project_m, close_gaps=scenario.close_gaps
    )
    crossings = inputs.items.filter(kind="crossing").join(phases, on="segment_id", maintain_order="left")
    lost = losses([[crossing] for crossing in crossings["segment_id"]]) if crossings.height else []
    crossings = crossings.with_columns(crossing_id="segment_id", utility_lost=pl.Series(lost, dtype=pl.Float64))
    crossings = crossings.sort("phase", "utility_lost", "crossing_id", descending=[False, True, False])
    crossings = crossings.select("crossing_id", "name", "phase", "stress", "cost", "district", "utility_lost")
    return Works(segments, corridors, crossings.with_columns(number=pl.int_range(1, pl.len() + 1)))


def returns_of(works: Works, inputs: PlanInputs, gains: pl.DataFrame) -> pl.DataFrame:
    """The appraisal's `totals` for each `corridor` and `crossing` of a plan for value, the best ratio first."""
    assert inputs.data.appraisal is not None
    items = to_appraise(inputs, gains).join(works.members, on="segment_id")
    returns = totals(value_segments(items, inputs.data.appraisal), _WORK)
    return returns.sort("benefit_cost_ratio", descending=True, maintain_order=True)


def in_order_of_return(works: Works, inputs: PlanInputs, scenario: Scenario, gains: pl.DataFrame) -> Works:
    """The works of a plan for value, numbered by their ratio and cut into phases that spend about alike.

    Those with something that must be built come first.
    """
    if works.corridors.is_empty() and works.crossings.is_empty():
        return works
    members = works.members.join(inputs.items, on="segment_id")
    spending = members.group_by(_WORK).agg(pl.col("must_build").any(), spent=spent_on(scenario).sum())
    order = returns_of(works, inputs, gains).join(spending, on=_WORK, nulls_equal=True, maintain_order="left")
    order = order.sort("must_build", descending=True, maintain_order=True)
    spent = pl.col("spent")
    halfway = ((spent.cum_sum() - spent / 2) / spent.sum()).fill_nan(0.0)
    phase = pl.when("must_build").then(1).otherwise((halfway * scenario.phases).ceil().clip(1))
    order = order.with_columns(phase=phase.rank("dense").cast(pl.Int32))

    def renumbered(table: pl.DataFrame, kind: str, column: str) -> pl.DataFrame:
        if table.is_empty():
            return table
        ranked = order.drop_nulls(kind).with_row_index("rank", 1)
        new = {name: pl.col(column).replace_strict(ranked[kind], ranked[name]) for name in ("rank", "phase")}
        return table.with_columns(new["rank"].cast(pl.Int64), phase=new["phase"]).sort(column, maintain_order=True)

    return Works(
        renumbered(works.segments, "corridor", "corridor"),
        renumbered(works.corridors, "corridor", "corridor"),
        renumbered(works.crossings, "crossing", "number"),
    )


def spent_on(scenario: Scenario) -> pl.Expr:
    """What an item takes of the scenario's budget."""
    return pl.col("cost" if scenario.in_money else "budget_km")
