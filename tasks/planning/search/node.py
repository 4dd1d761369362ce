"""A branch of the search: a set of plans, and the shares that bound them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from laneplan.tasks.planning.arrays import Floats, Mask
from laneplan.tasks.planning.model.core import Core
from laneplan.tasks.planning.model.incremental import FixedRoutePlan
from laneplan.tasks.planning.model.objective import Objective
from laneplan.tasks.planning.search.dual_bound import DualBound
from laneplan.tasks.planning.stopping import StoppingRule

SWEEP_WORK = 5000  # What a sweep costs in Python, in the unit of work.
PUSH = 0.3  # Decided segments are held this far from their price, so that credit flows to or from them.
NEAR = 0.02  # Segments this close to their price are the ones that the bound builds in part.


@dataclass(eq=False)
class Node:
    """The plans that have the `built` segments of a core, any `free` ones, and no others. None is above `bound`."""

    core: Core[Objective]
    shares: DualBound
    built: Mask
    free: Mask
    bound: float
    price: Floats
    stake: Floats  # What each segment is worth with all others built.
    rounds: int = 0
    depth: int = 0  # Branchings since its core was made.
    branched_on: int | None = None

    @classmethod
    def whole(cls, core: Core[Objective], rank: Floats | None = None, bound: float = np.inf) -> Self:
        """All plans of a core. `rank` is a guess at the order of merit."""
        cover = core.objective.covered()
        stake = FixedRoutePlan(cover, ~core.nothing()).gain
        shares = DualBound(cover, cover.flows() if rank is None else rank)
        node = cls(core, shares, core.nothing(), ~core.nothing(), bound, np.zeros(len(core)), np.abs(stake))
        node.bound = min(bound, node._relax())
        return node

    @property
    def surplus(self) -> Floats:
        """Credit less price, for a unit of cost."""
        return (self.shares.credit - self.price) / self.core.limits.scale

    @property
    def rate(self) -> float:
        """The usual price of a unit of cost."""
        return float(np.abs(self.price).sum() / (self.core.limits.scale.sum() or 1.0))

    def rest(self) -> Core[Objective]:
        """The core of the free segments."""
        return self.core.narrowed(self.built, self.free)

    def tighten(self, stop: StoppingRule, best: float) -> None:
        """Lower the bound by about one pass of sweeps. Then decide what any plan above `best` must have, or lack."""
        if self.branched_on is not None:
            self.shares.wake(self.branched_on)
            self.branched_on = None
        limits = self.core.limits
        overhead = SWEEP_WORK + limits.work
        until = stop.work + self.core.work + 6 * overhead
        while stop.work < until and not stop.stopped:
            credit, push = self.shares.credit, PUSH * self.rate * limits.scale
            held = np.where(self.built, np.minimum(self.price, credit - push), np.maximum(self.price, credit + push))
            stop.work += self.shares.sweep(np.where(self.free, self.price, held), limits.scale, overhead) + overhead
            if self._relax() <= best:
                break
        self.shares.recount()
        bound = self._relax()
        self.bound, self.rounds = min(self.bound, bound), self.rounds + 1
        reduced = self.shares.credit - self.price
        decided = self.free & (np.abs(reduced) > bound - best + 1e-12 * abs(bound))
        self.built, self.free = self.built | (decided & (reduced > 0)), self.free & ~decided

    def branches(self, *, own_shares: bool) -> tuple[Self, Self]:
        """Split on a segment near its price that is costly to have, and costly to lack."""
        nearness = 1 / (1 + (self.surplus / (NEAR * self.rate or 1.0)) ** 2)
        segment = int(np.where(self.free, nearness * self.core.limits.scale * self.stake, -1.0).argmax())
        free, built = self.free.copy(), self.built.copy()
        free[segment], built[segment] = False, True
        without = replace(self, free=free, rounds=1, depth=self.depth + 1, branched_on=segment)
        return without, replace(without, built=built, shares=self.shares.copy() if own_shares else self.shares)

    def _relax(self) -> float:
        """Set the prices that give the lowest bound on these credits, and return that bound."""
        credit, limits = self.shares.credit, self.core.limits
        relaxed = limits.narrowed(self.built, self.free).relax(credit[self.free])
        if relaxed is None:
            return -np.inf
        self.price = (relaxed.multipliers[:, None] * limits.rows).sum(axis=0)
        return float(self.shares.base + credit[self.built].sum() + relaxed.bound)
