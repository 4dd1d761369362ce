"""The budget and the districts' caps and shares, as linear limits on a plan."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.planning.arrays import Floats, Mask
from laneplan.tasks.planning.milp.solvers import multipliers_of
from laneplan.tasks.planning.model.problem import Problem

LP_WORK = 20_000
ROUNDING = 1e-12  # Lets costs of 0.1 and 0.2 fit a budget of 0.3.


class Relaxation(NamedTuple):
    """The best plan for given credits, if segments could be built in part."""

    bound: float
    multipliers: Floats


@dataclass(frozen=True, eq=False)
class Limits:
    """A plan x is allowed if rows @ x ≤ room. The first row is the budget."""

    rows: Floats
    room: Floats

    @property
    def cost(self) -> Floats:
        return self.rows[0]

    @property
    def work(self) -> int:
        """The work of `relax`."""
        return 2 * self.rows.size + (len(self.room) > 1) * (LP_WORK + 20 * len(self.cost))

    @cached_property
    def scale(self) -> Floats:
        """Cost, kept away from 0, by which to compare segments."""
        return self.cost + (0.1 * self.cost.mean() if self.cost.any() else 1.0)

    def slack(self, built: Mask) -> Floats:
        return self.room - self.rows[:, built].sum(axis=1)

    def allow(self, built: Mask) -> bool:
        return bool((self.slack(built) >= 0).all())

    def narrowed(self, built: Mask, undecided: Mask) -> "Limits":
        return Limits(np.ascontiguousarray(self.rows[:, undecided]), self.slack(built & ~undecided))

    def affordable(self) -> Mask:
        """Segments that are not ruled out by their own cost."""
        most = self.room - np.minimum(self.rows, 0).sum(axis=1)
        return np.asarray((self.rows <= most[:, None]).all(axis=0))

    def wanted(self) -> Mask:
        """Segments that help to meet a minimum share, so that even an unridden one may be worth building."""
        return self.rows.min(axis=0) < 0

    def relax(self, credit: Floats) -> Relaxation | None:
        """Bound the credit of any allowed plan. None if there is no such plan."""
        if len(self.room) > 1 and len(credit):
            multipliers = multipliers_of(credit, self.rows, self.room)
        else:
            multipliers = np.full(len(self.room), self._break_even(credit)) if (self.room >= 0).all() else None
        if multipliers is None:
            return None
        price = (multipliers[:, None] * self.rows).sum(axis=0)
        return Relaxation(float((multipliers * self.room).sum() + np.maximum(credit - price, 0).sum()), multipliers)

    def _break_even(self, credit: Floats) -> float:
        """The credit for a unit of cost of the first segment that the budget does not buy."""
        options = (credit > 0) & (self.cost > 0)
        density = credit[options] / self.cost[options]
        order = np.argsort(-density)
        bought = np.searchsorted(np.cumsum(self.cost[options][order]), self.room[0], side="right")
        return float(density[order[bought]]) if bought < len(order) else 0.0


def limits_of(problem: Problem, budget: float) -> Limits:
    """The limits over all segments. Raises an `InputError` if the must-build segments alone break them."""
    if not budget >= 0:
        raise InputError(f"the budget is {budget:g}", "Give a budget of 0 or more.")
    cost, total = problem.cost, float(problem.cost.sum())
    caps = [("the budget", cost, budget)]
    caps += [(f"the cap of {d.name}", cost * d.members, d.cap) for d in problem.districts if d.cap < min(budget, total)]
    for name, row, cap in caps:
        if (needed := row[problem.must_build].sum()) > cap * (1 + ROUNDING):
            cause = f"the must-build segments cost {needed:,.10g}, more than {name} ({cap:,.10g})"
            raise InputError(cause, f"Raise {name}, or take streets off the must-build list.")
    shares = [cost * (d.min_share - d.members) for d in problem.districts if d.min_share > 0]
    room = [min(cap, 2 * total) * (1 + ROUNDING) for _, _, cap in caps] + [min(budget, total) * ROUNDING] * len(shares)
    return Limits(np.array([row for _, row, _ in caps] + shares), np.array(room))
