"""The objective at every budget from one solve: an order of building, and a bound.

The duals (`search/dual_bound.py`) are balanced so that dual / cost is as even as it can be. In the
order of that ratio, the running sum of the duals bounds every budget, and the plans at which the
ratio steps down are the best for their cost. Within a step, segments are ordered greedily.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.planning import Utility
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask, running_sum
from laneplan.tasks.planning.solver.model.core import BudgetedProblem
from laneplan.tasks.planning.solver.model.incremental import FixedRoutePlan
from laneplan.tasks.planning.solver.model.limits import ROUNDING, Limits
from laneplan.tasks.planning.solver.model.objective import Objective, objective_of
from laneplan.tasks.planning.solver.model.problem import Problem
from laneplan.tasks.planning.solver.search.dual_bound import DualBound, gains_in_order
from laneplan.tasks.planning.solver.search.screening import screen_of
from laneplan.tasks.planning.solver.solution import check_bound

PASSES = 20
SCREENED_PASSES = 10
LEAST_WORK = 8e6
MOST_WORK = 4e8
SWEEP_WORK = 20_000
FEW_SEGMENTS = 40


@dataclass(frozen=True, eq=False)
class BudgetCurve:
    """Nested plans for all budgets. Districts, caps and the minimum project length are left aside.

    Attributes
    ----------
    order
        A row for each new segment in the order of building, must-builds first. It has the
        `segment_id`; the `cost`, `length_km` and `objective` of the plan up to and including it;
        and the `upper_bound` at that cost.
    break_points
        The corners of the curve's concave hull, from the must-builds alone: `segments` (a count of
        rows of `order`), `cost` and `objective`.
    baseline
        The objective with nothing new built.
    """

    order: pl.DataFrame
    break_points: pl.DataFrame
    baseline: float
    _bound_cost: Floats
    _bound: Floats

    def upper_bound(self, budget: float) -> float:
        """An objective that no plan within the budget exceeds.

        Parameters
        ----------
        budget
            In the unit of the segments' cost.
        """
        return float(np.interp(budget, self._bound_cost, self._bound))

    def segment_ids(self, budget: float) -> list[int]:
        """The longest beginning of the order that fits the budget.

        Parameters
        ----------
        budget
            In the unit of the segments' cost.
        """
        return self.order.filter(pl.col("cost") <= budget * (1 + ROUNDING))["segment_id"].to_list()


def budget_curve(problem: Problem, utility: Utility, up_to: float | None = None) -> BudgetCurve:
    """Find good plans, and bounds, for all budgets at once. Routes are fixed.

    Parameters
    ----------
    problem, utility
        As in `solve`.
    up_to
        The cost at which the order ends, in the unit of the segments' cost. By default it goes on
        until nothing is left to gain.

    Raises
    ------
    InputError
        If `up_to` is negative, or the utility would overflow.
    """
    most = np.inf if up_to is None else up_to
    if not most >= 0:
        raise InputError(f"the curve is to end at {most:g}", "Give a budget of 0 or more.")
    unlimited = Limits(problem.cost[None], np.array([np.inf]), np.zeros(1))
    any_budget = BudgetedProblem(problem, utility, unlimited, ~problem.never_build)
    surrogate = _surrogate(any_budget, most)
    core = replace(any_budget, surrogate=surrogate).fixed_core()
    cost = core.limits.cost
    committed = float(problem.cost[problem.must_build].sum())
    dual = _balanced(core.objective, cost, PASSES if surrogate is None else SCREENED_PASSES)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_dual = np.argsort(-np.nan_to_num(dual.duals / cost), kind="stable")
    bound_cost = committed + running_sum(cost[by_dual])
    bound = dual.base + running_sum(np.maximum(dual.duals[by_dual], 0))
    last_at_cost = np.diff(bound_cost, append=np.inf) > 0
    bound_cost = bound_cost[last_at_cost]
    bound = bound[last_at_cost]

    must_builds = np.flatnonzero(problem.must_build)
    chosen = core.segments[_refined(core.objective, cost, by_dual, most - committed)]
    segments = np.concatenate([must_builds, chosen])
    affordable = np.searchsorted(np.cumsum(problem.cost[segments]), most * (1 + ROUNDING), "right")
    segments = segments[: max(affordable, len(must_builds))]
    value = _values_in_order(problem, utility, segments)
    spent = running_sum(problem.cost[segments])
    bound_there = np.interp(spent, bound_cost, bound)
    first = len(must_builds)
    check_bound(float((bound_there - value)[first:].min()), 0.0, float(np.abs(value).max() + np.abs(bound).max()))

    count = first + int(value[first:].argmax())
    order = {
        "segment_id": problem.segment_id[segments],
        "cost": spent[1:],
        "length_km": np.cumsum(problem.length_m[segments]) / 1000,
        "objective": value[1:],
        "upper_bound": np.maximum(bound_there, value)[1:],
    }
    corners = first + _corners(spent[first : count + 1], value[first : count + 1])
    points = pl.DataFrame({"segments": corners, "cost": spent[corners], "objective": value[corners]})
    return BudgetCurve(pl.DataFrame(order).head(count), points, float(value[0]), bound_cost, bound)


def _surrogate(budgeted: BudgetedProblem, up_to: float) -> Objective | None:
    """For a very large problem: a smaller objective that is nowhere below the true one, and close to it up to there."""
    problem = budgeted.problem
    if not problem.cost[problem.must_build].sum() < up_to < np.inf:
        return None
    screen = screen_of(replace(budgeted, limits=replace(budgeted.limits, room=np.array([up_to]))))
    return screen.surrogate if screen else None


def _balanced(objective: Objective, cost: Floats, passes: int) -> DualBound:
    """Duals that are even for a unit of cost, which serves every budget at once."""
    dual = DualBound(objective.covered(), objective.flows())
    scale = np.maximum(cost, 0.01 * cost.mean()) if cost.any() else np.ones(len(cost))
    least_work = min(LEAST_WORK, 2000 * objective.positions)
    work_left = min(max(passes * objective.positions, least_work), MOST_WORK)
    while work_left > 0:
        work_left -= dual.sweep(np.zeros(len(cost)), scale, SWEEP_WORK) + SWEEP_WORK // 10
    dual.recount()
    return dual


def _values_in_order(problem: Problem, utility: Utility, segments: Ints) -> Floats:
    """The objective after 0, 1, 2... of these segments."""
    chosen = np.zeros(len(problem), np.bool_)
    chosen[segments] = True
    whole = objective_of(problem, utility)
    order = np.searchsorted(np.flatnonzero(chosen), segments)
    gains = gains_in_order(whole.narrowed(problem.existing, chosen), order)
    return whole.value(problem.existing) + running_sum(gains)


def _corners(spent: Floats, value: Floats) -> Ints:
    """The points on the upper concave hull."""
    x = spent.tolist()
    y = value.tolist()
    hull = [0]
    for point in range(1, len(x)):
        while len(hull) > 1:
            before, last = hull[-2:]
            if (y[last] - y[before]) * (x[point] - x[before]) > (y[point] - y[before]) * (x[last] - x[before]):
                break
            hull.pop()
        hull.append(point)
    return np.array(hull)


def _refined(objective: Objective, cost: Floats, order: Ints, up_to: float) -> Ints:
    """Halve the order at a corner until one step is left, and order that step's segments greedily."""
    if len(order) < 2 or up_to < 0:
        return order
    spent = running_sum(cost[order])
    corners = _corners(spent, running_sum(gains_in_order(objective, order)))[1:-1]
    if len(order) <= FEW_SEGMENTS or not len(corners):

        def area_under_curve(candidate: Ints) -> float:
            return float(running_sum(gains_in_order(objective, candidate))[:-1] @ cost[candidate])

        peeled = _greedy_order(objective, cost, peel=True)
        added = _greedy_order(objective, cost, peel=False)
        return max(order, peeled, added, key=area_under_curve)
    split = int(corners[np.abs(corners - len(order) / 2).argmin()])
    early = np.zeros(len(order), np.bool_)
    early[order[:split]] = True

    def refined_part(inside: Mask, part: Ints, budget_left: float) -> Ints:
        if budget_left < 0:
            return part
        members = np.flatnonzero(inside)
        narrowed = objective.narrowed(early, inside)
        return members[_refined(narrowed, cost[inside], np.searchsorted(members, part), budget_left)]

    head = refined_part(early, order[:split], up_to)
    tail = refined_part(~early, order[split:], up_to - spent[split])
    return np.concatenate([head, tail])


def _greedy_order(objective: Objective, cost: Floats, *, peel: bool) -> Ints:
    """Add the best segment again and again or, from the other end, peel off the worst."""
    plan = FixedRoutePlan(objective, np.full(len(cost), peel))
    sign = -1 if peel else 1
    per_cost = sign / np.maximum(cost, 1e-9 * cost.max() or 1.0)
    order = []
    for _ in range(len(cost)):
        segment = int(np.where(plan.built == peel, plan.gain * per_cost, -np.inf).argmax())
        plan.flip(segment)
        order.append(segment)
    return np.array(order[::sign])
