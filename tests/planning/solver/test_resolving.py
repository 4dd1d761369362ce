"""Copies of a problem, starting plans, cancelling, and listening to a solve."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice, SolverOptions, Utility
from laneplan.tasks.planning.solver import Problem, arrays, drop_losses, evaluate, measures, solve, solve_phases
from laneplan.tasks.planning.solver.search import dual_bound, screening
from support.instances import CONVEX, Instance, grid, mixed, street

pytestmark = pytest.mark.slow


def test_copies_share_the_routes_and_solve_as_fresh_problems_do():
    town = grid(0, side=6, pairs=30)
    town.min_project_m = 300
    town.close_gaps = True
    problem = town.problem()
    plan = solve(problem, 2.0, Utility()).segment_ids
    weights = town.routes["weight"].reverse()
    copy = problem.with_rules(must_build=[0], never_build=plan[-2:]).with_weights(weights)
    ids = pl.col("segment_id")
    segments = town.segments.with_columns(must_build=ids == 0, never_build=ids.is_in(plan[-2:]))
    fresh = Instance(segments, town.routes.with_columns(weights), min_project_m=300, close_gaps=True).problem()
    assert copy.route_segments is problem.route_segments
    assert solve(copy, 2.0, Utility()).segment_ids == solve(fresh, 2.0, Utility()).segment_ids != plan
    assert solve(problem, 2.0, Utility()).segment_ids == plan


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda problem: problem.with_rules(must_build=[0], never_build=[0]), "both"),
        (lambda problem: problem.with_rules(must_build=[7]), "no segment 7"),
        (lambda problem: problem.with_rules(min_project_m=-1), "minimum project length"),
        (lambda problem: problem.with_weights([1, 2]), "2 weights for 1 routes"),
        (lambda problem: problem.with_weights([-1]), "weight is not a number in range"),
        (lambda problem: solve(problem, 1, Utility(), start=[7]), "no segment 7"),
    ],
)
def test_wrong_changes_are_explained(change, words):
    with pytest.raises(InputError, match=words):
        change(street([100], [[0]]).problem())


def test_routes_may_be_positions_and_are_then_not_copied():
    segments = street([100, 200, 300], []).segments.with_columns(segment_id=pl.Series([30, 10, 20]))
    lists = pl.Series("segment_positions", [[2, 0], [], [1]], pl.List(pl.Int32))
    problem = Problem.from_frames(segments, lists.to_frame().with_columns(weight=1.0))
    assert evaluate(problem, [30, 10], Utility(alpha=1)) == 1.5
    assert np.shares_memory(problem.route_segments, lists.explode(empty_as_null=False).to_numpy())
    for wrong in (3, -1, None, 2**40):
        routes = pl.DataFrame({"segment_positions": [[0], [1, wrong]], "weight": 1.0})
        with pytest.raises(InputError, match=f"row 2.*position {wrong}"):
            Problem.from_frames(segments, routes)


def test_any_start_leads_to_the_optimum():
    for seed in range(25):
        instance = mixed(seed)
        budget = instance.budget(0.5)
        utility = CONVEX[seed % len(CONVEX)]
        if (optimum := instance.optimum(budget, utility)) is not None:
            start = np.random.default_rng(seed).choice(list(instance.rows), 5)
            solution = solve(instance.problem(), budget, utility, start=start)
            assert instance.allows(solution.segment_ids, budget), seed
            assert solution.objective == pytest.approx(optimum, abs=1e-7), seed


@pytest.mark.parametrize("choice", [None, RouteChoice(objective="logsum")])
def test_an_allowed_start_is_never_lost_even_without_time(choice):
    problem = grid(2, side=6, pairs=30).problem()
    first = solve(problem, 2.0, Utility(), route_choice=choice)
    again = solve(problem, 2.0, Utility(), SolverOptions(time_limit_s=1e-6), choice, start=first.segment_ids)
    assert again.objective >= first.objective - 1e-9


def test_a_listener_hears_ever_better_plans_with_true_bounds():
    town = grid(3, side=10, pairs=150)
    heard = []
    final = solve(town.problem(), 6.0, Utility(alpha=1.1), SolverOptions(gap=0.01), start=[0, 1], on_plan=heard.append)
    assert len(heard) > 1
    assert all(early.objective < late.objective for early, late in pairwise(heard))
    assert all(town.allows(plan.segment_ids, 6.0) and plan.upper_bound >= final.objective for plan in heard)
    assert heard[-1].objective == pytest.approx(final.objective)


def test_another_thread_can_cancel_a_solve():
    town = grid(3, side=12, pairs=300)
    cancel = threading.Event()
    has_plan = threading.Event()

    def wait_to_be_cancelled(_):
        has_plan.set()
        cancel.wait(60)

    with ThreadPoolExecutor(1) as pool:
        options = SolverOptions(gap=0, time_limit_s=600)
        running = pool.submit(
            solve, town.problem(), 6.0, Utility(), options, cancel=cancel, on_plan=wait_to_be_cancelled
        )
        assert has_plan.wait(60)
        cancel.set()
        solution = running.result()
    assert solution.status == "interrupted"
    assert solution.segment_ids
    assert town.allows(solution.segment_ids, 6.0)


def test_the_ways_for_large_problems_give_what_the_plain_ones_do(monkeypatch):
    town = grid(5, side=10, pairs=300)
    existing = np.random.default_rng(0).random(town.segments.height) < 0.2
    town = Instance(town.segments.with_columns(existing=existing), town.routes, min_project_m=250, close_gaps=True)
    plain = solve(town.problem(), 3.0, Utility(), SolverOptions(gap=0.002))
    small = solve(town.problem(), 1.5, Utility(), SolverOptions(gap=0.01))
    plain_measures = measures(town.problem(), plain.segment_ids).model_dump()
    monkeypatch.setattr(arrays, "THREADED_POSITIONS", 5000)
    monkeypatch.setattr(dual_bound, "THREADED_POSITIONS", 2000)
    monkeypatch.setattr(dual_bound, "BLOCK", 8)
    monkeypatch.setattr(screening, "SCREENED_POSITIONS", 1)
    monkeypatch.setattr(screening, "SAMPLE_POSITIONS", 2000)
    problem = town.problem()
    first, large = solve_phases(problem, [1.5, 3.0], Utility(), SolverOptions(gap=0.002))
    groups = [large.segment_ids[:3], large.segment_ids[3:]]
    losses = [large.objective - town.value(set(large.segment_ids) - set(group), Utility()) for group in groups]
    assert drop_losses(problem, large.segment_ids, groups, Utility()) == pytest.approx(losses)
    assert first.upper_bound >= small.objective
    assert large.objective == pytest.approx(plain.objective, rel=2e-3)
    assert large.upper_bound >= plain.objective * (1 - 1e-12)
    assert large.gain_gap < 0.01
    assert measures(town.problem(), plain.segment_ids).model_dump() == pytest.approx(plain_measures)
