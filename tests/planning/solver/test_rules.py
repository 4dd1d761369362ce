"""All rules at once against brute force, and each rule's own cases."""

import math
import os
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice, SolverOptions, Utility
from laneplan.tasks.planning.solver import Problem, predicted_flows, solve, solve_phases
from laneplan.tasks.planning.solver.search import branch_and_bound, screening
from support.instances import CONVEX, NON_CONVEX, Instance, grid, mixed, street

pytestmark = pytest.mark.slow

SEEDS = int(os.environ.get("LANEPLAN_SEEDS", "50"))


def cases(utilities, route_choice=None, count=SEEDS):
    """Those that have an allowed plan, with its value. The others have to be refused."""
    for seed in range(count):
        instance = mixed(seed)
        budget = instance.budget([0.3, 0.6, 1.0][seed % 3])
        utility = utilities[seed % len(utilities)]
        optimum = instance.optimum(budget, utility, route_choice)
        if optimum is None:
            with pytest.raises(InputError, match="must-build"):
                solve(instance.problem(), budget, utility, route_choice=route_choice)
        else:
            yield seed, instance, budget, utility, optimum


def assert_no_waste(instance, budget, utility, solution):
    plan = set(solution.segment_ids)
    for segment in plan:
        if instance.allows(plan - {segment}, budget):
            assert instance.value(plan - {segment}, utility) < solution.objective - 1e-12


@pytest.mark.parametrize("options", [{}, {"method": "milp"}])
def test_each_plan_is_the_brute_force_optimum_and_wastes_nothing(options):
    for seed, instance, budget, utility, optimum in cases(CONVEX + NON_CONVEX):
        solution = solve(instance.problem(), budget, utility, SolverOptions(gap=0, **options))
        assert instance.allows(solution.segment_ids, budget), seed
        assert solution.objective == pytest.approx(optimum, abs=1e-7), seed
        assert solution.status == "optimal", seed
        assert_no_waste(instance, budget, utility, solution)


@pytest.mark.parametrize("tabu", [True, False])
def test_cuts_and_branching_prove_the_optimum_without_a_milp(monkeypatch, tabu):
    monkeypatch.setattr(branch_and_bound, "MILP_POSITIONS", -1)
    if not tabu:
        monkeypatch.setattr(branch_and_bound, "tabu_search", lambda *_: None)
    for seed, instance, budget, utility, optimum in cases(CONVEX):
        solution = solve(instance.problem(), budget, utility)
        assert instance.allows(solution.segment_ids, budget), seed
        assert solution.objective == pytest.approx(optimum, abs=1e-7), seed
        assert solution.upper_bound >= optimum - 1e-7, seed


@pytest.mark.parametrize("options", [{"method": "greedy"}, {"method": "gu-lag"}, {"time_limit_s": 1e-6}])
def test_heuristics_keep_all_rules_and_their_bounds_hold(options):
    for seed, instance, budget, utility, optimum in cases(CONVEX):
        solution = solve(instance.problem(), budget, utility, SolverOptions(**options))
        assert instance.allows(solution.segment_ids, budget), seed
        assert solution.upper_bound is None or solution.upper_bound >= optimum - 1e-7, seed
        assert_no_waste(instance, budget, utility, solution)


def test_a_screened_problem_keeps_all_rules_and_its_bound_holds(monkeypatch):
    monkeypatch.setattr(screening, "SCREENED_POSITIONS", 1)
    monkeypatch.setattr(screening, "SAMPLE_POSITIONS", 8)
    for seed, instance, budget, utility, optimum in cases(CONVEX):
        early_budget = (instance.budget(0) + budget) / 2
        early, solution = solve_phases(instance.problem(), [early_budget, budget], utility)
        assert early.upper_bound >= instance.optimum(early_budget, utility, shares=False) - 1e-7, seed
        assert instance.allows(solution.segment_ids, budget), seed
        assert solution.objective == pytest.approx(instance.value(solution.segment_ids, utility)), seed
        assert solution.objective == pytest.approx(optimum, abs=1e-7), seed
        assert solution.upper_bound >= optimum - 1e-7, seed


