"""Our method for route choice: fixed-route solves on the objective's slopes, then local search on its exact value."""

from dataclasses import replace

import numpy as np

from laneplan.models.planning import RouteChoice
from laneplan.tasks.planning.arrays import Mask
from laneplan.tasks.planning.choice.incremental import LogitPlan
from laneplan.tasks.planning.choice.logit import ChoiceObjective, choice_objective_of
from laneplan.tasks.planning.model.core import BudgetedProblem, Core
from laneplan.tasks.planning.model.utility import is_convex
from laneplan.tasks.planning.search.branch_and_bound import quick_search, search
from laneplan.tasks.planning.search.tabu import tabu_search
from laneplan.tasks.planning.solution import BoundedPlan
from laneplan.tasks.planning.stopping import StoppingRule

SLOPE_ROUNDS, SHAKES, SWAP_ROUNDS = 10, 10, 3
BLURS = (8.0, 6.0, 4.0, 2.0)
RARE = 1e-3  # Routes with a smaller share of their pair's slope are left out of a fixed-route solve.
WINDOW, PATIENCE_PASSES, PATIENCE_RANGE = 400, 50, (3e5, 8e7)
ENUMERATED_SEGMENTS, ENUMERATED_WORK = 12, 2e7
USEFUL_GAP = 0.25  # A bound that is further above the plan than this share of the possible gain is not reported.


def choice_core(budgeted: BudgetedProblem, route_choice: RouteChoice) -> Core[ChoiceObjective]:
    objective = choice_objective_of(budgeted.problem, budgeted.utility, route_choice)
    return budgeted.core(objective, budgeted.problem.flows(objective.routes.pieces.weight) > 0)


def choice_search(budgeted: BudgetedProblem, route_choice: RouteChoice, stop: StoppingRule) -> BoundedPlan:
    """The plan is never worse, by the exact objective, than the best one for the observed routes."""
    core = choice_core(budgeted, route_choice)
    with stop.taking(0.3):
        fixed = search(budgeted.fixed_core(), stop).lanes[core.segments]
    if len(core) <= ENUMERATED_SEGMENTS and core.work << len(core) <= ENUMERATED_WORK:
        best = _best_of_all(core, fixed)
        return BoundedPlan(core.lanes(best), core.objective.value(best))
    climber = _Climber(budgeted, core, stop, fixed)
    with stop.taking(0.6):
        climber.explore()
    climber.polish()
    return choice_bound(budgeted, route_choice, core.lanes(climber.best), stop)


def choice_bound(budgeted: BudgetedProblem, route_choice: RouteChoice, lanes: Mask, stop: StoppingRule) -> BoundedPlan:
    """The plan, with a bound if one can be proved that says something.

    A pair's log-sum is convex and submodular in its routes' utilities, so it lies below the plane through its chords
    along each route. That is a fixed-route objective. The paper's objective is never above the log-sum.
    """
    if stop.stopped:
        return BoundedPlan(lanes, None)
    problem = budgeted.problem
    objective = choice_objective_of(problem, budgeted.utility, route_choice)
    sets, least = objective.sets, problem.existing | problem.must_build
    low = objective.utilities(least)
    rise = np.maximum(objective.utilities(least | budgeted.allowed) - low, 1e-6)
    probability, logsum = sets.logit(low)
    with np.errstate(divide="ignore"):
        chord = np.logaddexp(np.log1p(-probability), low - logsum[sets.pair] + rise).clip(0, rise) / rise
    fixed = budgeted.fixed_core(chord * sets.demand[sets.pair])
    start = replace(objective, logsum=True).value(least) - fixed.objective.value(fixed.nothing())
    value, floor = objective.value(lanes), objective.value(least)
    useful = floor + (value - floor) / (1 - USEFUL_GAP) + 1e-9 * abs(value)
    if not is_convex(objective.routes.pieces.shape) or start + fixed.objective.value(lanes[fixed.segments]) > useful:
        return BoundedPlan(lanes, None)
    bound = start + (quick_search(fixed, stop).bound or 0.0)
    return BoundedPlan(lanes, bound if bound <= useful else None)


