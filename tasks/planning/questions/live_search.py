"""Answering one question after another on a model in memory: first roughly, then closely, each from the last plan."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from laneplan.models.answer import Answer, Comparison
from laneplan.models.errors import InputError
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.questions.live_model import LiveModel, cost_of
from laneplan.tasks.planning.scenarios.movers import riders_respond
from laneplan.tasks.planning.scenarios.problems import utility_and_logit
from laneplan.tasks.planning.scenarios.segment_rules import NO_SEGMENT_RULES, check_known

SKETCH_GAP = 0.03
QUICK_GAP = 0.01
FINAL_GAP = 0.001
EXPLAINING_S = 4.0
"""An explanation is waited for, so each of its searches is refined for at most this many seconds."""

REMEMBERED = 200
"""So many solutions are kept, so that a question that is asked again gets the same plan at once."""


class Cancelled(Exception):
    """A newer question has taken this one's place."""


@dataclass(frozen=True)
class Progress:
    """What a search knows so far. `gap` is that of the plan that is searched for."""

    plan_ids: Sequence[int]
    other_ids: Sequence[int] | None
    gap: float | None
    ends_a_stage: bool = False
    is_final: bool = False


Tell = Callable[[Progress], None]


class LiveSearch:
    """Remembers solutions for as long as the data stay the same.

    A `thorough` search is for a command: it goes straight for the scenario's own gap, and Ctrl-C ends it.
    """

    def __init__(self, *, thorough: bool = False) -> None:
        self._thorough = thorough
        self._solved: dict[str, tuple[solver.Solution, float]] = {}  # Each with the gap that was aimed at.
        self._last_ids: Sequence[int] = ()
        self._lock = threading.Lock()

    def run(self, model: LiveModel, scenario: Scenario, cancel: threading.Event, tell: Tell) -> None:
        """Call `tell` with each step of progress. Raises `Cancelled` once `cancel` is set."""
        if scenario.given_segments is None:
            self._find_plan(model, scenario, cancel, tell)
        else:
            self.rival(model, scenario, scenario.given_segments, cancel, tell)

    def alternatives(
        self,
        model: LiveModel,
        scenario: Scenario,
        segment_ids: Sequence[int],
        cancel: threading.Event | None = None,
        plan_ids: Sequence[int] | None = None,
    ) -> dict[str, Comparison | None]:
        """The best plans with these segments decided otherwise, each beside `plan_ids` or else the scenario's plan.

        "never_build" is there if the plan has some of them, and "must_build" if it lacks some. None is out of reach.
        """
        scenario = scenario.model_copy(update={"given_segments": None})
        if plan_ids is None:
            plan_ids = self._solve_briefly(model, scenario, cancel).segment_ids
        asked = set(model.buildable(segment_ids)["segment_id"])
        insisted = set(scenario.must_build_segments) - asked
        ruled_out = set(scenario.never_build_segments) - asked
        rules = {}
        if asked & set(plan_ids):
            rules["never_build"] = (insisted, ruled_out | asked)
        if asked - set(plan_ids):
            rules["must_build"] = (insisted | asked, ruled_out)
        found: dict[str, Comparison | None] = {}
        for rule, (must, never) in rules.items():
            ruled = scenario.model_copy(update={"must_build_segments": (*must,), "never_build_segments": (*never,)})
            try:
                other = self._solve_briefly(model, ruled, cancel, plan_ids)
                found[rule] = model.compare(other.segment_ids, plan_ids, scenario)
            except InputError:
                found[rule] = None
        return found

    def _find_plan(self, model: LiveModel, scenario: Scenario, cancel: threading.Event, tell: Tell) -> None:
        problem = model.problem(scenario)
        unruled = scenario.model_copy(update=NO_SEGMENT_RULES)
        unruled_problem = _unruled_problem(model, scenario, unruled)
        known = self._solved.get(_key(unruled)) if unruled_problem else None
        other_ids = known[0].segment_ids if known else None

        def tell_plan(solution: solver.Solution, *, ends_a_stage: bool = False, is_final: bool = False) -> None:
            self._last_ids = solution.segment_ids
            tell(Progress(solution.segment_ids, other_ids, solution.gain_gap, ends_a_stage, is_final))

        if riders_respond(model.inputs, scenario) and _key(scenario) not in self._solved:
            tell_plan(self._sketch(model, problem, scenario, cancel), ends_a_stage=True)
        tell_plan(self._solve(model, problem, scenario, QUICK_GAP, cancel, tell_plan), ends_a_stage=True)
        plan = self._solve(model, problem, scenario, FINAL_GAP, cancel, tell_plan)
        if unruled_problem:
            tell_plan(plan)
            other_ids = self._solve(model, unruled_problem, unruled, FINAL_GAP, cancel).segment_ids
        tell_plan(plan, ends_a_stage=True, is_final=True)

    def _last_plan(self, model: LiveModel) -> list[int]:
        """Without its crossings, if the model has none."""
        return model.inputs.among(self._last_ids)["segment_id"].to_list()

    def _sketch(
        self, model: LiveModel, problem: solver.Problem, scenario: Scenario, cancel: threading.Event
    ) -> solver.Solution:
        """A first plan, without a bound, for riders who keep the routes that they take under the last one."""
        assert problem.switches is not None
        last_ids = self._last_plan(model)
        slopes = problem.switches.slopes(problem.lanes(last_ids) & ~problem.existing)
        held = replace(problem, penalty=problem.penalty - slopes * ~problem.existing, switches=None)
        held.route_memo.update(problem.route_memo)
        options = scenario.solver.model_copy(update={"gap": SKETCH_GAP})
        utility, _ = utility_and_logit(model.inputs, scenario)
        found = solver.solve(held, scenario.limit, utility, options, start=last_ids or None, cancel=cancel)
        if found.status == "interrupted":
            raise Cancelled
        return replace(found, upper_bound=None)

    def rival(
        self,
        model: LiveModel,
        scenario: Scenario,
        given: Sequence[int],
        cancel: threading.Event | None = None,
        tell: Tell = lambda progress: None,
    ) -> solver.Solution:
        """The best plan at the cost of the `given` segments, under no rules."""
        check_known(model.inputs.items, given)
        at_its_cost = scenario.model_copy(update=budget_for(model, scenario, given))
        tell(Progress(given, None, None))

        def tell_rival(solution: solver.Solution, *, ends_a_stage: bool = False, is_final: bool = False) -> None:
            tell(Progress(given, solution.segment_ids, solution.gain_gap, ends_a_stage, is_final))

        start = model.buildable(given)["segment_id"].to_list()  # So the rival is never worse than the given plan.
        quick = self._solve(model, model.free_problem, at_its_cost, QUICK_GAP, cancel, tell_rival, start)
        tell_rival(quick, ends_a_stage=True)
        final = self._solve(model, model.free_problem, at_its_cost, FINAL_GAP, cancel, tell_rival)
        tell_rival(final, ends_a_stage=True, is_final=True)
        return final

    def _solve_briefly(
        self, model: LiveModel, scenario: Scenario, cancel: threading.Event | None, start: Sequence[int] | None = None
    ) -> solver.Solution:
        problem = model.problem(scenario)
        self._solve(model, problem, scenario, QUICK_GAP, cancel, start=start)
        return self._solve(model, problem, scenario, FINAL_GAP, cancel, most_s=EXPLAINING_S)

    def _solve(
        self,
        model: LiveModel,
        problem: solver.Problem,
        scenario: Scenario,
        gap: float,
        cancel: threading.Event | None,
        on_plan: Callable[[solver.Solution], None] | None = None,
        start: Sequence[int] | None = None,
        most_s: float | None = None,
    ) -> solver.Solution:
        if cancel and cancel.is_set():
            raise Cancelled
        if self._thorough:
            gap = 0.0
        gap = max(gap, scenario.solver.gap)
        key = _key(scenario)
        known, known_gap = self._solved.get(key, (None, math.inf))
        if known and known_gap <= gap:
            return known
        if known:
            start = known.segment_ids
        elif start is None:
            start = self._last_plan(model)

        def tell_if_better(found: solver.Solution) -> None:
            if on_plan and (known is None or found.objective > known.objective):
                on_plan(_best_of(known, found))

        options = scenario.solver.model_copy(
            update={"gap": gap, "time_limit_s": most_s or scenario.solver.time_limit_s}
        )
        utility, logit = utility_and_logit(model.inputs, scenario)
        found = solver.solve(
            problem, scenario.limit, utility, options, logit, start=start or None, cancel=cancel, on_plan=tell_if_better
        )
        if found.status == "interrupted":
            raise KeyboardInterrupt if self._thorough else Cancelled
        if most_s and found.status == "time limit":
            gap = known_gap
        return self._remember(key, found, gap)

    def _remember(self, key: str, found: solver.Solution, gap: float) -> solver.Solution:
        """Gives the best solution for this key, which another thread may have found meanwhile."""
        with self._lock:
            known, known_gap = self._solved.get(key, (None, math.inf))
            solution = _best_of(known, found)
            proved_gap = math.inf if solution.gain_gap is None else solution.gain_gap
            self._solved[key] = (solution, min(gap, known_gap, proved_gap))
            if len(self._solved) > REMEMBERED:
                del self._solved[next(iter(self._solved))]
        return solution