def test_under_route_choice_each_plan_is_the_brute_force_optimum():
    choice = RouteChoice(eta=3, objective="logsum")
    for seed, instance, budget, utility, optimum in cases(CONVEX, choice, SEEDS // 3):
        solution = solve(instance.problem(), budget, utility, route_choice=choice)
        assert instance.allows(solution.segment_ids, budget), seed
        assert solution.objective == pytest.approx(optimum, abs=1e-7), seed


def leaves_no_speck(instance, early, late):
    anchors = instance.marked("must_build")
    for group in instance.groups(set(late) - set(early)):
        is_anchored = any(group <= joined and joined & anchors for joined in instance.groups(group | anchors))
        if not (is_anchored or instance.is_project(group)):
            return False
    return True


def test_each_phase_is_the_best_part_of_the_next_that_leaves_no_speck():
    for seed, instance, budget, utility, _ in cases(CONVEX):
        first = instance.budget(0)
        budgets = [first + share * (budget - first) for share in (0.3, 0.6, 1)]
        phases = solve_phases(instance.problem(), budgets, utility)
        for limit, (early, late) in zip(budgets, pairwise(phases), strict=False):
            plans = instance.plans(limit, shares=False)
            parts = [plan for plan in plans if plan <= set(late.segment_ids)]
            parts = [plan for plan in parts if leaves_no_speck(instance, plan, late.segment_ids)]
            assert set(early.segment_ids) in parts, seed
            assert early.objective == pytest.approx(max(instance.value(plan, utility) for plan in parts)), seed
            assert early.upper_bound >= max(instance.value(plan, utility) for plan in plans) - 1e-7, seed


def patchy_town(seed, **rules):
    """Blocks of 20 to 65 m, a third of which have a lane."""
    town = grid(seed, side=7, pairs=60)
    existing = np.random.default_rng(seed).random(town.segments.height) < 0.35
    segments = town.segments.with_columns(pl.col("length_m") / 4, existing=existing)
    return Instance(segments, town.routes, min_project_m=150, **rules)


@pytest.mark.parametrize("close_gaps", [False, True])
def test_where_the_minimum_length_is_costly_it_enters_the_bound(monkeypatch, close_gaps):
    town = patchy_town(2, close_gaps=close_gaps)
    exact = solve(town.problem(), 0.6, Utility(), SolverOptions(method="milp", gap=0))
    monkeypatch.setattr(branch_and_bound, "MILP_POSITIONS", -1)
    solution = solve(town.problem(), 0.6, Utility())
    assert town.allows(solution.segment_ids, 0.6)
    assert solution.objective == pytest.approx(exact.objective, rel=1e-3)
    assert solution.upper_bound >= exact.objective * (1 - 1e-9)
    assert solution.gain_gap < 0.01


def test_a_project_grows_over_an_unridden_segment_unless_gaps_are_closed():
    instance = street([200, 100, 200, 900], [[0], [2]], [5, 4])
    instance.min_project_m = 500
    assert solve(instance.problem(), 0.5, Utility()).segment_ids == (0, 1, 2)
    assert solve(instance.problem().with_rules(close_gaps=True), 0.5, Utility()).segment_ids == ()


@pytest.mark.parametrize(
    ("routes", "weights", "expected"),
    [
        ([[0, 1, 2, 3]], [1], (1, 2)),
        ([[0, 1, 2], [1, 2, 3]], [1, 1], ()),
        ([[0, 1, 2, 3], [1, 2]], [0, 1], ()),
        ([[0, 1, 1, 0]], [1], ()),
    ],
)
def test_a_short_group_is_built_only_where_riders_cross_it_between_lanes(routes, weights, expected):
    instance = street([300, 20, 30, 300], routes, weights, existing=[True, False, False, True])
    problem = instance.problem().with_rules(min_project_m=200)
    assert solve(problem, 1, Utility()).segment_ids == ()
    assert solve(problem.with_rules(close_gaps=True), 1, Utility()).segment_ids == expected


def quartered(town, **rules):
    quarter = (pl.col("from_node") % 12 // 6 + pl.col("from_node") // 72 * 2).cast(pl.String)
    limits = pl.DataFrame({"district": list("0123"), "cap": [math.inf] * 4, "min_share": [0.2] * 4})
    return Instance(town.segments.with_columns(district=quarter), town.routes, limits, **rules)


@pytest.mark.parametrize(("method", "least"), [("ours", 0.97), ("greedy", 0.8)])
def test_shares_for_all_districts_and_a_minimum_length_still_give_a_plan(method, least):
    town = quartered(grid(1, side=12, pairs=150), min_project_m=300)
    options = SolverOptions(method=method, gap=0.01)
    solution = solve(town.problem(), 5.0, Utility(), options)
    unruled = solve(town.problem().with_rules(min_project_m=0), 5.0, Utility(), SolverOptions(gap=0.01))
    assert town.allows(solution.segment_ids, 5.0)
    assert solution.objective > least * unruled.objective


def test_shares_bind_the_whole_plan_and_not_each_phase():
    instance = street([400, 400], [[0, 1]], must_build=[True, False], district=["north", "south"])
    instance.districts = pl.DataFrame({"district": ["south"], "cap": [math.inf], "min_share": [0.4]})
    phases = solve_phases(instance.problem(), [0.4, 0.8], Utility())
    assert [phase.segment_ids for phase in phases] == [(0,), (0, 1)]


def test_a_cap_on_a_column_enters_the_bound():
    town = grid(1, side=10, pairs=150)
    segments = town.segments.with_columns(lane_m=pl.col("length_m") * (pl.col("segment_id") % 3 > 0))
    capped = Instance(segments, town.routes, caps={"lane_m": 1000})
    solution = solve(capped.problem(), 6.0, Utility(), SolverOptions(gap=0.005))
    assert capped.allows(solution.segment_ids, 6.0)
    assert solution.gain_gap < 0.01
    assert solution.upper_bound < 0.9 * solve(town.problem(), 6.0, Utility()).objective


@pytest.mark.parametrize(
    ("caps", "words"),
    [
        ({"absent": 1}, "column absent is missing"),
        ({"signed": 1}, "row 2.*signed is not a number in range"),
        ({"lane_km": -1}, "cap on lane_km is -1"),
        ({"lane_km": math.nan}, "cap on lane_km is nan"),
        ({"lane_km": 0.05}, "must-build segments take 0.1, more than the cap on lane_km"),
    ],
)
def test_wrong_caps_are_explained(caps, words):
    instance = street([100, 100], [[0, 1]], must_build=[True, False], lane_km=[0.1, None], signed=[1, -1])
    with pytest.raises(InputError, match=words):
        solve(Problem.from_frames(instance.segments, instance.routes, caps=caps), 1, Utility())


def test_a_pivot_model_starts_from_the_observed_flows():
    instance = street([300, 500, 100], [[0], [1], [2]], [6, 4, 0])
    problem = Problem.from_frames(instance.segments, instance.routes.with_columns(od_id=0), pivot=True)
    choice = RouteChoice(objective="logsum")
    flows = predicted_flows(problem, [1, 2], Utility(alpha=1), choice)
    drawn = 4 * math.exp(2.5) / (6 + 4 * math.exp(2.5))
    assert flows["before"].to_list() == pytest.approx([6, 4, 0])
    assert flows["after"].to_list() == pytest.approx([10 * (1 - drawn), 10 * drawn, 0])
    assert solve(problem, 0.5, Utility(alpha=1), route_choice=choice).baseline == pytest.approx(0, abs=1e-12)
