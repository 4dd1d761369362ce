"""Our method for fixed routes: bound by shares, settle what the bound decides, and branch on the rest."""

import heapq
from itertools import count

import numpy as np

from laneplan.tasks.planning.arrays import Mask
from laneplan.tasks.planning.milp.fixed_routes import any_allowed_plan, solve_milp
from laneplan.tasks.planning.milp.solvers import BUNDLED_SIZE
from laneplan.tasks.planning.milp.stretches import stretches_of
from laneplan.tasks.planning.model.core import Core
from laneplan.tasks.planning.model.incremental import FixedRoutePlan
from laneplan.tasks.planning.model.objective import Objective
from laneplan.tasks.planning.model.utility import is_convex
from laneplan.tasks.planning.search.node import Node
from laneplan.tasks.planning.search.tabu import tabu_search
from laneplan.tasks.planning.solution import BoundedPlan
from laneplan.tasks.planning.stopping import StoppingRule

# The search may do USUAL_PASSES passes over the routes, and up to MOST_PASSES while the gap is wide.
USUAL_PASSES, MOST_PASSES, NOTABLE_GAP = 20, 160, 3e-4
SMALLEST_PASS, MOST_WORK = 150_000, 2.5e9
SWAP_SHARE = 0.3  # Of the work, for local search.
WINDOW, FEWEST_IN_WINDOW = 0.25, 300  # Local search moves the segments that are this close to their price.
MILP_NODES, MILP_WORK, MILP_POSITIONS = 2000, 2e6, 50_000
NON_CONVEX_STRETCHES = 5000
FEW_SEGMENTS = 30  # So few are solved exactly, whatever the target.
KEPT_POSITIONS = 40_000_000  # Open nodes have shares of their own up to this many positions in all.


def search(core: Core[Objective], stop: StoppingRule) -> BoundedPlan:
    """The best plan that the stop allows, and a bound."""
    return _BranchAndBound(core, stop, stop.options.gap, quick=False).run()


def quick_search(core: Core[Objective], stop: StoppingRule) -> BoundedPlan:
    """A good plan and a bound, for a small part of the work."""
    return _BranchAndBound(core, stop, max(stop.options.gap, 1e-3), quick=True).run()


