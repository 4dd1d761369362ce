"""The linear relaxation of a knapsack with several limits, solved for its multipliers.

For any multipliers u ≥ 0, with price = u @ rows, no plan x within the limits has more dual value than

    u @ room + Σ max(dual − price, 0)

The best u is found by sorting if the budget is the only limit, and by an LP otherwise.
"""

from typing import Any, NamedTuple

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats
from laneplan.tasks.planning.solver.model.limits import Limits

LP_WORK = 20_000
FEW_COLUMNS = 400


class Relaxation(NamedTuple):
    bound: float
    multipliers: Floats


def knapsack_work(limits: Limits) -> int:
    """The work of `relax_knapsack`."""
    work = 2 * limits.rows.size
    if len(limits.room) > 1:
        work += LP_WORK + 20 * len(limits.cost)
    return work


def price_of(limits: Limits, multipliers: Floats) -> Floats:
    return (multipliers[:, None] * limits.rows).sum(axis=0)


def relax_knapsack(limits: Limits, duals: Floats, guess: Floats) -> Relaxation | None:
    """Bound the sum of the duals of any plan within the limits. None if there is no such plan.

    `guess` is a guess at the prices, which only affects the speed.
    """
    if len(limits.room) > 1 and len(duals):
        multipliers = _by_column_generation(limits, duals, guess)
    elif (limits.room >= 0).all():
        multipliers = np.full(len(limits.room), _break_even(limits, duals))
    else:
        multipliers = None
    if multipliers is None:
        return None
    surplus = np.maximum(duals - price_of(limits, multipliers), 0)
    return Relaxation(float((multipliers * limits.room).sum() + surplus.sum()), multipliers)


def _break_even(limits: Limits, duals: Floats) -> float:
    """The dual value for a unit of cost of the first segment that the budget does not buy."""
    options = (duals > 0) & (limits.cost > 0)
    cost = limits.cost[options]
    density = duals[options] / cost
    order = np.argsort(-density)
    bought = np.searchsorted(np.cumsum(cost[order]), limits.room[0], side="right")
    if bought == len(order):
        return 0.0
    return float(density[order[bought]])


def _by_column_generation(limits: Limits, duals: Floats, guess: Floats) -> Floats | None:
    """Solve the LP on the most promising segments, and add others for as long as they would be bought."""
    order = np.argsort((guess - duals) / limits.scale)
    bought = np.searchsorted(np.cumsum(limits.cost[order]), 1.5 * limits.room[0])
    columns = np.zeros(len(duals), np.bool_)
    columns[order[: bought + FEW_COLUMNS]] = True
    while True:
        multipliers = _lp_multipliers(limits.narrowed(np.zeros_like(columns), columns), duals[columns])
        if columns.all():
            return multipliers
        if multipliers is None:
            columns[:] = True
            continue
        surplus = np.where(columns, 0.0, duals - price_of(limits, multipliers))
        if not (surplus > 0).any():
            return multipliers
        best = np.argsort(-surplus / limits.scale)[: columns.sum()]
        columns[best] |= surplus[best] > 0


def _lp_multipliers(limits: Limits, duals: Floats) -> Floats | None:
    """The multipliers of: maximise duals @ x with rows @ x ≤ room and 0 ≤ x ≤ 1. None if it is infeasible."""
    import highspy

    count = len(duals)
    dual_unit = float(np.abs(duals).mean()) or 1.0
    highs: Any = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, np.arange(count), -duals / dual_unit)
    row, column = np.nonzero(limits.rows)
    entries = limits.rows[row, column] / limits.units[row]
    upper = limits.room / limits.units
    start = np.searchsorted(row, np.arange(len(upper)))
    highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, len(row), start, column, entries)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    multipliers = -np.array(highs.getSolution().row_dual)
    return np.maximum(multipliers, 0) * dual_unit / limits.units
