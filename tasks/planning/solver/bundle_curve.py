"""An order of building for demands that are met all or nothing, from nested plans at a few budgets."""

from dataclasses import replace

import polars as pl

from laneplan.models.planning import SolverOptions, Utility
from laneplan.tasks.planning.solver.model.problem import Problem
from laneplan.tasks.planning.solver.search.switching import HURRIED_GAP
from laneplan.tasks.planning.solver.solving import solve, solve_phases

_PARTS = (0.1, 0.25, 0.5, 0.75, 1.0)
_LARGER = (0.25, 0.5, 1.0)  # Of the way from the budget to the curve's end.


def bundle_order(problem: Problem, budget: float, up_to: float) -> pl.DataFrame:
    """As a `BudgetCurve`'s `order`, without a bound. Each segment has the cost and objective of the first plan with it.

    The plans grow and shrink from one for the `budget`. `up_to` is the largest one's, in the same unit.
    """
    problem = replace(problem, districts=(), caps=(), min_project_m=0.0)
    quickly = SolverOptions(gap=HURRIED_GAP)
    committed = float(problem.cost[problem.must_build].sum())
    plans = solve_phases(problem, [max(part * budget, committed) for part in _PARTS], Utility(), quickly)
    for part in _LARGER:
        so_far = problem.with_rules(must_build=plans[-1].segment_ids)
        plans.append(solve(so_far, budget + part * (up_to - budget), Utility(), quickly))
    rows = [(segment, plan.cost, plan.objective) for plan in plans for segment in plan.segment_ids]
    order = pl.DataFrame(rows, {"segment_id": pl.Int64, "cost": pl.Float64, "objective": pl.Float64}, orient="row")
    return order.unique("segment_id", keep="first", maintain_order=True).with_columns(
        upper_bound=pl.lit(None, pl.Float64)
    )
