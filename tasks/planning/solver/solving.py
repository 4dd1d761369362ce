"""Solve for one budget, or for phases."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice, SolverOptions, Status, Utility
from laneplan.tasks.planning.solver.arrays import Mask
from laneplan.tasks.planning.solver.methods import best_plan, bound_on_any_plan, bounds_on_a_screen
from laneplan.tasks.planning.solver.model.core import BudgetedProblem
from laneplan.tasks.planning.solver.model.limits import limits_of
from laneplan.tasks.planning.solver.model.problem import Problem
from laneplan.tasks.planning.solver.model.projects import project_rule_of
from laneplan.tasks.planning.solver.scoring import scorer_within, switching_gain
from laneplan.tasks.planning.solver.search.branch_and_bound import SCREENED_GAP
from laneplan.tasks.planning.solver.search.screening import Screen, screen_of, widened
from laneplan.tasks.planning.solver.solution import BoundedPlan, Listener, Solution, check_bound
from laneplan.tasks.planning.solver.stopping import StoppingRule, stopping_rule

WIDENINGS = 2  # How often a screen is widened because the plan lies outside it.
SWITCHING_GAP = 0.1  # The relaxation of riders who switch leaves a gap that no wider screen closes.
OPTIMAL_GAP = 1e-9
ROUNDING = 5e-14  # Of an objective that is summed in two ways.


def solve(
    problem: Problem,
    budget: float,
    utility: Utility,
    options: SolverOptions | None = None,
    route_choice: RouteChoice | None = None,
    *,
    start: Iterable[int] | None = None,
    cancel: threading.Event | None = None,
    on_plan: Callable[[Solution], None] | None = None,
) -> Solution:
    """Find the best plan within a budget, and a bound on how much better any plan can be.

    Without a time limit, the same arguments give the same plan. It may be called on any thread. On
    the main thread, Ctrl-C gives the best plan so far.

    Parameters
    ----------
    problem
        The segments, routes and rules.
    budget
        The most to spend, in the unit of the segments' `cost`. Without that column it is kilometres.
    utility
        The utility of a run of lanes to a rider.
    options
        The method, the target gap and the time limit.
    route_choice
        Let riders change their route. By default, routes are fixed.
    start
        The segment ids of an earlier plan to search from. It need not keep this problem's rules.
    cancel
        Another thread can set this event. The best plan so far is then returned, as "interrupted".
    on_plan
        Is called, on the solving thread, with each plan that is better than those before it and
        with the bound proved so far.

    Returns
    -------
    Solution
        The plan, its objective and its bound.

    Raises
    ------
    InputError
        If the budget is negative, the must-build segments break a limit, the utility would
        overflow, `start` has an unknown id, or the method or MILP solver cannot take the problem.
    """
    phases = solve_phases(
        problem, [budget], utility, options, route_choice, start=start, cancel=cancel, on_plan=on_plan
    )
    return phases[0]


def solve_phases(
    problem: Problem,
    budgets: Sequence[float],
    utility: Utility,
    options: SolverOptions | None = None,
    route_choice: RouteChoice | None = None,
    *,
    start: Iterable[int] | None = None,
    cancel: threading.Event | None = None,
    on_plan: Callable[[Solution], None] | None = None,
) -> list[Solution]:
    """Find a plan for each of several rising budgets, each containing the one before.

    The last is the plan that `solve` gives, and each earlier one is the best part of the next.
    Must-builds are in the first. Districts' minimum shares bind the last alone. The minimum project
    length binds every phase, and also what each phase adds to the one before.

    Parameters
    ----------
    budgets
        What may be spent up to the end of each phase, counted from the start.
    problem, utility, options, route_choice, cancel
        As in `solve`. A time limit covers all phases.
    start, on_plan
        As in `solve`. They concern the last phase, which is solved first.

    Returns
    -------
    list of Solution
        In the order of the budgets. A phase's bound holds for any plan of its budget, so its gap
        includes the price of being a part of the next.

    Raises
    ------
    InputError
        If the budgets do not rise, and as in `solve`.
    """
    if not len(budgets) or any(later < earlier for earlier, later in pairwise(budgets)):
        remedy = "Give one or more, each counted from the start, such as 5, 10, 20."
        raise InputError("the phases' budgets have to rise", remedy)
    earlier_limits = [limits_of(problem, budget, shares=False) for budget in budgets[:-1]]
    limits = limits_of(problem, budgets[-1])
    start_lanes = None if start is None else problem.lanes(start)
    with stopping_rule(options, cancel) as stop, ThreadPoolExecutor(1) as beside:
        scribe = _Scribe(problem, utility, route_choice, stop)
        listener = None if on_plan is None else scribe.listener(budgets[-1], on_plan)
        whole = BudgetedProblem(problem, utility, limits, ~problem.never_build, project_rule_of(problem))
        screen = None
        if route_choice is None and stop.options.method == "ours":
            screen = screen_of(whole)
        if screen is not None:
            stop.is_screened = True
            whole = replace(whole, surrogate=screen.surrogate)
        earlier = [replace(whole, limits=phase_limits) for phase_limits in earlier_limits]
        bounds = None
        if screen is not None and problem.switches is None:
            # The earlier phases' bounds need no plan, so another thread finds them.
            bounds = beside.submit(bounds_on_a_screen, earlier, replace(stop))

        with stop.taking(_share_of_time(len(earlier))):
            found = best_plan(whole, route_choice, stop, start_lanes, listener)
            if screen is not None:
                whole, found = _widened_if_needed(screen, whole, found, scribe, listener)
        solutions = [scribe.solution(budgets[-1], found)]

        lanes = found.lanes
        for phase in reversed(range(len(earlier))):
            with stop.taking(_share_of_time(phase)):
                with stop.taking(0.6):
                    lanes = _best_part(replace(whole, limits=earlier_limits[phase]), lanes, route_choice, stop)
                if bounds is None:
                    bound = bound_on_any_plan(earlier[phase], route_choice, lanes, stop)
                else:
                    bound = bounds.result()[phase]
            solutions.insert(0, scribe.solution(budgets[phase], BoundedPlan(lanes, bound)))
    return solutions


def _widened_if_needed(
    screen: Screen,
    whole: BudgetedProblem,
    found: BoundedPlan,
    scribe: "_Scribe",
    listener: Listener | None,
) -> tuple[BudgetedProblem, BoundedPlan]:
    """Solve again on a wider screen, while the gap is wide because the plan lies where the screen overrates it."""
    for _ in range(WIDENINGS):
        if scribe.stop.stopped or not screen.overrates(found.lanes) or scribe.is_close_on_a_screen(found):
            break
        screen = widened(screen, whole, found.lanes)
        whole = replace(whole, surrogate=screen.surrogate)
        again = best_plan(whole, None, scribe.stop, found.lanes, listener)
        lanes = max(again.lanes, found.lanes, key=scribe.value)
        bounds = (plan.bound for plan in (again, found) if plan.bound is not None)
        found = BoundedPlan(lanes, min(bounds))
    return whole, found


def _share_of_time(phases_to_come: int) -> float:
    """A phase gets twice as much of the time left as each of those that are solved after it."""
    return 2 / (2 + phases_to_come)


def _best_part(budgeted: BudgetedProblem, later: Mask, route_choice: RouteChoice | None, stop: StoppingRule) -> Mask:
    """The lanes of an earlier phase, chosen from those of the next."""
    rule = budgeted.rule and budgeted.rule.before(later)
    part = replace(budgeted, allowed=later, rule=rule, is_earlier_phase=True)
    return best_plan(part, route_choice, stop).lanes


@dataclass
class _Scribe:
    """Turns what the methods find into solutions, with exact objectives."""

    problem: Problem
    utility: Utility
    route_choice: RouteChoice | None
    stop: StoppingRule

    def value(self, lanes: Mask) -> float:
        new = lanes & ~self.problem.existing
        on_routes = scorer_within(self.problem, self.utility, self.route_choice, new).value(lanes)
        return on_routes + switching_gain(self.problem, new)

    @cached_property
    def baseline(self) -> float:
        return self.value(self.problem.existing)

    def is_close_on_a_screen(self, found: BoundedPlan) -> bool:
        assert found.bound is not None
        gap = max(self.stop.options.gap, SCREENED_GAP if self.problem.switches is None else SWITCHING_GAP)
        return found.bound - self.value(found.lanes) <= gap * (found.bound - self.baseline)

    def listener(self, budget: float, on_plan: Callable[[Solution], None]) -> Listener:
        best = -np.inf

        def tell(found: BoundedPlan) -> None:
            nonlocal best
            solution = self.solution(budget, found)
            if solution.objective > best:
                best = solution.objective
                on_plan(solution)

        return tell

    def solution(self, budget: float, found: BoundedPlan) -> Solution:
        problem = self.problem
        new = found.lanes & ~problem.existing
        value = self.value(found.lanes)
        solvers = sorted(self.stop.solvers)
        solution = Solution(
            segment_ids=tuple(problem.segment_id[new].tolist()),
            cost=min(float(problem.cost[new].sum()), float(budget)),  # It can be over by rounding alone.
            length_km=round(float(problem.length_m[new].sum()) / 1000, 9),
            objective=value,
            baseline=self.baseline,
            upper_bound=self._checked(found.bound, value),
            method=self.stop.options.method,
            milp_solver=" and ".join(solvers) or None,
            milp_licence="; ".join(self.stop.solvers[name] for name in solvers) or None,
            status="heuristic",
            seconds=self.stop.seconds,
        )
        return replace(solution, status=self._status(solution.gain_gap))

    def _checked(self, bound: float | None, value: float) -> float | None:
        """The bound, or the plan's value where the two differ by rounding alone."""
        if bound is None:
            return None
        riders = float(self.problem.route_weight.sum())
        penalties = float(np.abs(self.problem.penalty).sum())
        magnitude = abs(value) + abs(self.baseline) + riders + penalties
        check_bound(bound, value, magnitude)
        return value if bound - value <= ROUNDING * magnitude else float(bound)

    def _status(self, gain_gap: float | None) -> Status:
        stop = self.stop
        if stop.interrupted:
            return "interrupted"
        if gain_gap is not None and gain_gap <= OPTIMAL_GAP:
            return "optimal"
        if gain_gap is not None and gain_gap <= stop.options.gap:
            return "within gap"
        if stop.ran_out:
            return "time limit"
        if gain_gap is None or stop.options.method in ("greedy", "gu-lag"):
            return "heuristic"
        return "work limit"
