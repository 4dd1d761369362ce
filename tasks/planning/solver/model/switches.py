"""Riders who switch to another route where a plan makes it cheaper than their own.

A rider's *alternative* costs a detour more than their route does today. Each segment that is built gives it an
advantage over that route: positive if the segment lies on the alternative, and negative if it lies on their own. So

    M(X) = Σ over riders of weight · max(0, max over alternatives of (Σ over X of advantage − detour))

is what riders gain by moving, beyond what they gain on today's routes. A plan's objective is the sum of the two.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask, starts_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Switches:
    """An *entry* is one segment's advantage for one alternative. Entries and alternatives are sorted by their owner."""

    weight: Floats  # Of each rider.
    rider: Ints  # Of each alternative.
    detour: Floats  # Of each alternative, in the unit of the advantages.
    alternative: Ints  # Of each entry.
    segment: Ints  # Of each entry.
    advantage: Floats  # Of each entry.
    segments: int

    @cached_property
    def first_alternative(self) -> Ints:
        """By rider, and then the end."""
        return starts_of(np.bincount(self.rider, minlength=len(self.weight)))

    @cached_property
    def _by_alternative(self) -> "csr_array":
        from scipy.sparse import csr_array  # Plans on fixed routes need not wait for it to load.

        return csr_array((self.advantage, (self.alternative, self.segment)), shape=(len(self.detour), self.segments))

    def leads(self, built: Mask | Floats) -> Floats:
        """How much cheaper each alternative is than the rider's own route. Segments may be built in part."""
        return self._by_alternative @ built.astype(np.float64) - self.detour

    def taken(self, built: Mask | Floats) -> Ints:
        """The alternatives that riders switch to, at most one each."""
        leads = self.leads(built)
        ahead = np.flatnonzero(leads > 0)
        best_last = ahead[np.lexsort((leads[ahead], self.rider[ahead]))]
        return best_last[np.diff(self.rider[best_last], append=-1) != 0]

    def value(self, built: Mask) -> float:
        taken = self.taken(built)
        return float(self.leads(built)[taken] @ self.weight[self.rider[taken]])

    def slopes(self, built: Mask | Floats) -> Floats:
        """What each segment adds to M, for as long as riders keep the routes that they take under this plan."""
        weight = np.zeros(len(self.detour))
        taken = self.taken(built)
        weight[taken] = self.weight[self.rider[taken]]
        return weight @ self._by_alternative

    def attractive(self) -> Mask:
        """The segments that some alternative gains by."""
        return np.bincount(self.segment, self.advantage > 0, self.segments) > 0

    def narrowed(self, built: Mask, undecided: Mask) -> Self:
        """The same over the undecided segments alone, without the alternatives that can never lead."""
        detour = -self.leads(built & ~undecided)
        is_open = undecided[self.segment]
        most = np.bincount(self.alternative, self.advantage.clip(0) * is_open, len(detour))
        can_lead = most > detour
        kept = is_open & can_lead[self.alternative]
        return replace(
            self,
            rider=self.rider[can_lead],
            detour=detour[can_lead],
            alternative=(np.cumsum(can_lead) - 1)[self.alternative[kept]],
            segment=(np.cumsum(undecided) - 1)[self.segment[kept]],
            advantage=self.advantage[kept],
            segments=int(undecided.sum()),
        )
