"""Where nothing pays: what would be built first if building were cheaper."""

from dataclasses import replace

import polars as pl

from laneplan.models.plan import NearMiss
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import SolverOptions
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning.appraisal.valuation import along, value_segments
from laneplan.tasks.planning.scenarios.forecasts import forecast_of
from laneplan.tasks.planning.scenarios.gains import CONTINUITY, Stayers, to_appraise
from laneplan.tasks.planning.scenarios.problems import solve_among_many
from laneplan.tasks.planning.scenarios.works import returns_of, works_of
from laneplan.tasks.planning.solver import Problem

NEAR_MISSES = 5
COST_SHARES = (0.7, 0.5, 0.3, 0.15, 0.05, 0.01, 0.001)
"""The shares of their costs at which items are offered, until enough works are chosen."""


def near_misses(inputs: PlanInputs, scenario: Scenario, problem: Problem) -> tuple[NearMiss, ...]:
    """`problem` is that of a plan for value. Works that have no rider today are left out."""
    assert inputs.data.appraisal is not None
    valued = value_segments(to_appraise(inputs, Stayers(inputs, scenario).savings()), inputs.data.appraisal)
    costs = valued["pv_costs"].fill_null(0.0).to_numpy() * ~problem.existing
    for share in COST_SHARES:
        cheaper = replace(problem, penalty=problem.penalty - (1 - share) * costs)
        ids = solve_among_many(cheaper, scenario.limit, CONTINUITY, SolverOptions(gap=0.01)).segment_ids
        phases = pl.DataFrame({"segment_id": ids}, {"segment_id": pl.Int64}).with_columns(phase=1)
        works = works_of(inputs, scenario, phases, lambda groups: [0.0] * len(groups))
        if works.corridors.height + works.crossings.height >= NEAR_MISSES:
            break
    if not ids:
        return ()
    names = {
        "corridor": dict(works.corridors.select("corridor", "name").rows()) if works.corridors.height else {},
        "crossing": dict(works.crossings.select("number", "name").rows()),
    }
    gains = forecast_of(inputs, scenario, ids).gains
    members = to_appraise(inputs, gains).join(works.members, on="segment_id")
    ridden = members.group_by("corridor", "crossing").agg(pl.col("segment_id").sort(), rides=along("rides").round(3))
    returns = returns_of(works, inputs, gains)
    returns = returns.join(ridden, on=["corridor", "crossing"], nulls_equal=True, maintain_order="left")
    return tuple(
        NearMiss(
            name=names["corridor"].get(row["corridor"]) or names["crossing"][row["crossing"]],
            length_m=round(1000 * row["length_km"]),
            benefit_cost_ratio=float(f"{row['benefit_cost_ratio']:.2g}"),
            segment_ids=row["segment_id"],
            rides=row["rides"],
        )
        for row in returns.filter(pl.col("all_riders_per_day") > 0).head(NEAR_MISSES).iter_rows(named=True)
    )