def _best_of_all(core: Core[ChoiceObjective], fallback: Mask) -> Mask:
    """Visit every plan, one flip at a time."""
    walk = LogitPlan(core.objective, fallback)
    best, best_value = fallback, walk.value
    for step in range(1, 1 << len(core)):
        walk.flip((step & -step).bit_length() - 1)
        if walk.value > best_value + 1e-12 * abs(best_value) and core.limits.allow(walk.built):
            best, best_value = walk.built.copy(), walk.value
    return max(fallback, best, key=core.objective.value)


class _Climber:
    """Keeps the best plan of many climbs. Riders gather on whichever corridor is built, so there are many summits."""

    def __init__(self, budgeted: BudgetedProblem, core: Core[ChoiceObjective], stop: StoppingRule, plan: Mask):
        self.budgeted, self.core, self.stop = budgeted, core, stop
        self.best, self.best_value = plan, core.objective.value(plan)
        self.summits = [plan]
        self.seen: set[bytes] = set()

    def explore(self) -> None:
        """Climb from the given plan, from no lanes, from lanes everywhere, and from the best with routes added."""
        nothing = self.core.nothing()
        for start, blurs in ((self.best, ()), (nothing, ()), (~nothing, ()), (nothing, BLURS)):
            self._climb(start, blurs)
        random = np.random.default_rng(0)
        for _ in range(SHAKES):
            self._climb(self._shaken(random))

    def polish(self) -> None:
        for _ in range(SWAP_ROUNDS):
            if self.stop.stopped or not self._offer(self._swapped()):
                return
            self._climb(self.best)

    def _offer(self, plan: Mask) -> bool:
        value = self.core.objective.value(plan)
        if better := value > self.best_value:
            self.best, self.best_value = plan, value
        return better

    def _climb(self, plan: Mask, blurs: tuple[float, ...] = ()) -> None:
        """Solve with fixed routes, each weighted by the objective's slope at the last plan, while that gains."""
        objective, height = self.core.objective, -np.inf
        for blur in (*blurs, *[1.0] * SLOPE_ROUNDS):
            if self.stop.stopped or (blur == 1 and plan.tobytes() in self.seen):
                break
            if blur == 1:
                self.seen.add(plan.tobytes())
            weights = objective.slopes(plan, blur)
            weights[weights < RARE * objective.sets.demand[objective.sets.pair]] = 0.0
            plan = quick_search(self.budgeted.fixed_core(weights), self.stop).lanes[self.core.segments]
            self._offer(plan)
            last_height, height = height, objective.value(plan) if blur == 1 else -np.inf
            if blur == 1 and height <= last_height:
                break
        if height > -np.inf:
            self.summits.append(plan)

    def _shaken(self, random: np.random.Generator) -> Mask:
        """The best plan, less some of its lanes, plus random routes of busy pairs worth up to the budget again."""
        pieces, cost = self.core.objective.routes.pieces, self.core.limits.cost
        plan = self.best & (random.random(len(cost)) < random.choice([0.7, 1.0]))
        most = cost[plan].sum() + random.uniform(0.2, 1.0) * self.core.limits.room[0]
        for piece in np.argsort(random.exponential(size=len(pieces.weight)) / pieces.weight)[:1000]:
            plan[pieces.segment[pieces.start[piece] : pieces.start[piece + 1]]] = True
            if cost[plan].sum() >= most:
                break
        return plan

    def _swapped(self) -> Mask:
        """Local search among the segments nearest to being added or dropped, and those on which good plans differ."""
        core, best = self.core, self.best
        density = LogitPlan(core.objective, best).gain / core.limits.scale
        near = np.any([plan != best for plan in sorted(self.summits, key=core.objective.value)[-4:]], axis=0)
        near[np.argsort(np.where(best, density, np.inf))[: min(WINDOW // 2, best.sum())]] = True
        near[np.argsort(np.where(best, np.inf, -density))[: WINDOW // 2]] = True
        window = core.narrowed(best, near)
        price = max(np.sort(density)[::-1][min(best.sum(), len(best) - 1)], 0.0) * window.limits.cost
        patience = float(np.clip(PATIENCE_PASSES * core.work, *PATIENCE_RANGE))
        found = tabu_search(LogitPlan(window.objective, best[near]), window.limits, price, patience, self.stop)
        return best if found is None else window.lanes(found)[core.segments]
