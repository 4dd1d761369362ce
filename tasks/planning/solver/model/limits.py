"""The budget, the caps and the districts' shares, as linear limits on a plan x of 0s and 1s.

budget or cap:    Σ amount(j)·x(j) ≤ most
minimum share:    Σ cost(j)·(share − [j is in the district])·x(j) ≤ 0
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.planning.solver.arrays import Floats, Mask
from laneplan.tasks.planning.solver.model.problem import Problem

ROUNDING = 1e-12  # Lets costs of 0.1 and 0.2 fit a budget of 0.3.


@dataclass(frozen=True, eq=False)
class Limits:
    """A plan x is within the limits if rows @ x ≤ room. The first row is the budget."""

    rows: Floats
    room: Floats
    min_share: Floats  # Of each row. It is 0 for the budget and the caps.

    @property
    def cost(self) -> Floats:
        return self.rows[0]

    @cached_property
    def scale(self) -> Floats:
        """Cost, kept away from 0, by which to compare segments."""
        if not self.cost.any():
            return np.ones(len(self.cost))
        return self.cost + 0.1 * self.cost.mean()

    @cached_property
    def units(self) -> Floats:
        """The largest amount in each row. Solvers get the rows divided by it."""
        largest = np.abs(self.rows).max(axis=1, initial=0.0)
        return np.where(largest > 0, largest, 1.0)

    def slack(self, built: Mask) -> Floats:
        return self.room - self.rows[:, built].sum(axis=1)

    def allow(self, built: Mask) -> bool:
        return bool((self.slack(built) >= 0).all())

    def narrowed(self, built: Mask, undecided: Mask) -> "Limits":
        """The limits on the undecided segments, with the others `built` or left out."""
        rows = np.ascontiguousarray(self.rows[:, undecided])
        return Limits(rows, self.slack(built & ~undecided), self.min_share)

    def affordable(self) -> Mask:
        """Segments that are not ruled out by their own cost."""
        most = self.room - np.minimum(self.rows, 0).sum(axis=1)
        return np.asarray((self.rows <= most[:, None]).all(axis=0))

    def wanted(self) -> Mask:
        """Segments that help to meet a minimum share, even if nobody rides them."""
        return self.rows.min(axis=0) < 0


def limits_of(problem: Problem, budget: float, *, shares: bool = True) -> Limits:
    """The limits over all segments, with or without the districts' minimum shares.

    Raises an `InputError` if the must-build segments alone exceed the budget or a cap.
    """
    if not budget >= 0:
        raise InputError(f"the budget is {budget:g}", "Give a budget of 0 or more.")
    cost = problem.cost
    spendable = min(budget, float(cost.sum()))
    caps = [("the budget", "cost", cost, budget)]
    for district in problem.districts:
        if district.cap < spendable:
            caps.append((f"the cap of {district.name}", "cost", cost * district.members, district.cap))
    for cap in problem.caps:
        if cap.most < cap.amount.sum():
            caps.append((f"the cap on {cap.name}", "take", cap.amount, cap.most))

    rows = []
    for name, verb, amount, most in caps:
        needed = amount[problem.must_build].sum()
        if needed > most * (1 + ROUNDING):
            cause = f"the must-build segments {verb} {needed:,.10g}, more than {name} ({most:,.10g})"
            raise InputError(cause, f"Raise {name}, or take streets off the must-build list.")
        finite = min(most, 2 * float(amount.sum()))
        rows.append((amount, finite * (1 + ROUNDING), 0.0))
    for district in problem.districts:
        if shares and district.min_share > 0:
            shortfall = cost * (district.min_share - district.members)
            rows.append((shortfall, spendable * ROUNDING, district.min_share))
    return Limits(*(np.array(column) for column in zip(*rows, strict=True)))
