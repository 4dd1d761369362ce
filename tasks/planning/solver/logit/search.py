"""The default method under route choice: successive linearisation, then tabu search.

At a plan, the objective's slope in each route's utility is taken as that route's weight. Solving
the fixed-route problem with these weights gives the next plan, and so on while the exact value
rises. That is one *climb*. Riders gather on whichever corridor is built, so there are many local
optima, and the search climbs from many plans. Tabu search on the exact value polishes the best.
"""

import numpy as np

from laneplan.models.planning import RouteChoice
from laneplan.tasks.planning.solver.arrays import Floats, Mask
from laneplan.tasks.planning.solver.logit.bound import chord_bound
from laneplan.tasks.planning.solver.logit.incremental import LogitPlan
from laneplan.tasks.planning.solver.logit.objective import ChoiceObjective, choice_objective_of
from laneplan.tasks.planning.solver.model.core import BudgetedProblem, Core
from laneplan.tasks.planning.solver.model.incremental import FixedRoutePlan
from laneplan.tasks.planning.solver.model.objective import Objective
from laneplan.tasks.planning.solver.search.branch_and_bound import branch_and_bound, quick_search
from laneplan.tasks.planning.solver.search.tabu import tabu_search
from laneplan.tasks.planning.solver.solution import BoundedPlan, Listener
from laneplan.tasks.planning.solver.stopping import StoppingRule

SLOPE_ROUNDS = 10  # In one climb.
LEAST_RISE = 2e-3  # A climb ends at a step that adds less than this share of the gain.
STEP_WORK = 1.5e6
SHAKES = 12
TABU_ROUNDS = 3
BLURS = (8.0, 6.0, 4.0, 2.0)
RARE = 1e-3  # Routes with a smaller share of their pair's slope are left out of a fixed-route solve.
WINDOW = 400  # Segments that tabu search may move.
PATIENCE_PASSES = 50
PATIENCE_RANGE = (3e5, 4e7)
ENUMERATED_SEGMENTS = 12
ENUMERATED_WORK = 2e7


def choice_core(budgeted: BudgetedProblem, route_choice: RouteChoice) -> Core[ChoiceObjective]:
    objective = choice_objective_of(budgeted.problem, budgeted.utility, route_choice)
    return budgeted.core(objective, objective.routes.flows() > 0)


def choice_search(
    budgeted: BudgetedProblem,
    core: Core[ChoiceObjective],
    route_choice: RouteChoice,
    stop: StoppingRule,
    start: Mask | None = None,
    listener: Listener | None = None,
) -> BoundedPlan:
    """A plan that is never worse, by the exact objective, than the best one for the observed routes.

    Given a `start`, the search climbs from those two plans only.
    """
    with stop.taking(0.3):
        fixed = branch_and_bound(budgeted.fixed_core(), stop).lanes[core.segments]
    if len(core) <= ENUMERATED_SEGMENTS and core.work << len(core) <= ENUMERATED_WORK:
        best = _best_of_all(core, fixed)
        return BoundedPlan(core.lanes(best), core.objective.value(best))
    climber = _Climber(core, stop, listener)
    climber.offer(fixed)
    with stop.taking(0.6):
        if start is None:
            climber.explore()
        else:
            climber.resume(start)
    climber.polish()
    lanes = core.lanes(climber.best)
    if budgeted.is_earlier_phase:
        return BoundedPlan(lanes, None)
    return BoundedPlan(lanes, chord_bound(budgeted, route_choice, lanes, stop))


def _best_of_all(core: Core[ChoiceObjective], fallback: Mask) -> Mask:
    """Visit every plan in the order of a Gray code, which flips one segment at a time."""
    plan = LogitPlan(core.objective, fallback)
    best = fallback
    best_value = plan.value
    for step in range(1, 1 << len(core)):
        lowest_bit = (step & -step).bit_length() - 1
        plan.flip(lowest_bit)
        if plan.value > best_value + 1e-12 * abs(best_value) and core.allows(plan.built):
            best = plan.built.copy()
            best_value = plan.value
    return max(fallback, best, key=core.objective.value)