def answer_of(model: LiveModel, scenario: Scenario, progress: Progress, options: dict[str, Any]) -> Answer:
    """`options` are those of the question, which the answer completes so that they store its plan."""
    comparison = None
    if progress.other_ids is None:
        plan = model.scored(progress.plan_ids, scenario).figures
    else:
        comparison = model.compare(progress.plan_ids, progress.other_ids, scenario)
        plan = comparison.plan
    is_given = scenario.given_segments is not None
    options = options | {"given_segments": plan.segment_ids}
    if is_given:
        options |= budget_for(model, scenario, plan.segment_ids)
    unspent = max(scenario.limit - cost_of(model.buildable(plan.segment_ids), scenario), 0.0)
    return Answer(
        plan=plan,
        today=model.scored((), scenario).figures,
        projects=model.corridors(plan.segment_ids, scenario),
        comparison=comparison,
        gap=progress.gap and math.ceil(progress.gap * 10_000 - 1e-5) / 10_000,
        is_given=is_given,
        is_final=progress.is_final,
        ignored_km=model.ignored_km(progress.plan_ids if is_given else scenario.must_build_segments),
        currency=model.inputs.data.currency,
        covered_words=scenario.covered_words,
        options=options,
        riders_respond=riders_respond(model.inputs, scenario) or model.inputs.data.is_for_access(scenario),
        unspent_share=0.0 if is_given or not unspent else round(unspent / scenario.limit, 3),
    )


