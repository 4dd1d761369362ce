"""Solve for one budget, or for phases."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice, SolverOptions, Status, Utility
from laneplan.tasks.planning.arrays import Mask
from laneplan.tasks.planning.choice.incremental import LogitPlan
from laneplan.tasks.planning.choice.logit import ChoiceObjective
from laneplan.tasks.planning.choice.milp import choice_milp
from laneplan.tasks.planning.choice.search import choice_bound, choice_core, choice_search
from laneplan.tasks.planning.milp.fixed_routes import any_allowed_plan, milp
from laneplan.tasks.planning.model.core import BudgetedProblem, Core
from laneplan.tasks.planning.model.incremental import FixedRoutePlan, IncrementalPlan
from laneplan.tasks.planning.model.limits import limits_of
from laneplan.tasks.planning.model.problem import Problem
from laneplan.tasks.planning.scoring import scorer
from laneplan.tasks.planning.search.baselines import greedy, gu_lag
from laneplan.tasks.planning.search.branch_and_bound import quick_search, search
from laneplan.tasks.planning.search.projects import Projects, surroundings
from laneplan.tasks.planning.solution import BoundedPlan, Solution
from laneplan.tasks.planning.stopping import StoppingRule, stopping_rule


def solve(
    problem: Problem,
    budget: float,
    utility: Utility,
    options: SolverOptions | None = None,
    route_choice: RouteChoice | None = None,
) -> Solution:
    """The best plan whose cost is within the budget. Ctrl-C, or the time limit, gives the best one so far."""
    return solve_phases(problem, [budget], utility, options, route_choice)[0]


def solve_phases(
    problem: Problem,
    budgets: Sequence[float],
    utility: Utility,
    options: SolverOptions | None = None,
    route_choice: RouteChoice | None = None,
) -> list[Solution]:
    """A plan for each of the rising budgets, each containing the one before. Must-builds are in the first.

    The last is the plan that `solve` gives, and each earlier one is the best part of the next. A phase's bound holds
    for any plan of its budget, so its gap includes the price of the nesting.
    """
    if not len(budgets) or any(later < earlier for earlier, later in pairwise(budgets)):
        remedy = "Give one or more, each counted from the start, such as 5, 10, 20."
        raise InputError("the phases' budgets have to rise", remedy)
    phases = [BudgetedProblem(problem, utility, limits_of(problem, budget), ~problem.never_build) for budget in budgets]
    solutions: list[Solution] = []
    with stopping_rule(options) as stop:
        within = None
        for left, budgeted in reversed(list(enumerate(phases))):
            with stop.taking(1 / (1 + left / 2)):
                found = _phase(budgeted, within, route_choice, stop)
            solutions.insert(0, _solution(budgeted, budgets[left], found, route_choice, stop))
            within = found.lanes
    return solutions


def _phase(
    budgeted: BudgetedProblem, within: Mask | None, route_choice: RouteChoice | None, stop: StoppingRule
) -> BoundedPlan:
    if within is None:
        return _plan(budgeted, route_choice, stop)
    if stop.options.method != "greedy" and route_choice is None:
        with stop.taking(0.5):
            bound = quick_search(budgeted.fixed_core(), stop).bound
        return BoundedPlan(_plan(replace(budgeted, allowed=within), None, stop).lanes, bound)
    lanes = _plan(replace(budgeted, allowed=within), route_choice, stop).lanes
    return BoundedPlan(lanes, None) if route_choice is None else choice_bound(budgeted, route_choice, lanes, stop)


def _plan(budgeted: BudgetedProblem, route_choice: RouteChoice | None, stop: StoppingRule) -> BoundedPlan:
    problem = budgeted.problem
    if not problem.min_project_m:
        return _by_method(budgeted, route_choice, stop)
    with stop.taking(0.7):
        found = _by_method(budgeted, route_choice, stop)
    starts = [found.lanes]
    if route_choice is not None and stop.options.method == "ours":  # Keeps it as good as the fixed-route plan.
        starts.append(_plan(budgeted, None, stop).lanes)
    nearby = replace(budgeted, allowed=budgeted.allowed & surroundings(problem, starts[0] | starts[-1]))
    core = nearby.core(scorer(problem, budgeted.utility, route_choice), ridden=nearby.allowed)
    plans = [Projects(problem, core, _walk(core, lanes[core.segments]), stop).reshape() for lanes in starts]
    return BoundedPlan(core.lanes(max(plans, key=core.objective.value)), found.bound)


def _by_method(budgeted: BudgetedProblem, route_choice: RouteChoice | None, stop: StoppingRule) -> BoundedPlan:
    method = stop.options.method
    if method == "greedy":
        core: Core = budgeted.fixed_core() if route_choice is None else choice_core(budgeted, route_choice)
        return BoundedPlan(
            core.lanes(greedy(_walk(core, any_allowed_plan(core.limits, stop)), core.limits, stop)), None
        )
    if route_choice is None:
        return {"ours": search, "milp": milp, "gu-lag": gu_lag}[method](budgeted.fixed_core(), stop)
    if method == "gu-lag":
        raise InputError("GU-Lag needs fixed routes", "Use the default method, or --method milp.")
    if method == "milp":
        return choice_milp(choice_core(budgeted, route_choice), route_choice.points, stop)
    return choice_search(budgeted, route_choice, stop)


def _walk(core: Core, built: Mask) -> IncrementalPlan:
    objective = core.objective
    return LogitPlan(objective, built) if isinstance(objective, ChoiceObjective) else FixedRoutePlan(objective, built)


def _solution(
    budgeted: BudgetedProblem, budget: float, found: BoundedPlan, route_choice: RouteChoice | None, stop: StoppingRule
) -> Solution:
    problem = budgeted.problem
    objective, new = scorer(problem, budgeted.utility, route_choice), found.lanes & ~problem.existing
    value = objective.value(found.lanes)
    solution = Solution(
        segment_ids=tuple(problem.segment_id[new].tolist()),
        cost=min(float(problem.cost[new].sum()), float(budget)),  # The sum can be over by rounding alone.
        length_km=round(float(problem.length_m[new].sum()) / 1000, 9),
        objective=value,
        baseline=objective.value(problem.existing),
        upper_bound=None if found.bound is None else max(float(found.bound), value),
        method=stop.options.method,
        milp_solver=" and ".join(sorted(stop.solvers)) or None,
        milp_licence="; ".join(licence for _, licence in sorted(stop.solvers.items())) or None,
        status="heuristic",
        seconds=stop.seconds,
    )
    return replace(solution, status=_status(solution, stop, reshaped=problem.min_project_m > 0))


def _status(solution: Solution, stop: StoppingRule, *, reshaped: bool) -> Status:
    gap = solution.gain_gap
    if stop.interrupted:
        return "interrupted"
    if gap is not None and min(gap, solution.gap or 0.0) <= 1e-9:
        return "optimal"
    if gap is not None and gap <= stop.options.gap:
        return "within gap"
    if stop.ran_out:
        return "time limit"
    return "heuristic" if gap is None or reshaped or solution.method in ("greedy", "gu-lag") else "work limit"
