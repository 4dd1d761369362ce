"""Solve for one budget, or for phases."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice, SolverOptions, Status, Utility
from laneplan.tasks.planning.arrays import Mask
from laneplan.tasks.planning.baselines import greedy, gu_lag
from laneplan.tasks.planning.choice.logit import ChoiceObjective
from laneplan.tasks.planning.choice.milp import choice_milp
from laneplan.tasks.planning.choice.search import choice_bound, choice_core, choice_search
from laneplan.tasks.planning.choice.walk import ChoiceWalk
from laneplan.tasks.planning.core import Core, Question
from laneplan.tasks.planning.effort import Effort, effort_for
from laneplan.tasks.planning.limits import limits_of
from laneplan.tasks.planning.milp import any_allowed_plan, milp
from laneplan.tasks.planning.problem import Problem
from laneplan.tasks.planning.projects import Projects, surroundings
from laneplan.tasks.planning.scoring import scorer
from laneplan.tasks.planning.search import quick_search, search
from laneplan.tasks.planning.solution import Found, Solution
from laneplan.tasks.planning.walk import FixedWalk, Walk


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
    questions = [Question(problem, utility, limits_of(problem, budget), ~problem.never_build) for budget in budgets]
    solutions: list[Solution] = []
    with effort_for(options) as effort:
        within = None
        for left, question in reversed(list(enumerate(questions))):
            with effort.taking(1 / (1 + left / 2)):
                found = _phase(question, within, route_choice, effort)
            solutions.insert(0, _solution(question, budgets[left], found, route_choice, effort))
            within = found.lanes
    return solutions


def _phase(question: Question, within: Mask | None, route_choice: RouteChoice | None, effort: Effort) -> Found:
    if within is None:
        return _plan(question, route_choice, effort)
    if effort.options.method != "greedy" and route_choice is None:
        with effort.taking(0.5):
            bound = quick_search(question.fixed_core(), effort).bound
        return Found(_plan(replace(question, allowed=within), None, effort).lanes, bound)
    lanes = _plan(replace(question, allowed=within), route_choice, effort).lanes
    return Found(lanes, None) if route_choice is None else choice_bound(question, route_choice, lanes, effort)


def _plan(question: Question, route_choice: RouteChoice | None, effort: Effort) -> Found:
    problem = question.problem
    if not problem.min_project_m:
        return _by_method(question, route_choice, effort)
    with effort.taking(0.7):
        found = _by_method(question, route_choice, effort)
    starts = [found.lanes]
    if route_choice is not None and effort.options.method == "ours":  # Keeps it as good as the fixed-route plan.
        starts.append(_plan(question, None, effort).lanes)
    nearby = replace(question, allowed=question.allowed & surroundings(problem, starts[0] | starts[-1]))
    core = nearby.core(scorer(problem, question.utility, route_choice), ridden=nearby.allowed)
    plans = [Projects(problem, core, _walk(core, lanes[core.segments]), effort).reshape() for lanes in starts]
    return Found(core.lanes(max(plans, key=core.objective.value)), found.bound)


def _by_method(question: Question, route_choice: RouteChoice | None, effort: Effort) -> Found:
    method = effort.options.method
    if method == "greedy":
        core: Core = question.fixed_core() if route_choice is None else choice_core(question, route_choice)
        return Found(core.lanes(greedy(_walk(core, any_allowed_plan(core.limits, effort)), core.limits, effort)), None)
    if route_choice is None:
        return {"ours": search, "milp": milp, "gu-lag": gu_lag}[method](question.fixed_core(), effort)
    if method == "gu-lag":
        raise InputError("GU-Lag needs fixed routes", "Use the default method, or --method milp.")
    if method == "milp":
        return choice_milp(choice_core(question, route_choice), route_choice.points, effort)
    return choice_search(question, route_choice, effort)


def _walk(core: Core, built: Mask) -> Walk:
    objective = core.objective
    return ChoiceWalk(objective, built) if isinstance(objective, ChoiceObjective) else FixedWalk(objective, built)


def _solution(
    question: Question, budget: float, found: Found, route_choice: RouteChoice | None, effort: Effort
) -> Solution:
    problem = question.problem
    objective, new = scorer(problem, question.utility, route_choice), found.lanes & ~problem.existing
    value = objective.value(found.lanes)
    solution = Solution(
        segment_ids=tuple(problem.segment_id[new].tolist()),
        cost=min(float(problem.cost[new].sum()), float(budget)),  # The sum can be over by rounding alone.
        length_km=round(float(problem.length_m[new].sum()) / 1000, 9),
        objective=value,
        baseline=objective.value(problem.existing),
        upper_bound=None if found.bound is None else max(float(found.bound), value),
        method=effort.options.method,
        milp_solver=" and ".join(sorted(effort.solvers)) or None,
        milp_licence="; ".join(licence for _, licence in sorted(effort.solvers.items())) or None,
        status="heuristic",
        seconds=effort.seconds,
    )
    return replace(solution, status=_status(solution, effort, reshaped=problem.min_project_m > 0))


def _status(solution: Solution, effort: Effort, *, reshaped: bool) -> Status:
    gap = solution.gain_gap
    if effort.interrupted:
        return "interrupted"
    if gap is not None and min(gap, solution.gap or 0.0) <= 1e-9:
        return "optimal"
    if gap is not None and gap <= effort.options.gap:
        return "within gap"
    if effort.ran_out:
        return "time limit"
    return "heuristic" if gap is None or reshaped or solution.method in ("greedy", "gu-lag") else "work limit"
