"""The search for demands that are met all or nothing (`model/bundles.py`).

1. The Lagrangian relaxation of riders who switch gives the bound, and shows the segments that matter.
2. Annealing finds the plan among those, and what is left of the budget is spent on any segments.
3. Annealing knows no minimum project length, and may miss a district's share. If its plan breaks such a rule, each
   segment gets its part of what that plan gains, and the search for fixed routes finds the best plan that keeps all.
"""

from dataclasses import replace

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats, Mask
from laneplan.tasks.planning.solver.model.bundles import Bundles
from laneplan.tasks.planning.solver.model.core import Core
from laneplan.tasks.planning.solver.model.limits import Limits
from laneplan.tasks.planning.solver.model.objective import Objective
from laneplan.tasks.planning.solver.search import switching
from laneplan.tasks.planning.solver.search.annealing import Annealer
from laneplan.tasks.planning.solver.search.branch_and_bound import quick_search
from laneplan.tasks.planning.solver.solution import BoundedPlan, Listener
from laneplan.tasks.planning.solver.stopping import StoppingRule

STEPS = 400
HURRIED_STEPS = 80
MOVES_A_SEGMENT = 1500
HURRIED_MOVES_A_SEGMENT = 150
LEAST_MOVES = 20_000
MOST_MOVES = 3_000_000
STAGES = 30
TEMPERATURES = (0.5, 0.02)  # The first and the last, in multiples of a segment's mean cost.
BUDGETS_BEFORE_RULES = (1.0, 0.85, 0.7, 0.5)  # Keeping a rule costs something, for which a smaller plan leaves room.


def bundle_search(
    core: Core[Objective], bundles: Bundles, stop: StoppingRule, start: Mask | None, listener: Listener | None
) -> BoundedPlan:
    """`bundles` and `start` are over the core's segments, which have no gain of their own."""
    if len(core) <= switching.ENUMERATED_SEGMENTS:
        found = switching.best_of_all(core, bundles, lambda same, first: quick_search(same, stop, first))
        return BoundedPlan(core.lanes(_without_waste(core, bundles, found.lanes[core.segments])), found.bound)
    is_hurried = stop.options.gap >= switching.HURRIED_GAP
    with stop.taking(0.3):
        relaxation = switching.relaxed(core, bundles, HURRIED_STEPS if is_hurried else STEPS, stop)
    bound = min(relaxation.bound, bundles.value(core.everything()))
    near = relaxation.is_near & bundles.attractive()
    if start is not None:
        near |= start
    moves = HURRIED_MOVES_A_SEGMENT if is_hurried else MOVES_A_SEGMENT
    rate = max(bound - bundles.value(core.nothing()), 1e-9) / max(core.limits.room[0], 1e-9)

    plans = [start] if start is not None and core.allows(start) else []
    for share in BUDGETS_BEFORE_RULES:
        room = core.limits.room.copy()
        room[0] *= share
        plan = _annealed(bundles, replace(core.limits, room=room), near, relaxation.built > 0.5, rate, moves, stop)
        if not core.allows(plan):
            held = switching.with_duals(core, _parts_of_gain(bundles, plan, core.limits) + 1e-3 * relaxation.duals)
            plan = quick_search(held, stop, None, most_work=switching.CLIMB_WORK).lanes[core.segments]
            plans.append(_without_waste(core, bundles, plan))
            moves = HURRIED_MOVES_A_SEGMENT
            if not stop.stopped:
                continue
        plans.append(plan)
        break
    found = BoundedPlan(core.lanes(max(plans, key=bundles.value)), bound)
    if listener:
        listener(found)
    return found


def _annealed(
    bundles: Bundles, limits: Limits, near: Mask, first: Mask, rate: float, moves_a_segment: int, stop: StoppingRule
) -> Mask:
    """`rate` is a guess at the gain for a unit of the budget."""
    nothing = np.zeros_like(near)
    price = np.full(len(limits.room), 0.01 * rate)
    price[0] = 0.5 * rate
    plan = nothing.copy()
    if near.any():
        annealer = Annealer(bundles.narrowed(nothing, near), limits.narrowed(nothing, near), price, first[near])
        moves = int(np.clip(moves_a_segment * near.sum(), LEAST_MOVES, MOST_MOVES))
        random = np.random.default_rng(0)
        for temperature in np.geomspace(*TEMPERATURES, STAGES) * limits.cost[near].mean():
            if stop.stopped:
                break
            annealer.run(moves // STAGES, temperature, random)
        best = annealer.best
        plan[near] = False if best is None else best
    return Annealer(bundles, limits, price, plan).tidied()


def _parts_of_gain(bundles: Bundles, plan: Mask, limits: Limits) -> Floats:
    """By segment: each demand that the plan meets, shared among its bundle's segments by their cost."""
    taken = bundles.taken(plan)
    weight = np.zeros(len(bundles.rider))
    weight[taken] = bundles.weight[bundles.rider[taken]]
    cost = limits.scale[bundles.segment]
    share = cost / np.bincount(bundles.alternative, cost, len(weight))[bundles.alternative]
    return np.bincount(bundles.segment, weight[bundles.alternative] * share, bundles.segments).astype(np.float64)


def _without_waste(core: Core[Objective], bundles: Bundles, plan: Mask) -> Mask:
    """The plan less each segment that neither a demand nor a rule needs."""
    kept = plan.copy()
    for segment in np.flatnonzero(plan & (bundles.slopes(plan) == 0)):
        kept[segment] = False
        kept[segment] = not core.allows(kept)
    return kept
