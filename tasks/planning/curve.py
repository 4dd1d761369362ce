"""The objective at every budget from one solve: a build order, and a bound."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.planning import Utility
from laneplan.tasks.planning.arrays import Floats, Ints
from laneplan.tasks.planning.model.core import BudgetedProblem
from laneplan.tasks.planning.model.incremental import FixedRoutePlan
from laneplan.tasks.planning.model.limits import ROUNDING, Limits
from laneplan.tasks.planning.model.objective import Objective, objective_of
from laneplan.tasks.planning.model.problem import Problem
from laneplan.tasks.planning.search.dual_bound import DualBound, gains_in_order

PASSES, LEAST_WORK, MOST_WORK, SWEEP_WORK = 20, 8e6, 4e8, 20_000
FEW_SEGMENTS = 40


@dataclass(frozen=True, eq=False)
class BudgetCurve:
    """Nested plans for all budgets. Districts' limits and the minimum project length are left aside."""

    order: pl.DataFrame
    """A row for each new segment in the order of building, must-builds first: `segment_id`, and the `cost`,
    `length_km` and `objective` of the plan up to and including it, and the `upper_bound` at that cost."""
    break_points: pl.DataFrame
    """The corners of the curve's concave hull, from the must-builds alone: `segments` (a count of rows of `order`),
    `cost` and `objective`."""
    baseline: float
    """The objective with nothing new built."""
    _bound_cost: Floats
    _bound: Floats

    def upper_bound(self, budget: float) -> float:
        """No plan within this budget has a higher objective."""
        return float(np.interp(budget, self._bound_cost, self._bound))

    def segment_ids(self, budget: float) -> list[int]:
        """The longest beginning of the order that fits the budget."""
        return self.order.filter(pl.col("cost") <= budget * (1 + ROUNDING))["segment_id"].to_list()


def budget_curve(problem: Problem, utility: Utility, up_to: float | None = None) -> BudgetCurve:
    """The curve with fixed routes, up to a cost of `up_to` or until nothing is left to gain."""
    most = np.inf if up_to is None else up_to
    if not most >= 0:
        raise InputError(f"the curve is to end at {most:g}", "Give a budget of 0 or more.")
    unlimited = Limits(problem.cost[None], np.array([np.inf]))
    core = BudgetedProblem(problem, utility, unlimited, ~problem.never_build).fixed_core()
    cost, committed = core.limits.cost, float(problem.cost[problem.must_build].sum())
    shares = _balanced(core.objective, cost)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_credit = np.argsort(-np.nan_to_num(shares.credit / cost), kind="stable")
    bound_cost = committed + _running(cost[by_credit])
    bound = shares.base + _running(np.maximum(shares.credit[by_credit], 0))
    last_at_cost = np.diff(bound_cost, append=np.inf) > 0
    bound_cost, bound = bound_cost[last_at_cost], bound[last_at_cost]

    refined = _refined(core.objective, cost, by_credit, most - committed)
    baseline, segments, value = _valued(problem, utility, core.segments[refined])
    spent, musts = _running(problem.cost[segments]), int(problem.must_build.sum())
    count = min(musts + int(value[musts:].argmax()), int(np.searchsorted(spent, most * (1 + ROUNDING), "right")) - 1)
    count = max(count, musts)
    order = {
        "segment_id": problem.segment_id[segments],
        "cost": spent[1:],
        "length_km": np.cumsum(problem.length_m[segments]) / 1000,
        "objective": value[1:],
        "upper_bound": np.maximum(np.interp(spent, bound_cost, bound), value)[1:],
    }
    corners = musts + _corners(spent[musts : count + 1], value[musts : count + 1])
    points = pl.DataFrame({"segments": corners, "cost": spent[corners], "objective": value[corners]})
    return BudgetCurve(pl.DataFrame(order).head(count), points, baseline, bound_cost, bound)


def _running(steps: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(steps)])


def _balanced(objective: Objective, cost: Floats) -> DualBound:
    """DualBound that even out credit for a unit of cost, which serves every budget at once."""
    shares = DualBound(objective.covered(), objective.flows())
    scale = np.maximum(cost, 0.01 * cost.mean()) if cost.any() else np.ones(len(cost))
    left = min(max(PASSES * objective.positions, min(LEAST_WORK, 2000 * objective.positions)), MOST_WORK)
    while left > 0:
        left -= shares.sweep(np.zeros(len(cost)), scale, SWEEP_WORK) + SWEEP_WORK // 10
    shares.recount()
    return shares


def _valued(problem: Problem, utility: Utility, chosen: Ints) -> tuple[float, Ints, Floats]:
    """The baseline; the must-builds followed by the chosen segments; and the objective after 0, 1, 2... of those."""
    objective, existing = objective_of(problem, utility), np.flatnonzero(problem.existing)
    segments = np.concatenate([np.flatnonzero(problem.must_build), chosen])
    gains = gains_in_order(objective, np.concatenate([existing, segments]))[len(existing) :]
    baseline = objective.value(problem.existing)
    return baseline, segments, baseline + _running(gains)


def _corners(spent: Floats, value: Floats) -> Ints:
    """The points on the upper concave hull."""
    x, y, hull = spent.tolist(), value.tolist(), [0]
    for point in range(1, len(x)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (y[b] - y[a]) * (x[point] - x[a]) > (y[point] - y[a]) * (x[b] - x[a]):
                break
            hull.pop()
        hull.append(point)
    return np.array(hull)


def _refined(objective: Objective, cost: Floats, order: Ints, up_to: float) -> Ints:
    """Credits rank the steps between corners, but are level inside a step. Order each step's segments greedily."""
    if len(order) < 2 or up_to < 0:
        return order
    spent = _running(cost[order])
    corners = _corners(spent, _running(gains_in_order(objective, order)))[1:-1]
    if len(order) <= FEW_SEGMENTS or not len(corners):
        orders = (order, _greedy_order(objective, cost, peel=True), _greedy_order(objective, cost, peel=False))
        return max(orders, key=lambda one: _running(gains_in_order(objective, one))[:-1] @ cost[one])
    split = int(corners[np.abs(corners - len(order) / 2).argmin()])
    early = np.zeros(len(order), np.bool_)
    early[order[:split]] = True
    parts = []
    for inside, built, part, left in (
        (early, early, order[:split], up_to),
        (~early, early, order[split:], up_to - spent[split]),
    ):
        members = np.flatnonzero(inside)
        if left >= 0:
            part = members[
                _refined(objective.narrowed(built, inside), cost[inside], np.searchsorted(members, part), left)
            ]
        parts.append(part)
    return np.concatenate(parts)


def _greedy_order(objective: Objective, cost: Floats, *, peel: bool) -> Ints:
    """Add the best segment again and again or, from the other end, peel off the worst."""
    walk, order = FixedRoutePlan(objective, np.full(len(cost), peel)), []
    per_cost = (-1 if peel else 1) / np.maximum(cost, 1e-9 * cost.max() or 1.0)
    for _ in range(len(cost)):
        order.append(int(np.where(walk.built == peel, walk.gain * per_cost, -np.inf).argmax()))
        walk.flip(order[-1])
    return np.array(order[::-1] if peel else order)