class _Climber:
    """Keeps the best plan of many climbs."""

    def __init__(self, core: Core[ChoiceObjective], stop: StoppingRule, listener: Listener | None):
        self.core = core
        self.stop = stop
        self.listener = listener
        self.best = core.nothing()
        self.best_value = -np.inf
        self.summits: list[tuple[float, Mask]] = []
        self.seen: set[bytes] = set()
        self._last = (core.nothing(), core.objective.utilities(core.nothing()))
        self.floor = core.objective.value_at(*self._last)

    def offer(self, plan: Mask) -> float:
        """Keep an allowed plan if it is the best so far. Returns its value."""
        value = self.core.objective.value_at(plan, self._utilities(plan))
        if value > self.best_value:
            self.best = plan
            self.best_value = value
            if self.listener is not None:
                self.listener(BoundedPlan(self.core.lanes(plan), None))
        return value

    def explore(self) -> None:
        """Climb from the best plan, from no lanes, from lanes everywhere, and from the best with routes added."""
        self.summits.append((self.best_value, self.best))
        self._climb(self.best)
        self._climb(self.core.nothing())
        self._climb(self.core.everything())
        self._climb(self._blurred(self.core.nothing()))
        random = np.random.default_rng(0)
        for _ in range(SHAKES):
            self._climb(self._shaken(random))

    def resume(self, start: Mask) -> None:
        """Climb from an earlier plan, and from the best one if that is another."""
        if self.core.allows(start):
            self.offer(start)
        self._climb(start)
        self._climb(self.best)

    def polish(self) -> None:
        enough_work = self.stop.work + PATIENCE_RANGE[1]
        for _ in range(TABU_ROUNDS):
            value = self.best_value
            if self.stop.stopped or self.offer(self._by_tabu_search()) <= value:
                return
            self._climb(self.best)
            if self.stop.work > enough_work:
                return

    def _utilities(self, plan: Mask) -> Floats:
        """The routes' utilities. A climb asks twice for each plan's."""
        if not np.array_equal(plan, self._last[0]):
            self._last = (plan, self.core.objective.utilities(plan))
        return self._last[1]

    def _is_notably_above(self, value: float, other: float, share: float) -> bool:
        return value - other > share * abs(value - self.floor)

    def _climb(self, plan: Mask) -> None:
        height = -np.inf
        for _ in range(SLOPE_ROUNDS):
            if self.stop.stopped or plan.tobytes() in self.seen:
                break
            self.seen.add(plan.tobytes())
            plan = self._best_for(self.core.objective.slopes(self._utilities(plan)))
            last_height = height
            height = self.offer(plan)
            if not self._is_notably_above(height, last_height, LEAST_RISE):
                break
        if height > -np.inf:
            self.summits.append((height, plan))

    def _blurred(self, plan: Mask) -> Mask:
        """Plan for riders who are less choosy at first, and so spread over more routes."""
        for blur in BLURS:
            if not self.stop.stopped:
                plan = self._best_for(self.core.objective.slopes(self._utilities(plan) / blur))
                self.offer(plan)
        return plan

    def _best_for(self, slopes: Floats) -> Mask:
        """A good plan for fixed routes with these weights."""
        found = quick_search(self._linearised(slopes), self.stop, most_work=STEP_WORK)
        return found.lanes[self.core.segments]

    def _linearised(self, slopes: Floats) -> Core[Objective]:
        """The core with fixed routes of these weights."""
        core = self.core
        sets = core.objective.sets
        weights = np.where(slopes < RARE * sets.demand[sets.pair], 0.0, slopes)
        routes = core.objective.routes.with_weights(weights[core.objective.route])
        fixed = Core(routes, core.limits, core.rule, core.segments, core.settled)
        return fixed.narrowed(core.nothing(), core.everything())

    def _shaken(self, random: np.random.Generator) -> Mask:
        """The best plan, less some of its lanes, plus random routes that cost up to the budget again."""
        pieces = self.core.objective.routes.pieces
        cost = self.core.limits.cost
        plan = self.best & (random.random(len(cost)) < random.choice([0.7, 1.0]))
        most = cost[plan].sum() + random.uniform(0.2, 1.0) * self.core.limits.room[0]
        busy_first = np.argsort(random.exponential(size=len(pieces.weight)) / pieces.weight)
        for piece in busy_first[:1000]:
            plan[pieces.segment[pieces.start[piece] : pieces.start[piece + 1]]] = True
            if cost[plan].sum() >= most:
                break
        return plan

    def _by_tabu_search(self) -> Mask:
        """Move the segments nearest to being added or dropped, and those on which good plans differ."""
        core = self.core
        best = self.best
        linearised = self._linearised(core.objective.slopes(self._utilities(best)))
        density = FixedRoutePlan(linearised.objective, best).gain / core.limits.scale
        movable = core.nothing()
        for _, plan in sorted(self.summits, key=lambda summit: summit[0])[-4:]:
            movable |= plan != best
        movable[np.argsort(np.where(best, density, np.inf))[: min(WINDOW // 2, best.sum())]] = True
        movable[np.argsort(np.where(best, np.inf, -density))[: WINDOW // 2]] = True
        window = core.narrowed(best, movable)
        break_even = np.sort(density)[::-1][min(best.sum(), len(best) - 1)]
        price = max(break_even, 0.0) * window.limits.cost
        patience = float(np.clip(PATIENCE_PASSES * core.work, *PATIENCE_RANGE))
        found = tabu_search(window, LogitPlan(window.objective, best[movable]), price, patience, self.stop)
        return best if found is None else window.lanes(found)[core.segments]