class _BranchAndBound:
    """Best-first branch and bound."""

    def __init__(self, core: Core[Objective], stop: StoppingRule, gap: float, *, quick: bool):
        self.root, self.stop, self.quick = core, stop, quick
        self.target = gap if quick or len(core) > FEW_SEGMENTS else 0.0
        self.convex = is_convex(core.objective.pieces.shape)
        self.work_before, self.swap_work = stop.work, 0.0
        plan = any_allowed_plan(core.limits, stop)
        self.lanes, self.best = core.lanes(plan), core.objective.value(plan)
        self.floor = core.objective.value(core.nothing())
        self.given_up = -np.inf  # The highest bound of the nodes that were closed without a proof.
        self.open: list[tuple[float, int, Node]] = []
        self.tickets = count()

    def run(self) -> BoundedPlan:
        root = Node.whole(self.root)
        for _ in range(3):
            root.tighten(self.stop, self.best)
        self._swap(root)
        self._keep(root)
        while self.open and not self._done():
            self._step(heapq.heappop(self.open)[2])
        return BoundedPlan(self.lanes, max(self.best, self.given_up, self._open_bound))

    @property
    def _open_bound(self) -> float:
        return self.open[0][2].bound if self.open else -np.inf

    @property
    def _work(self) -> float:
        return self.stop.work - self.work_before

    def _done(self) -> bool:
        shortfall = self._open_bound - self.best
        gap = shortfall / max(self._open_bound - self.floor, shortfall) if shortfall > 0 else 0.0
        if self.stop.stopped or gap <= self.target + 1e-12:
            return True
        if self.quick:
            return self._work > USUAL_PASSES * self.root.work
        passes = USUAL_PASSES * (1 + gap / NOTABLE_GAP)
        allowed = max(min(passes, MOST_PASSES) * self.root.work, min(passes, 4 * MOST_PASSES) * SMALLEST_PASS)
        return self.stop.options.time_limit_s is None and self._work > min(allowed, MOST_WORK)

    def _keep(self, node: Node) -> None:
        if node.bound > self.best:
            heapq.heappush(self.open, (-node.bound, next(self.tickets), node))

    def _offer(self, core: Core[Objective], built: Mask | None) -> None:
        if built is not None and (value := core.objective.value(built)) > self.best:
            self.lanes, self.best = core.lanes(built), value

    def _step(self, node: Node) -> None:
        before, just_branched = node.bound, node.branched_on is not None
        node.tighten(self.stop, self.best)
        if node.bound <= self.best:
            return
        if self.swap_work < SWAP_SHARE * self._work:
            self._swap(node)
        still_to_gain = (before - node.bound) * node.rounds
        on_pieces = node.free[node.core.objective.pieces.segment]
        if on_pieces.sum() < len(on_pieces) / 2 or node.free.sum() <= len(node.free) / 4:
            self._shrink(node)
        elif just_branched or still_to_gain > (node.bound - self.best) / 2:
            self._keep(node)
        elif not self.convex:
            self._shrink(node)
        elif node.depth or on_pieces.sum() > MILP_POSITIONS or not self._solved_as_milp(node.rest(), node.bound):
            for branch in node.branches(own_shares=len(self.open) * node.core.work < KEPT_POSITIONS):
                self._keep(branch)

    def _shrink(self, node: Node) -> None:
        """Go on with the free segments alone."""
        core = node.rest()
        self.stop.work += node.core.work + 3 * core.work
        if self._solved_as_milp(core, node.bound):
            return
        if not self.convex and len(core) == len(node.core):  # Branching would not close a convex cover's gap.
            self.given_up = max(self.given_up, node.bound)
            return
        smaller = Node.whole(core, node.surplus[node.free], node.bound)
        for _ in range(4):
            smaller.tighten(self.stop, self.best)
        self._keep(smaller)

    def _solved_as_milp(self, core: Core[Objective], bound: float) -> bool:
        """Hand the core to a MILP solver, if it is small enough for Gurobi's bundled licence."""
        if not len(core):
            self._offer(core, core.nothing() if core.limits.allow(core.nothing()) else None)
            return True
        most = BUNDLED_SIZE // 2 if self.convex else NON_CONVEX_STRETCHES
        if self.quick or len(core) > most or core.objective.positions > MILP_POSITIONS:
            return False
        self.stop.work += 5 * core.work
        stretches = stretches_of(core.objective, most, core.limits.cost, core.limits.room[0])
        if stretches is None:
            return False
        built, proved = solve_milp(core, stretches, self.stop, None, gap=0.0, nodes=MILP_NODES)
        self.stop.work += MILP_WORK
        self._offer(core, built)
        self.given_up = max(self.given_up, min(bound, proved))
        return True

    def _swap(self, node: Node) -> None:
        """Round the node's bound to a plan, and improve that by local search."""
        work_before, surplus = self.stop.work, node.surplus
        distance = np.abs(surplus)
        reach = max(WINDOW * node.rate, np.sort(distance[node.free])[:FEWEST_IN_WINDOW].max(initial=0.0))
        near = node.free & (distance <= reach if self.convex else True)
        start = node.built | (node.free & (surplus > 0))
        core = node.core.narrowed(start, near)
        self.stop.work += node.core.work + 2 * core.work
        patience = 2 * max(self.root.work, 0 if self.quick else SMALLEST_PASS) * (1 if self.convex else 10)
        walk = FixedRoutePlan(core.objective, start[near])
        self._offer(core, tabu_search(walk, core.limits, node.price[near], patience, self.stop))
        self.swap_work += self.stop.work - work_before
