"""Hand a budgeted problem to the method that the options name."""

from functools import partial

import numpy as np

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice
from laneplan.tasks.planning.solver.arrays import Mask
from laneplan.tasks.planning.solver.logit.bound import chord_bound
from laneplan.tasks.planning.solver.logit.incremental import LogitPlan
from laneplan.tasks.planning.solver.logit.milp import choice_milp
from laneplan.tasks.planning.solver.logit.objective import ChoiceObjective
from laneplan.tasks.planning.solver.logit.search import choice_core, choice_search
from laneplan.tasks.planning.solver.milp.fixed_routes import milp
from laneplan.tasks.planning.solver.model.bundles import Bundles
from laneplan.tasks.planning.solver.model.core import BudgetedProblem, Core
from laneplan.tasks.planning.solver.model.incremental import FixedRoutePlan, IncrementalPlan
from laneplan.tasks.planning.solver.search.all_or_nothing import bundle_search
from laneplan.tasks.planning.solver.search.baselines import greedy, gu_lag
from laneplan.tasks.planning.solver.search.branch_and_bound import (
    FEW_SEGMENTS,
    branch_and_bound,
    quick_search,
    root_bounds,
)
from laneplan.tasks.planning.solver.search.moves import without_waste
from laneplan.tasks.planning.solver.search.switching import switching_search
from laneplan.tasks.planning.solver.solution import BoundedPlan, Listener
from laneplan.tasks.planning.solver.stopping import StoppingRule

PHASE_WORK = 2e6


def best_plan(
    budgeted: BudgetedProblem,
    route_choice: RouteChoice | None,
    stop: StoppingRule,
    start: Mask | None = None,
    listener: Listener | None = None,
) -> BoundedPlan:
    """The method's plan, less any segment that adds nothing. `start` has the lanes of an earlier plan."""
    method = stop.options.method
    core: Core = budgeted.fixed_core() if route_choice is None else choice_core(budgeted, route_choice)
    first = None if start is None else start[core.segments]
    if budgeted.problem.switches is not None:
        undecided = core.lanes(core.everything()) & ~core.settled
        switches = budgeted.problem.switches.narrowed(core.settled, undecided)
        if isinstance(switches, Bundles):
            return bundle_search(core, switches, stop, first, listener)
        search = partial(_on_fixed_routes, budgeted, stop)
        return switching_search(core, switches, search, stop, first, listener, hurried=budgeted.is_earlier_phase)
    if route_choice is None:
        return _on_fixed_routes(budgeted, stop, core, first, listener)
    if method == "greedy":
        found = BoundedPlan(core.lanes(greedy(core, _incremental(core, core.nothing()), stop)), None)
    elif method == "milp":
        found = choice_milp(core, route_choice.points, stop)
    elif method == "gu-lag":
        raise InputError("GU-Lag needs fixed routes", "Use the default method, or --method milp.")
    else:
        found = choice_search(budgeted, core, route_choice, stop, first, listener)
    return _without_waste(core, found)


def _on_fixed_routes(
    budgeted: BudgetedProblem, stop: StoppingRule, core: Core, first: Mask | None, listener: Listener | None = None
) -> BoundedPlan:
    method = stop.options.method
    if method == "greedy":
        found = BoundedPlan(core.lanes(greedy(core, _incremental(core, core.nothing()), stop)), None)
    elif method == "milp":
        found = milp(core, stop, first)
    elif method == "gu-lag":
        found = gu_lag(core, stop)
    elif (budgeted.is_earlier_phase or budgeted.problem.switches) and _is_hard_to_prove(budgeted, core):
        found = quick_search(core, stop, first, least_work=PHASE_WORK)
    else:
        found = branch_and_bound(core, stop, first, listener)
    return _without_waste(core, found)


def _without_waste(core: Core, found: BoundedPlan) -> BoundedPlan:
    chosen = core.narrowed(core.nothing(), found.lanes[core.segments])
    plan = _incremental(chosen, chosen.everything())
    without_waste(chosen, plan)
    return BoundedPlan(chosen.lanes(plan.built), found.bound)


def bound_on_any_plan(
    budgeted: BudgetedProblem,
    route_choice: RouteChoice | None,
    lanes: Mask,
    stop: StoppingRule,
) -> float | None:
    """A bound that takes little work, if the method has one. `lanes` is a good plan."""
    if route_choice is not None:
        return chord_bound(budgeted, route_choice, lanes, stop)
    if stop.options.method == "greedy" or budgeted.problem.switches is not None:
        return None
    core = budgeted.fixed_core()
    return quick_search(core, stop, lanes[core.segments]).bound


def bounds_on_a_screen(phases: list[BudgetedProblem], stop: StoppingRule) -> list[float]:
    """Bounds for problems that differ in their budgets alone, which rise."""
    if not phases:
        return []
    largest = phases[-1]
    core = largest.fixed_core()
    rooms = []
    for phase in phases:
        room = core.limits.room.copy()
        room[0] -= largest.limits.room[0] - phase.limits.room[0]
        rooms.append(np.maximum(room, 0.0))
    return root_bounds(core, rooms, stop)


def _is_hard_to_prove(budgeted: BudgetedProblem, core: Core) -> bool:
    """The own proof of an earlier phase or of a climb is not reported, so it is sought only where that is cheap."""
    return len(core) > FEW_SEGMENTS and (budgeted.rule is not None or budgeted.surrogate is not None)


def _incremental(core: Core, built: Mask) -> IncrementalPlan:
    if isinstance(core.objective, ChoiceObjective):
        return LogitPlan(core.objective, built)
    return FixedRoutePlan(core.objective, built)