def budget_for(model: LiveModel, scenario: Scenario, segment_ids: Sequence[int]) -> dict[str, float]:
    """The option for a budget that just pays for these segments: to the metre, or to one unit of money."""
    cost = cost_of(model.buildable(segment_ids), scenario)
    if scenario.in_money:
        return {"budget": float(math.ceil(cost))}
    return {"budget_km": math.ceil(cost * 1000) / 1000}


def _unruled_problem(model: LiveModel, scenario: Scenario, unruled: Scenario) -> solver.Problem | None:
    """None if there are no rules for single segments, or no plan without them."""
    if scenario == unruled:
        return None
    try:
        return model.problem(unruled)
    except InputError:
        return None


def _key(scenario: Scenario) -> str:
    """Equal for scenarios that have the same best plan."""
    rules = {
        rule: tuple(sorted(set(getattr(scenario, rule)))) for rule in ("must_build_segments", "never_build_segments")
    }
    return scenario.model_copy(update=rules).model_dump_json(exclude={"phases"})


def _best_of(known: solver.Solution | None, found: solver.Solution) -> solver.Solution:
    """The better plan with the tighter bound. Of equal plans, the one that the planner has seen."""
    if known is None:
        return found
    better = max(known, found, key=lambda solution: solution.objective)
    bounds = [solution.upper_bound for solution in (known, found) if solution.upper_bound is not None]
    return replace(better, upper_bound=min(bounds, default=None))
