"""What a solve returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from laneplan.models.errors import LaneplanError
from laneplan.models.planning import Method, Status
from laneplan.tasks.planning.solver.arrays import Mask

SOLVER_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Solution:
    """A plan that keeps all rules, with what is proved about it.

    Attributes
    ----------
    segment_ids
        The new segments, must-builds included, in ascending order.
    cost
        Their cost, in the budget's unit.
    length_km
        Their length in kilometres.
    objective
        The utility to all riders with the plan built, less its penalties.
    baseline
        The objective with nothing new built.
    upper_bound
        No plan that keeps the rules has a higher objective. None where no bound is proved.
    method
        The method that found the plan.
    milp_solver, milp_licence
        "gurobi", "highs" or "gurobi and highs", and their licences. None if no MILP was solved.
    status
        "optimal" or "within gap" by `gain_gap`. Otherwise why the search ended: "work limit",
        "time limit", "interrupted", or "heuristic" where the method aims at no target.
    seconds
        The time from the start of the solve until this plan was ready.
    """

    segment_ids: tuple[int, ...]
    cost: float
    length_km: float
    objective: float
    baseline: float
    upper_bound: float | None
    method: Method
    milp_solver: str | None
    milp_licence: str | None
    status: Status
    seconds: float

    def __str__(self) -> str:
        proof = "no bound is proved"
        if self.gap is not None:
            proof = f"at most {self.gap:.3%} below the best possible"
        plan = f"{len(self.segment_ids):,} new segments, {self.length_km:,.2f} km"
        return f"{plan}: objective {self.objective:,.2f}, {proof} ({self.status}, {self.seconds:.1f} s)."

    @property
    def gap(self) -> float | None:
        """(bound − objective) / |bound|, as in the paper. None without a bound."""
        return self._gap_over(0.0)

    @property
    def gain_gap(self) -> float | None:
        """(bound − objective) / (bound − baseline), which existing lanes do not dilute."""
        return self._gap_over(self.baseline)

    def _gap_over(self, floor: float) -> float | None:
        if self.upper_bound is None:
            return None
        shortfall = self.upper_bound - self.objective
        if shortfall <= 0:
            return 0.0
        return shortfall / (abs(self.upper_bound - floor) or shortfall)


class BoundedPlan(NamedTuple):
    """What a method returns: all lanes, existing ones included, and its bound."""

    lanes: Mask
    bound: float | None


Listener = Callable[[BoundedPlan], None]
"""Is told of each plan that improves on those before it."""


def check_bound(bound: float, value: float, magnitude: float) -> None:
    """Refuse a bound that a known plan exceeds, beyond the rounding of numbers of this magnitude."""
    if not bound >= value - SOLVER_TOLERANCE * magnitude:
        cause = f"the search proved a bound of {bound:.12g}, and found a plan of {value:.12g} above it"
        remedy = "This is a fault in laneplan: please report it. --method greedy needs no bound."
        raise LaneplanError(cause, remedy)
