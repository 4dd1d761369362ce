"""Our method for route choice: fixed-route solves on the objective's slopes, then local search on its exact value."""

import os
from dataclasses import replace

import numpy as np

from laneplan.models.planning import RouteChoice
from laneplan.tasks.planning.arrays import Mask
from laneplan.tasks.planning.choice.logit import ChoiceObjective, choice_objective_of
from laneplan.tasks.planning.choice.walk import ChoiceWalk
from laneplan.tasks.planning.core import Core, Question
from laneplan.tasks.planning.effort import Effort
from laneplan.tasks.planning.search import quick_search, search
from laneplan.tasks.planning.solution import Found
from laneplan.tasks.planning.swaps import swap_search
from laneplan.tasks.planning.worth import is_convex

K = dict(rounds=8, pat=10, least=1e6, win=400, dbg=0, cycles=3, starts=3) | eval(os.environ.get("K", "{}"))

ENUMERATED_SEGMENTS, ENUMERATED_WORK = 12, 2e7
USEFUL_GAP = 0.25  # A bound that is further above the plan than this share of the possible gain is not reported.


def choice_core(question: Question, route_choice: RouteChoice) -> Core[ChoiceObjective]:
    objective = choice_objective_of(question.problem, question.utility, route_choice)
    return question.core(objective, question.problem.flows(objective.routes.pieces.weight) > 0)


def choice_search(question: Question, route_choice: RouteChoice, effort: Effort) -> Found:
    """The plan is never worse, by the exact objective, than the best one for the observed routes."""
    core = choice_core(question, route_choice)
    with effort.taking(0.3):
        fixed = search(question.fixed_core(), effort).lanes[core.segments]
    if len(core) <= ENUMERATED_SEGMENTS and core.work << len(core) <= ENUMERATED_WORK:
        best = _best_of_all(core, fixed)
        return Found(core.lanes(best), core.objective.value(best))
    with effort.taking(0.5):
        starts = [fixed, core.nothing(), ~core.nothing()][: K["starts"]]
        plans = [fixed, *(_follow_slopes(question, core, start, effort) for start in starts if not effort.stopped)]
    plans.sort(key=core.objective.value, reverse=True)
    best = plans[0]
    for _ in range(K["cycles"]):
        if effort.stopped:
            break
        swapped = _swapped(core, best, plans, effort)
        if K["dbg"]:
            print("swap", effort.seconds, core.objective.value(swapped))
        if core.objective.value(swapped) <= core.objective.value(best):
            break
        best = max(swapped, _follow_slopes(question, core, swapped, effort), key=core.objective.value)
    return choice_bound(question, route_choice, core.lanes(best), effort)


def choice_bound(question: Question, route_choice: RouteChoice, lanes: Mask, effort: Effort) -> Found:
    """The plan, with a bound if one can be proved that says something.

    A pair's log-sum is convex and submodular in its routes' utilities, so it lies below the plane through its chords
    along each route. That is a fixed-route objective. The paper's objective is never above the log-sum.
    """
    if effort.stopped:
        return Found(lanes, None)
    problem = question.problem
    objective = choice_objective_of(problem, question.utility, route_choice)
    sets, least = objective.sets, problem.existing | problem.must_build
    low = objective.utilities(least)
    rise = np.maximum(objective.utilities(least | question.allowed) - low, 1e-6)
    probability, logsum = sets.logit(low)
    with np.errstate(divide="ignore"):
        chord = np.logaddexp(np.log1p(-probability), low - logsum[sets.pair] + rise).clip(0, rise) / rise
    fixed = question.fixed_core(chord * sets.demand[sets.pair])
    start = replace(objective, logsum=True).value(least) - fixed.objective.value(fixed.nothing())
    value, floor = objective.value(lanes), objective.value(least)
    useful = floor + (value - floor) / (1 - USEFUL_GAP) + 1e-9 * abs(value)
    if K["dbg"]:
        print("bound", floor, value, start + fixed.objective.value(lanes[fixed.segments]))
    if not is_convex(objective.routes.pieces.shape) or start + fixed.objective.value(lanes[fixed.segments]) > useful:
        return Found(lanes, None)
    bound = start + (quick_search(fixed, effort).bound or 0.0)
    return Found(lanes, bound if bound <= useful else None)


def _best_of_all(core: Core[ChoiceObjective], fallback: Mask) -> Mask:
    """Visit every plan, one flip at a time."""
    walk = ChoiceWalk(core.objective, fallback)
    best, best_value = fallback, walk.value
    for step in range(1, 1 << len(core)):
        walk.flip((step & -step).bit_length() - 1)
        if walk.value > best_value + 1e-12 * abs(best_value) and core.limits.allow(walk.built):
            best, best_value = walk.built.copy(), walk.value
    return max(fallback, best, key=core.objective.value)


def _follow_slopes(question: Question, core: Core[ChoiceObjective], built: Mask, effort: Effort) -> Mask:
    """Solve with fixed routes, each weighted by the objective's slope at the last plan, for as long as that gains."""
    best, best_value = built, -np.inf
    for _ in range(K["rounds"]):
        weights = np.maximum(core.objective.slopes(best), 0.0)
        weights[weights < 1e-3 * core.objective.sets.demand[core.objective.sets.pair]] = 0.0
        built = quick_search(question.fixed_core(weights), effort).lanes[core.segments]
        value = core.objective.value(built)
        if K["dbg"]:
            print("slope", effort.seconds, value)
        if value <= best_value:
            break
        best, best_value = built, value
        if effort.stopped:
            break
    return best


def _swapped(core: Core[ChoiceObjective], best: Mask, others: list[Mask], effort: Effort) -> Mask:
    """Local search among the segments that are nearest to being added or dropped, or on which good plans differ."""
    density = ChoiceWalk(core.objective, best).gain / core.limits.scale
    near = np.any([plan != best for plan in others], axis=0)
    near[np.argsort(np.where(best, density, np.inf))[: min(K["win"] // 2, best.sum())]] = True
    near[np.argsort(np.where(best, np.inf, -density))[: K["win"] // 2]] = True
    window = core.narrowed(best, near)
    rate = np.sort(density)[::-1][min(best.sum(), len(best) - 1)]
    patience = max(K["pat"] * core.work, K["least"])
    found = swap_search(
        ChoiceWalk(window.objective, best[near]), window.limits, max(rate, 0) * window.limits.cost, patience, effort
    )
    return best if found is None else window.lanes(found)[core.segments]
