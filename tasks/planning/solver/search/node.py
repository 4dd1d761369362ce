"""A node of the branch and bound: a set of plans, and the dual bound on them.

A segment's *reduced cost* is its dual value less its price. The bound builds every segment whose
reduced cost is positive, and a plan that decides otherwise about segment j is at most

    bound − |reduced cost of j|

If that is below the best known plan, j is decided. This is reduced-cost fixing.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats, Mask
from laneplan.tasks.planning.solver.model.core import Core
from laneplan.tasks.planning.solver.model.incremental import FixedRoutePlan
from laneplan.tasks.planning.solver.model.objective import Objective
from laneplan.tasks.planning.solver.search.cuts import ProjectCuts, violated_cuts
from laneplan.tasks.planning.solver.search.dual_bound import DualBound
from laneplan.tasks.planning.solver.search.knapsack import knapsack_work, price_of, relax_knapsack
from laneplan.tasks.planning.solver.stopping import StoppingRule

SWEEP_WORK = 5000  # What a sweep costs in Python, in the unit of work.
PUSH = 0.3  # Decided segments are held this far from their price, so that they give or take dual value.
NEAR = 0.02  # Segments this close to their price are the ones that the bound builds in part.
WIDEST_RAMP = 0.3  # Of the cuts' smoothing, as a share of the usual price.
NARROWEST_RAMP = 0.02


@dataclass(eq=False)
class Node:
    """The plans that have the `built` segments of a core, any `free` ones, and no others."""

    core: Core[Objective]
    dual: DualBound
    cuts: ProjectCuts
    built: Mask
    free: Mask
    bound: float
    price: Floats
    transfer: Floats  # The dual value that the cuts give to each segment.
    rounds: int = 0  # Of tightening, since it was made or branched.
    cut_rounds: int = 0  # The same, with those of its ancestors.
    new_cuts: int = 0  # Found in the last round.
    depth: int = 0  # Branchings since its core was made.
    branched_on: int | None = None
    _stake: list[Floats] = field(default_factory=list)  # Worked out once for all nodes of a core.

    @classmethod
    def whole(
        cls,
        core: Core[Objective],
        rank: Floats | None = None,
        bound: float = np.inf,
        cuts: ProjectCuts | None = None,
    ) -> Self:
        """All plans of a core. `rank` is a guess at the segments' order of merit."""
        cover = core.objective.covered()
        node = cls(
            core=core,
            dual=DualBound(cover, cover.flows() if rank is None else rank),
            cuts=cuts or ProjectCuts.of({}),
            built=core.nothing(),
            free=core.everything(),
            bound=bound,
            price=np.zeros(len(core)),
            transfer=np.zeros(len(core)),
        )
        node.bound = min(bound, node._relax())
        return node

    @property
    def reduced(self) -> Floats:
        return self.dual.duals + self.transfer - self.price

    @property
    def surplus(self) -> Floats:
        """The reduced cost for a unit of the budget."""
        return self.reduced / self.core.limits.scale

    @property
    def rate(self) -> float:
        """The usual price of a unit of cost."""
        return float(np.abs(self.price).sum() / (self.core.limits.scale.sum() or 1.0))

    def rest(self) -> Core[Objective]:
        """The core of the free segments."""
        return self.core.narrowed(self.built, self.free)

    def shrunk(self, rest: Core[Objective]) -> "Node":
        """The same plans, as a node of the core that `rest` gave."""
        cuts = self.cuts.narrowed(self.built, self.free)
        node = Node.whole(rest, self.surplus[self.free], self.bound, cuts)
        node.cut_rounds = self.cut_rounds
        return node

    def tighten(self, stop: StoppingRule, best: float) -> None:
        """Lower the bound by about one pass of sweeps. Then decide what any plan above `best` has, or lacks."""
        if self.branched_on is not None:
            self.dual.wake(self.branched_on)
            self.branched_on = None
        if self.core.rule is not None and self.rounds:
            self._add_cuts(stop)
        if not self.cuts.propagate(self.built, self.free):
            self.bound = -np.inf
            return
        self._sweep(stop, best)
        self.dual.recount()
        bound = self._relax()
        self.bound = min(self.bound, bound)
        self.rounds += 1
        reduced = self.reduced
        decided = self.free & (np.abs(reduced) > bound - best + 1e-12 * abs(bound))
        self.built = self.built | (decided & (reduced > 0))
        self.free = self.free & ~decided

    def branches(self, *, own_dual: bool) -> tuple[Self, Self]:
        """Split on a segment near its price that is costly to have, and costly to lack."""
        if not self._stake:
            self._stake.append(np.abs(FixedRoutePlan(self.dual.objective, self.core.everything()).gain))
        nearness = 1 / (1 + (self.surplus / (NEAR * self.rate or 1.0)) ** 2)
        urgency = nearness * self.core.limits.scale * self._stake[0]
        segment = int(np.where(self.free, urgency, -1.0).argmax())
        free = self.free.copy()
        free[segment] = False
        built = self.built.copy()
        built[segment] = True
        without = replace(self, free=free, rounds=1, depth=self.depth + 1, branched_on=segment)
        dual = self.dual.copy() if own_dual else self.dual
        return without, replace(without, built=built, free=free.copy(), dual=dual)

    def _sweep(self, stop: StoppingRule, best: float) -> None:
        """Alternate between moving dual value, setting the cuts' multipliers, and setting the prices."""
        scale = self.core.limits.scale
        overhead = SWEEP_WORK + knapsack_work(self.core.limits) + self.cuts.work
        until = stop.work + self.core.work + 6 * overhead
        while stop.work < until and not stop.stopped:
            net_price = self.price - self.transfer
            push = PUSH * self.rate * scale
            below = np.minimum(net_price, self.dual.duals - push)
            above = np.maximum(net_price, self.dual.duals + push)
            target = np.where(self.free, net_price, np.where(self.built, below, above))
            stop.work += self.dual.sweep(target, scale, overhead) + overhead
            if self.cuts:
                self.cuts = self.cuts.adjusted(self.reduced, self._ramp(), self.built, self.free)
            if self._relax() <= best:
                break

    def _ramp(self) -> Floats:
        """The range of reduced cost over which a segment counts as built in part. It narrows with time."""
        scale = self.core.limits.scale
        dual_rate = float(np.abs(self.dual.duals).sum() / (scale.sum() or 1.0))
        rate = max(self.rate, 1e-3 * dual_rate) or 1.0
        return max(WIDEST_RAMP / (1 + self.cut_rounds / 2), NARROWEST_RAMP) * rate * scale

    def _add_cuts(self, stop: StoppingRule) -> None:
        x = np.where(self.free, np.clip(0.5 + self.reduced / self._ramp(), 0, 1), self.built)
        found, work = violated_cuts(self.core, x)
        stop.work += work
        known = len(self.cuts)
        if found:
            self.cuts = self.cuts.with_cuts(found)
        self.new_cuts = len(self.cuts) - known
        self.cut_rounds += 1

    def _relax(self) -> float:
        """Set the prices that give the lowest bound on these duals, and return that bound."""
        base = self.dual.base
        if self.cuts:
            self.transfer, constant = self.cuts.transfers(len(self.core))
            base += constant
        duals = self.dual.duals + self.transfer
        limits = self.core.limits.narrowed(self.built, self.free)
        relaxed = relax_knapsack(limits, duals[self.free], self.price[self.free])
        if relaxed is None:
            return -np.inf
        self.price = price_of(self.core.limits, relaxed.multipliers)
        return float(base + duals[self.built].sum() + relaxed.bound)
