"""What a solve returns."""

from dataclasses import dataclass
from typing import NamedTuple

from laneplan.models.planning import Method, Status
from laneplan.tasks.planning.arrays import Mask


@dataclass(frozen=True)
class Solution:
    """A plan within all limits, with what is proved about it."""

    segment_ids: tuple[int, ...]
    """The new segments, must-builds included, in ascending order."""
    cost: float
    length_km: float
    objective: float
    baseline: float
    """The objective with nothing new built."""
    upper_bound: float | None
    """No plan within the limits has a higher objective. None where no bound is proved."""
    method: Method
    milp_solver: str | None
    """"gurobi", "highs" or "gurobi and highs", if a MILP was solved."""
    milp_licence: str | None
    status: Status
    seconds: float

    def __str__(self) -> str:
        proof = "no bound is proved" if self.gap is None else f"at most {self.gap:.3%} below the best possible"
        plan = f"{len(self.segment_ids):,} new segments, {self.length_km:,.2f} km"
        return f"{plan}: objective {self.objective:,.2f}, {proof} ({self.status}, {self.seconds:.1f} s)."

    @property
    def gap(self) -> float | None:
        """(bound − objective) / |bound|, as in the paper."""
        return self._gap_over(0.0)

    @property
    def gain_gap(self) -> float | None:
        """The gap as a share of what new lanes could add. Existing lanes and riders' distances do not dilute it."""
        return self._gap_over(self.baseline)

    def _gap_over(self, floor: float) -> float | None:
        if self.upper_bound is None:
            return None
        shortfall = self.upper_bound - self.objective
        return shortfall / (abs(self.upper_bound - floor) or shortfall) if shortfall > 0 else 0.0


class BoundedPlan(NamedTuple):
    """What a method returns: all lanes, existing ones included, and its bound."""

    lanes: Mask
    bound: float | None
