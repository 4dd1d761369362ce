"""The search for riders who switch routes (`model/switches.py`).

1. The relaxation builds segments in part. Its duals for today's routes and for switching are balanced together,
   which gives the bound, and shows the segments that matter.
2. On those, the search *climbs*: with each rider held on the route that they take under a plan, the problem has fixed
   routes, and its best plan is no worse. Climbs start from the relaxation, from today, and from an earlier plan.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats, Mask
from laneplan.tasks.planning.solver.model.core import Core
from laneplan.tasks.planning.solver.model.limits import Limits
from laneplan.tasks.planning.solver.model.objective import Objective
from laneplan.tasks.planning.solver.model.switches import Switches
from laneplan.tasks.planning.solver.search.branch_and_bound import quick_search
from laneplan.tasks.planning.solver.search.dual_bound import DualBound
from laneplan.tasks.planning.solver.search.knapsack import price_of, relax_knapsack
from laneplan.tasks.planning.solver.search.switching_bound import SwitchingBound
from laneplan.tasks.planning.solver.solution import BoundedPlan, Listener
from laneplan.tasks.planning.solver.stopping import StoppingRule

STEPS = 120
HURRIED_STEPS = 40
HURRIED_GAP = 0.01  # A search that may end this far from the best takes the fewer steps, and climbs once.
STRIDES = (0.5, 0.01)  # Of the tolls, in the first step and in the last.
PACE = 0.15  # How far a segment's share moves for a surplus as large as its price.
STEPS_A_SWEEP = 4
NEAR_ITS_PRICE = 0.3
CLIMB_ROUNDS = 6
CLIMB_WORK = 3e6
MOST_RESTARTS = 12
RESTART_WORK = 1e5  # So only small problems have many.
RESTART_FLIPS = 0.3
ENUMERATED_SEGMENTS = 10

FixedRouteSearch = Callable[[Core[Objective], Mask | None], BoundedPlan]


@dataclass(frozen=True)
class _Relaxation:
    bound: float
    built: Floats  # The share of each segment.
    base: float  # With `duals`, the switching part of the bound.
    duals: Floats
    is_near: Mask  # The segments that a good plan may have.


def switching_search(
    core: Core[Objective],
    switches: Switches,
    search: FixedRouteSearch,
    stop: StoppingRule,
    start: Mask | None,
    listener: Listener | None,
    *,
    hurried: bool = False,
) -> BoundedPlan:
    """`switches` and `start` are over the core's segments. `search` is the method for the last climb.

    A `hurried` search takes as few steps as one for a wide gap does.
    """
    if len(core) <= ENUMERATED_SEGMENTS:
        return best_of_all(core, switches, search)
    is_hurried = hurried or stop.options.gap >= HURRIED_GAP
    with stop.taking(0.4):
        relaxation = relaxed(core, switches, HURRIED_STEPS if is_hurried else STEPS, stop)
    # Shares and shortest projects can call for any segment, so only a search of the whole core is sure to keep them.
    whole = quick_search(with_duals(core, relaxation.duals), stop, start, most_work=max(CLIMB_WORK, 4 * core.work))
    bound = min(relaxation.bound, relaxation.base + (np.inf if whole.bound is None else whole.bound))
    first = whole.lanes[core.segments]

    near = relaxation.is_near | first
    if start is not None:
        near |= start
    today = core.objective.value(core.nothing())
    climber = _Climber(core.narrowed(core.nothing(), near), switches.narrowed(core.nothing(), near), stop, today)
    climber.on_plan = lambda lanes: listener and listener(BoundedPlan(lanes, bound))
    climber.offer(first[near])
    if start is not None and core.allows(start):
        climber.offer(start[near])
    climber.climb(climber.best)
    if not is_hurried:
        restarts = min(MOST_RESTARTS, int(RESTART_WORK / (climber.core.work + 1)))
        for shares in (relaxation.built, np.sqrt(relaxation.built), core.nothing()):
            # In a large problem a climb takes long, and from this near the bound it seldom gains anything.
            if restarts > 1 or not climber.is_within(HURRIED_GAP, bound):
                climber.climb(shares[near])
        climber.climb_from_near_by(restarts)
        climber.climb(climber.best, search)
    return BoundedPlan(climber.core.lanes(climber.best), bound)


def relaxed(core: Core[Objective], switches: Switches, steps: int, stop: StoppingRule) -> _Relaxation:
    """A primal-dual method: the shares follow the duals, and the tolls follow the shares."""
    limits = core.limits
    cover = core.objective.covered()
    fixed = DualBound(cover, cover.flows())
    switching = SwitchingBound(switches)
    built: Floats = np.zeros(len(core))
    mean_built = np.zeros(len(core))
    price: Floats = np.zeros(len(core))
    best = None
    for number, stride in enumerate(np.geomspace(*STRIDES, steps)):
        switching.step(built, stride)
        stop.work += switching.work
        duals = fixed.duals + switching.duals
        knapsack = relax_knapsack(limits, duals, price)
        if knapsack is None:
            break
        price = price_of(limits, knapsack.multipliers)
        bound = fixed.base + switching.base + knapsack.bound
        to_repay = np.maximum(price, 0) + np.maximum(-core.objective.linear, 0)
        rate = to_repay.sum() / limits.scale.sum() or np.abs(duals).sum() / limits.scale.sum() or 1.0
        surplus = (duals - price) / (rate * limits.scale)
        # The budget's own price is left to `_within_budget`, so that the shares spend all that is worth spending.
        of_budget = knapsack.multipliers[0] * limits.cost / (rate * limits.scale)
        built = _within_budget(built + PACE * (surplus + of_budget), limits)
        mean_built += (built - mean_built) * 4 / (number + 4)
        if best is None or bound < best.bound:
            best = _Relaxation(bound, mean_built, switching.base, switching.duals, surplus > -NEAR_ITS_PRICE)
        if stop.stopped:
            break
        if number % STEPS_A_SWEEP == 0:
            stop.work += fixed.sweep(price - switching.duals, limits.scale, 0)
            fixed.recount()
    if best is None:  # No plan keeps the limits, which the search of the whole core goes on to explain.
        return _Relaxation(np.inf, built, switching.base, switching.duals, core.everything())
    return replace(best, is_near=best.is_near | (mean_built > 0.01))


def _within_budget(shares: Floats, limits: Limits) -> Floats:
    """The nearest shares from 0 to 1 that the budget pays for. They fall alike until it does."""
    positive = np.flatnonzero(shares > 0)
    share = shares[positive]
    cost = limits.cost[positive]
    slope = cost / limits.scale[positive]

    def spent(fall: float) -> float:
        return float(((share - fall * slope).clip(0, 1) * cost).sum())  # A dot product would wake the BLAS's threads.

    low = high = 0.0
    if spent(0.0) > limits.room[0]:
        high = float((share / slope.clip(1e-9)).max())
        for _ in range(30):
            fall = (low + high) / 2
            low, high = (fall, high) if spent(fall) > limits.room[0] else (low, fall)
    return (shares - high * limits.cost / limits.scale).clip(0, 1)


def with_duals(core: Core[Objective], duals: Floats) -> Core[Objective]:
    return replace(core, objective=replace(core.objective, linear=core.objective.linear + duals))


def best_of_all(core: Core[Objective], switches: Switches, search: FixedRouteSearch) -> BoundedPlan:
    numbers = np.arange(1 << len(core))
    plans = [plan for plan in (numbers[:, None] >> np.arange(len(core)) & 1).astype(np.bool_) if core.allows(plan)]
    if not plans:
        return search(core, None)  # It says which rule cannot be kept.
    values = [core.objective.value(plan) + switches.value(plan) for plan in plans]
    return BoundedPlan(core.lanes(plans[int(np.argmax(values))]), max(values))


class _Climber:
    """Keeps the best plan of several climbs."""

    def __init__(self, core: Core[Objective], switches: Switches, stop: StoppingRule, today: float):
        self.core = core
        self._today = today
        self.best = core.nothing()
        self.best_value = -np.inf
        self.on_plan: Callable[[Mask], object] = lambda lanes: None
        self._switches = switches
        self._stop = stop

    def offer(self, plan: Mask) -> float:
        """Keep an allowed plan if it is the best so far. Returns its value."""
        value = self.core.objective.value(plan) + self._switches.value(plan)
        if value > self.best_value:
            self.best = plan
            self.best_value = value
            self.on_plan(self.core.lanes(plan))
        return value

    def is_within(self, gap: float, bound: float) -> bool:
        """Whether the best plan lacks at most this share of what the bound adds to today's value."""
        return bound - self.best_value <= gap * (bound - self._today)

    def climb_from_near_by(self, restarts: int) -> None:
        """From the best plan with a random part of it exchanged for other segments."""
        random = np.random.default_rng(0)
        for _ in range(restarts):
            is_flipped = random.random(len(self.best)) < RESTART_FLIPS
            self.climb((self.best ^ is_flipped).astype(np.float64))

    def climb(self, shares: Floats | Mask, search: FixedRouteSearch | None = None) -> None:
        height = -np.inf
        plan = shares.astype(np.bool_) if shares.dtype == np.bool_ and shares.any() else None
        for _ in range(CLIMB_ROUNDS):
            if self._stop.stopped:
                return
            held = with_duals(self.core, self._switches.slopes(shares))
            found = search(held, plan) if search else quick_search(held, self._stop, plan, most_work=CLIMB_WORK)
            shares = plan = found.lanes[self.core.segments]
            last_height, height = height, self.offer(plan)
            if search or height - last_height <= 1e-3 * abs(height - self.core.objective.bare):
                return
