"""The objective at every budget from one solve: a build order, and a bound."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from laneplan.models.planning import Utility
from laneplan.tasks.planning.arrays import Floats
from laneplan.tasks.planning.core import fixed_route_core
from laneplan.tasks.planning.problem import Problem
from laneplan.tasks.planning.shares import Shares, gains_in_order
from laneplan.tasks.planning.worth import convex_cover


@dataclass(frozen=True, eq=False)
class BudgetCurve:
    """Nested plans for all budgets. Districts' limits and the minimum project length are left aside."""

    order: pl.DataFrame
    """A row for each new segment in the order of building, must-builds first: `segment_id`, and the `cost`,
    `length_km` and `objective` of the plan up to and including it, and the `upper_bound` at that cost."""
    break_points: pl.DataFrame
    """The corners of the curve's concave hull: `segments` (a count of rows of `order`), `cost` and `objective`."""
    baseline: float
    """The objective with nothing new built."""
    _bound_cost: Floats
    _bound: Floats

    def upper_bound(self, budget: float) -> float:
        """No plan within this budget has a higher objective."""
        return float(np.interp(budget, self._bound_cost, self._bound))

    def segment_ids(self, budget: float) -> list[int]:
        """The longest beginning of the order that fits the budget."""
        return self.order.filter(pl.col("cost") <= budget * (1 + 1e-12))["segment_id"].to_list()


def budget_curve(problem: Problem, utility: Utility, up_to: float | None = None) -> BudgetCurve:
    """The curve with fixed routes, up to a cost of `up_to` or until nothing is left to gain."""
    core = fixed_route_core(problem, np.inf, utility)
    cost = core.limits.cost
    shares = Shares(core.objective.with_shape(convex_cover(core.objective.pieces.shape)), cost)
    shares.balance(cost * 0, cost + 1e-9, 30)
    order = np.argsort(-shares.credit / (cost + 1e-9))
    from laneplan.tasks.planning.pieces import objective_of

    full = objective_of(problem, utility)
    must = np.flatnonzero(problem.must_build)
    seq = np.concatenate([np.flatnonzero(problem.existing), must, core.segments[order]])
    rest = np.setdiff1d(np.arange(len(problem)), seq)
    k = int(problem.existing.sum())
    values = np.cumsum(gains_in_order(full, np.concatenate([seq, rest])))[k : len(seq)]
    seq = seq[k:]
    bc = problem.cost[must].sum() + np.concatenate([[0], np.cumsum(cost[order])])
    bv = shares.base + np.concatenate([[0], np.cumsum(np.maximum(shares.credit[order], 0))])
    spent = np.cumsum(problem.cost[seq])
    frame = pl.DataFrame(
        {
            "segment_id": problem.segment_id[seq],
            "cost": spent,
            "length_km": np.cumsum(problem.length_m[seq]) / 1000,
            "objective": values,
            "upper_bound": np.interp(spent, bc, bv),
        }
    )
    frame = frame.filter(pl.col("cost") <= (np.inf if up_to is None else up_to))
    points = frame.with_row_index("segments", 1).select("segments", "cost", "objective")
    return BudgetCurve(frame, points, full.value(problem.existing), bc, bv)
