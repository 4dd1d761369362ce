"""The default method for fixed routes: best-first branch and bound.

Each step takes the node with the highest bound and tightens it (`node.py`). Tabu search rounds its
bound to a plan. Then the node is, in this order of preference:

1. shrunk to a smaller core, if most of its segments are decided;
2. kept, if its bound still falls fast;
3. handed to a MILP solver, if it is small;
4. split on one segment.

If the work runs out before the target gap is reached, a last tabu search starts from the best plan.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats, Mask
from laneplan.tasks.planning.solver.milp.fixed_routes import (
    MilpLimits,
    any_allowed_plan,
    fixed_route_program,
    solve_program,
)
from laneplan.tasks.planning.solver.milp.gurobi import BUNDLED_SIZE
from laneplan.tasks.planning.solver.milp.program import Program
from laneplan.tasks.planning.solver.milp.solvers import has_full_licence
from laneplan.tasks.planning.solver.milp.stretches import stretches_of
from laneplan.tasks.planning.solver.model.core import Core
from laneplan.tasks.planning.solver.model.incremental import FixedRoutePlan
from laneplan.tasks.planning.solver.model.objective import Objective
from laneplan.tasks.planning.solver.model.projects import within_reach
from laneplan.tasks.planning.solver.model.utility import is_convex
from laneplan.tasks.planning.solver.search.cuts import SETTLED, ProjectCuts
from laneplan.tasks.planning.solver.search.node import Node
from laneplan.tasks.planning.solver.search.tabu import tabu_search
from laneplan.tasks.planning.solver.solution import BoundedPlan, Listener, check_bound
from laneplan.tasks.planning.solver.stopping import StoppingRule

# The search may do USUAL_PASSES passes over the routes, and up to MOST_PASSES while the gap is wide.
USUAL_PASSES = 20
MOST_PASSES = 160
NOTABLE_GAP = 3e-4
SMALLEST_PASS = 150_000
MOST_WORK = 2.5e9
SCREENED_GAP = 8e-4  # A screened problem is so large that, within this gap, it gets SCREENED_PASSES only.
SCREENED_PASSES = 5
QUICK_GAP = 1e-3
ROOT_ROUNDS = 2
FEW_SEGMENTS = 30  # So few are solved exactly, whatever the target.
KEPT_POSITIONS = 40_000_000  # Open nodes have duals of their own up to this many positions in all.
CUT_ROUNDS = 20  # A node is not split in its first rounds for as long as it finds new cuts.

TABU_SHARE = 0.3  # Of the work.
LARGEST_PATIENT_PASS = 3_000_000
WINDOW = 0.25  # Tabu search moves the segments that are this close to their price,
FEWEST_IN_WINDOW = 300  # and at least so many.

MILP_STRETCHES = BUNDLED_SIZE // 2  # A stretch has two rows.
MILP_POSITIONS = 50_000
FULL_LICENCE_FACTOR = 10  # A full Gurobi licence raises both by this factor.
NON_CONVEX_STRETCHES = 5000
MILP_NODES = 2000
MILP_ROUNDS = 4


def branch_and_bound(
    core: Core[Objective],
    stop: StoppingRule,
    start: Mask | None = None,
    listener: Listener | None = None,
) -> BoundedPlan:
    """The best plan that the stopping rule allows, and a bound. `start` need not keep the rules."""
    return _BranchAndBound(core, stop, listener, quick_work=None).run(start)


def quick_search(
    core: Core[Objective],
    stop: StoppingRule,
    start: Mask | None = None,
    least_work: float = 0.0,
    most_work: float = np.inf,
) -> BoundedPlan:
    """A good plan and a bound, from a few passes and without a MILP. The root is always solved."""
    quick_work = min(max(USUAL_PASSES * core.work, least_work), most_work)
    return _BranchAndBound(core, stop, None, quick_work=quick_work).run(start)


def root_bounds(core: Core[Objective], rooms: list[Floats], stop: StoppingRule) -> list[float]:
    """Bounds alone, for the core with each of these rooms in its limits. They share their duals."""
    node = Node.whole(core)
    node.tighten(stop, -np.inf)
    bounds = []
    for room in rooms:
        node = replace(node, core=replace(core, limits=replace(core.limits, room=room)), bound=np.inf)
        for _ in range(ROOT_ROUNDS):
            node.tighten(stop, -np.inf)
        bounds.append(node.bound)
    return bounds


class _BranchAndBound:
    def __init__(
        self, core: Core[Objective], stop: StoppingRule, listener: Listener | None, *, quick_work: float | None
    ):
        self.root = core
        self.stop = stop
        self.listener = listener
        self.quick_work = quick_work  # All the work that a quick search gets.
        self.target = stop.options.gap
        if quick_work is not None:
            self.target = max(self.target, QUICK_GAP)
        elif len(core) <= FEW_SEGMENTS:
            self.target = 0.0
        self.convex = is_convex(core.objective.pieces.shape)
        self.work_before = stop.work
        self.tabu_work = 0.0
        plan = any_allowed_plan(core, stop)
        self.lanes = core.lanes(plan)
        self.best = core.objective.value(plan)
        self.given_up = -np.inf  # The highest bound of the nodes that were closed without a proof.
        self.open: list[tuple[float, int, Node]] = []
        self.tickets = count()

    def run(self, start: Mask | None) -> BoundedPlan:
        rank = self.root.objective.flows()
        if start is not None:
            rank += start * rank.max(initial=0.0)
        root = Node.whole(self.root, rank)
        if start is not None and self.root.allows(start):
            self._offer(root, self.root, start)
        is_hurried = self.quick_work is not None and self.quick_work < 3 * self.root.work
        first_rounds = 2 if is_hurried else 3
        for _ in range(first_rounds):
            root.tighten(self.stop, self.best)
        if start is not None:
            self._round(root, start)
        self._round(root)
        self._keep(root)
        while self.open and not self._done():
            self._step(heapq.heappop(self.open)[2])
        if self._gap > self.target and self.quick_work is None and not (self.stop.stopped or self.stop.is_screened):
            self._round(root, self.lanes[self.root.segments])
        # Nodes were closed only where they held no plan above the best.
        return BoundedPlan(self.lanes, max(self.best, self.given_up, self._open_bound))

    @property
    def _open_bound(self) -> float:
        return self.open[0][2].bound if self.open else -np.inf

    @property
    def _work(self) -> float:
        return self.stop.work - self.work_before

    @property
    def _gap(self) -> float:
        """Between the best plan and the open nodes, as a share of the possible gain."""
        shortfall = self._open_bound - self.best
        if shortfall <= 0:
            return 0.0
        return shortfall / max(self._open_bound - self.root.objective.bare, shortfall)

    def _done(self) -> bool:
        gap = self._gap
        if self.stop.stopped or gap <= self.target + 1e-12:
            return True
        if self.quick_work is not None:
            return self._work > self.quick_work
        if self.stop.options.time_limit_s is not None:
            return False
        if self.stop.is_screened and gap <= SCREENED_GAP:
            return self._work > SCREENED_PASSES * self.root.work
        passes = USUAL_PASSES * (1 + gap / NOTABLE_GAP)
        on_a_large_core = min(passes, MOST_PASSES) * self.root.work
        on_a_small_core = min(passes, 4 * MOST_PASSES) * SMALLEST_PASS
        return self._work > min(max(on_a_large_core, on_a_small_core), MOST_WORK)

    def _keep(self, node: Node) -> None:
        if node.bound > self.best:
            heapq.heappush(self.open, (-node.bound, next(self.tickets), node))

    def _offer(self, node: Node, core: Core[Objective], built: Mask | None) -> None:
        """Take a plan, found while working on this node, if it is allowed and the best so far."""
        if built is None:
            return
        value = core.objective.value(built)
        if value <= self.best or not core.allows(built):
            return
        bound = max(node.bound, self.given_up, self._open_bound, self.best)
        check_bound(bound, value, abs(value) + float(np.abs(node.dual.duals).sum()))
        self.lanes = core.lanes(built)
        self.best = value
        if self.listener is not None:
            self.listener(BoundedPlan(self.lanes, max(bound, value)))

    def _step(self, node: Node) -> None:
        bound_before = node.bound
        just_branched = node.branched_on is not None
        node.tighten(self.stop, self.best)
        if node.bound <= self.best:
            return
        if self.tabu_work < TABU_SHARE * self._work:
            self._round(node)
        free_positions = int(node.free[node.core.objective.pieces.segment].sum())
        mostly_decided = free_positions < node.core.objective.positions / 2 or node.free.sum() <= len(node.free) / 4
        still_to_gain = (bound_before - node.bound) * node.rounds
        falls_fast = still_to_gain > (node.bound - self.best) / 2
        finds_cuts = node.new_cuts > 0 and node.cut_rounds < CUT_ROUNDS
        if mostly_decided:
            self._shrink(node)
        elif just_branched or falls_fast or finds_cuts:
            self._keep(node)
        elif not self.convex:
            self._shrink(node)
        elif node.depth or not self._suits_milp(free_positions) or not self._closed_by_milp(node, node.rest()):
            own_dual = len(self.open) * node.core.work < KEPT_POSITIONS
            for branch in node.branches(own_dual=own_dual):
                self._keep(branch)

    def _shrink(self, node: Node) -> None:
        """Go on with the free segments alone."""
        core = node.rest()
        self.stop.work += node.core.work + 3 * core.work
        if self._closed_by_milp(node, core):
            return
        if not self.convex and len(core) == len(node.core):  # Branching would not close a convex cover's gap.
            self.given_up = max(self.given_up, node.bound)
            return
        smaller = node.shrunk(core)
        for _ in range(4):
            smaller.tighten(self.stop, self.best)
        self._keep(smaller)

    def _suits_milp(self, positions: int) -> bool:
        if self.quick_work is not None or positions > FULL_LICENCE_FACTOR * MILP_POSITIONS:
            return False
        return positions <= MILP_POSITIONS or has_full_licence(self.stop)

    def _closed_by_milp(self, node: Node, core: Core[Objective]) -> bool:
        """Hand the node's free segments to a MILP solver, if they are few enough for its licence."""
        if not len(core):
            self._offer(node, core, core.nothing())
            return True
        if not self._suits_milp(core.objective.positions):
            return False
        most = MILP_STRETCHES
        largest: float = BUNDLED_SIZE
        if has_full_licence(self.stop):
            most *= FULL_LICENCE_FACTOR
            largest = np.inf
        elif not self.convex and self.stop.options.solver != "gurobi":
            most = NON_CONVEX_STRETCHES
            largest = np.inf
        if len(core) > most:
            return False
        self.stop.work += 5 * core.work
        stretches = stretches_of(core.objective, most, core.limits.cost, core.limits.room[0])
        if stretches is None:
            return False
        program = fixed_route_program(core, stretches)
        _add_cuts(program, node.cuts.narrowed(node.built, node.free))
        rounds = MILP_ROUNDS if len(core) > FEW_SEGMENTS and self.convex else 25 * MILP_ROUNDS
        built, proved = solve_program(program, core, self.stop, None, 0.0, MilpLimits(MILP_NODES, rounds, largest))
        self._offer(node, core, built)
        if built is None and proved > self.best:  # It gave up before it had an allowed plan.
            node.bound = min(node.bound, proved)
            return False
        self.given_up = max(self.given_up, min(node.bound, proved))
        return True

    def _round(self, node: Node, start: Mask | None = None) -> None:
        """Improve a plan by tabu search. By default it is the node's bound, rounded."""
        work_before = self.stop.work
        rounded = node.built | (node.free & (node.surplus > 0))
        if start is None:
            start = rounded
        movable = self._window(node, start) | (start != rounded)
        core = node.core.narrowed(start, movable)
        self.stop.work += node.core.work + 2 * core.work
        plan = FixedRoutePlan(core.objective, start[movable])
        self._offer(node, core, tabu_search(core, plan, node.price[movable], self._patience(), self.stop))
        self.tabu_work += self.stop.work - work_before

    def _patience(self) -> float:
        """The work that a tabu search may do without finding a better plan."""
        if self.quick_work is None:
            one_pass: float = max(self.root.work, SMALLEST_PASS)
        else:
            one_pass = self.quick_work / USUAL_PASSES
        one_pass = min(one_pass, LARGEST_PATIENT_PASS)
        if self.stop.is_screened:
            return one_pass
        return 2 * one_pass if self.convex else 20 * one_pass

    def _window(self, node: Node, start: Mask) -> Mask:
        """The segments near their price, and those that can mend the plan's short groups."""
        if not self.convex:
            window = node.free.copy()
        else:
            distance = np.abs(node.surplus)
            nearest = np.sort(distance[node.free])[:FEWEST_IN_WINDOW]
            window = node.free & (distance <= max(WINDOW * node.rate, nearest.max(initial=0.0)))
        core = node.core
        if core.rule is None:
            return window
        problem = core.rule.problem
        short = np.zeros(len(problem), np.bool_)
        for members in core.rule.sides(core.lanes(start)).values():
            for group in core.rule.short_groups(members):
                short[group] = True
        network = short.copy()
        network[core.segments] = True
        reach_m = core.rule.minimum_m
        short[network] = within_reach(problem.ends[network], problem.length_m[network], short[network], reach_m)
        return window | short[core.segments]


def _add_cuts(program: Program, cuts: ProjectCuts) -> None:
    """Give the MILP the cuts that have helped the bound."""
    for (head, tails), multiplier in zip(cuts.cuts, cuts.multiplier, strict=True):
        if multiplier > 0:
            program.either(built=list(tails), left_out=[] if head == SETTLED else [head])
