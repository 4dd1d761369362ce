import math
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import polars as pl
import pytest

from laneplan.models.errors import InputError, LaneplanError
from laneplan.models.planning import SolverOptions, Utility
from laneplan.tasks.planning.solver import evaluate, methods, read_instance, solve, solve_phases
from laneplan.tasks.planning.solver.milp import highs
from laneplan.tasks.planning.solver.search import branch_and_bound
from laneplan.tasks.planning.solver.search.node import Node
from support.instances import CONVEX, NON_CONVEX, Instance, grid, street, tangle

SEEDS = int(os.environ.get("LANEPLAN_SEEDS", "60"))
UTILITIES = CONVEX + NON_CONVEX
STEEP = Utility(alpha=1.3, saturation_km=math.inf)


def case(seed, utilities=UTILITIES, **rules):
    instance = tangle(seed, rules=seed % 7 > 0, **rules)
    return (
        instance,
        instance.budget([0.3, 0.0, 0.5, 1.0, 0.15, 0.7, 0.4][seed // 3 % 7]),
        utilities[seed % len(utilities)],
    )


def assert_sound(instance, budget, utility, solution, optimum):
    assert instance.allows(solution.segment_ids, budget)
    assert solution.cost == pytest.approx(instance.cost(solution.segment_ids))
    assert solution.objective == pytest.approx(instance.value(solution.segment_ids, utility), rel=1e-12, abs=1e-9)
    assert solution.baseline == pytest.approx(instance.value([], utility))
    assert solution.upper_bound is None or solution.upper_bound >= optimum - 1e-7 * (1 + abs(optimum))


@pytest.mark.parametrize("districts", [False, True])
@pytest.mark.parametrize("options", [{}, {"method": "milp", "solver": "gurobi"}, {"method": "milp", "solver": "highs"}])
def test_exact_methods_reach_the_brute_force_optimum(options, districts):
    for seed in range(SEEDS):
        instance, budget, utility = case(seed, districts=districts)
        optimum = instance.optimum(budget, utility)
        if optimum is None:
            with pytest.raises(InputError, match="must-build"):
                solve(instance.problem(), budget, utility, SolverOptions(gap=0, **options))
            continue
        solution = solve(instance.problem(), budget, utility, SolverOptions(gap=0, **options))
        assert_sound(instance, budget, utility, solution, optimum)
        assert solution.objective == pytest.approx(optimum, abs=1e-7), seed
        assert solution.status == "optimal", seed


@pytest.mark.slow
@pytest.mark.parametrize("districts", [False, True])
def test_branching_alone_proves_the_optimum(monkeypatch, districts):
    monkeypatch.setattr(branch_and_bound, "MILP_POSITIONS", -1)
    monkeypatch.setattr(branch_and_bound, "tabu_search", lambda *_: None)
    for seed in range(SEEDS):
        instance, budget, utility = case(seed, CONVEX, districts=districts)
        if (optimum := instance.optimum(budget, utility)) is not None:
            solution = solve(instance.problem(), budget, utility)
            assert_sound(instance, budget, utility, solution, optimum)
            assert solution.objective == pytest.approx(optimum, abs=1e-7), seed


@pytest.mark.parametrize("method", ["gu-lag", "greedy"])
def test_baselines_give_allowed_plans_and_true_bounds(method):
    for seed in range(SEEDS):
        instance, budget, utility = case(seed, CONVEX, districts=seed % 2)
        if (optimum := instance.optimum(budget, utility)) is not None:
            solution = solve(instance.problem(), budget, utility, SolverOptions(method=method))
            assert_sound(instance, budget, utility, solution, optimum)
            assert (solution.upper_bound is None) == (method == "greedy")


def test_greedy_takes_the_best_ratio_and_misses_the_long_run():
    instance = street([200] * 4, [[0, 1], [3]], [1, 1.5])
    utility = Utility(pair_bonus=10)
    assert 3 in solve(instance.problem(), 0.4, utility, SolverOptions(method="greedy")).segment_ids
    assert solve(instance.problem(), 0.4, utility).segment_ids == (0, 1)


@pytest.mark.parametrize(("seed", "utility"), list(enumerate([Utility(), STEEP, Utility(pair_bonus=2), NON_CONVEX[0]])))
def test_on_a_grid_ours_agrees_with_the_milp(seed, utility):
    problem = grid(seed, side=6, pairs=25).problem()
    exact = solve(problem, 3.0, utility, SolverOptions(method="milp", gap=0))
    ours, lagrangian = solve(problem, 3.0, utility), solve(problem, 3.0, Utility(), SolverOptions(method="gu-lag"))
    assert ours.objective == pytest.approx(exact.objective, rel=1e-4)
    assert ours.upper_bound >= exact.objective * (1 - 1e-9)
    assert solve(problem, 3.0, Utility()).upper_bound <= lagrangian.upper_bound * 1.001


def test_district_limits_enter_the_bound():
    town = grid(1, side=12, pairs=300)
    segments = town.segments.with_columns(district=(pl.col("from_node") // 48).cast(pl.String))
    limits = pl.DataFrame({"district": ["0", "1"], "cap": [None, 2.0], "min_share": [0.5, None]})
    ruled = Instance(segments, town.routes, limits)
    solution = solve(ruled.problem(), 12.0, Utility())
    assert ruled.allows(solution.segment_ids, 12.0)
    assert solution.gap < 0.005
    assert solution.upper_bound < 0.97 * solve(town.problem(), 12.0, Utility()).objective


def test_costs_that_fit_but_for_rounding_are_bought():
    solution = solve(street([100, 200], [[0, 1]]).problem(), 0.3, Utility())
    assert (solution.segment_ids, solution.cost, solution.length_km) == ((0, 1), 0.3, 0.3)


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_a_solvers_tolerance_does_not_break_the_budget(solver):
    problem = street([100] * 3, [[0, 1], [2]], cost=[1e6, 1e6 + 1e-4, 1.5e6]).problem()
    assert len(solve(problem, 2e6, Utility(), SolverOptions(method="milp", solver=solver)).segment_ids) == 1


@pytest.mark.parametrize("method", ["ours", "milp", "gu-lag", "greedy"])
@pytest.mark.parametrize("instance", [street([], []), street([100], []), street([100], [[0]], existing=[True])])
def test_with_nothing_to_decide_the_plan_is_empty(instance, method):
    solution = solve(instance.problem(), math.inf, Utility(), SolverOptions(method=method))
    assert (solution.segment_ids, solution.objective) == ((), solution.baseline)


def test_huge_but_finite_utilities_keep_the_optimum_and_the_bound():
    instance, utility = street([1000] * 12, [list(range(12)), [2, 3, 4]]), Utility(alpha=9, saturation_km=math.inf)
    solution, optimum = solve(instance.problem(), 3.0, utility), instance.optimum(3.0, utility)
    assert_sound(instance, 3.0, utility, solution, optimum)
    assert solution.objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("budget", "utility", "options", "words"),
    [
        (5, Utility(alpha=50, saturation_km=math.inf), {}, "overflow"),
        (0.05, Utility(), {}, "must-build segments cost 0.1, more than the budget"),
        (-1, Utility(), {}, "budget"),
        (math.nan, Utility(), {}, "budget"),
        (5, NON_CONVEX[0], {"method": "gu-lag"}, "convex"),
    ],
)
def test_impossible_requests_are_explained(budget, utility, options, words):
    problem = street([100, 30_000], [[0, 1]], must_build=[True, False]).problem()
    with pytest.raises(InputError, match=words):
        solve(problem, budget, utility, SolverOptions(**options))


def test_the_solver_and_its_licence_are_recorded_and_silent(capfd):
    small, large = grid(0, side=4, pairs=9).problem(), grid(0, side=10, pairs=110).problem()
    first = solve(small, 1.0, Utility(), SolverOptions(method="milp"))
    assert first.milp_solver == "gurobi"
    if "bundled" in first.milp_licence:
        assert solve(large, 99.0, Utility(), SolverOptions(method="milp")).milp_solver == "highs"
        with pytest.raises(InputError, match="--solver highs"):
            solve(large, 99.0, Utility(), SolverOptions(method="milp", solver="gurobi"))
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_the_same_input_gives_the_same_plan_on_any_thread():
    town = grid(3, side=10, pairs=150)
    first = solve(town.problem(), 6.0, Utility(alpha=1.1))
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(solve, town.problem(), 6.0, Utility(alpha=1.1)).result()
    assert (first.segment_ids, first.upper_bound) == (second.segment_ids, second.upper_bound)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ours", "milp", "gu-lag", "greedy"])
def test_a_time_limit_gives_an_allowed_plan_and_a_true_bound(method):
    town = grid(4, side=10, pairs=150)
    solution = solve(town.problem(), 6.0, Utility(), SolverOptions(method=method, time_limit_s=1e-6))
    assert solution.status == "time limit"
    assert_sound(town, 6.0, Utility(), solution, solve(town.problem(), 6.0, Utility()).objective)


def test_the_status_goes_by_the_gain_however_large_the_baseline():
    existing = [True, False, False, False, False]
    instance = street([15_000, 600, 500, 500, 100], [[0], [1], [2], [3], [4]], [1, 10, 10, 10, 30], existing=existing)
    utility = Utility(alpha=1.4, saturation_km=math.inf)
    best = solve(instance.problem(), 1.0, utility)
    assert (best.segment_ids, best.status) == ((2, 3), "optimal")
    hurried = solve(instance.problem(), 1.0, utility, SolverOptions(time_limit_s=1e-6))
    assert hurried.status == "time limit"
    assert hurried.upper_bound >= best.objective


def test_a_bound_below_its_own_plan_is_an_error(monkeypatch):
    problem = grid(0, side=5, pairs=20).problem()
    with monkeypatch.context() as patch:
        patch.setattr(
            methods, "branch_and_bound", lambda *given: branch_and_bound.branch_and_bound(*given)._replace(bound=1.0)
        )
        with pytest.raises(LaneplanError, match="proved a bound of 1,"):
            solve(problem, 2.0, Utility())
    relax = Node._relax
    monkeypatch.setattr(Node, "_relax", lambda node: 0.5 * relax(node))
    with pytest.raises(LaneplanError, match="proved a bound"):
        solve(problem, 2.0, Utility())


def test_auto_is_another_name_for_our_method():
    assert SolverOptions(method="auto") == SolverOptions()


@pytest.mark.slow
def test_ctrl_c_gives_the_best_plan_so_far(monkeypatch):
    town, tighten = grid(4, side=10, pairs=150), Node.tighten
    best = solve(town.problem(), 6.0, Utility()).objective

    def interrupted(node, stop, value):
        tighten(node, stop, value)
        if node.rounds == 2:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Node, "tighten", interrupted)
    solution = solve(town.problem(), 6.0, Utility())
    assert solution.status == "interrupted"
    assert solution.objective > 0.8 * best
    assert_sound(town, 6.0, Utility(), solution, best)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_stops_a_running_milp(monkeypatch):
    town, run_apart = grid(5, side=14, pairs=400), highs.run_apart
    timer = threading.Timer(1.0, os.kill, (os.getpid(), signal.SIGINT))
    monkeypatch.setattr(highs, "run_apart", lambda *arguments: timer.start() or run_apart(*arguments))
    solution = solve(town.problem(), 9.0, STEEP, SolverOptions(method="milp", solver="highs", time_limit_s=60))
    timer.join()
    assert solution.status == "interrupted"
    assert town.allows(solution.segment_ids, 9.0)


@pytest.mark.slow
def test_phases_are_nested_and_each_bound_holds_for_any_plan():
    for seed in range(SEEDS // 2):
        instance, _, utility = case(seed)
        budgets = [instance.budget(share) for share in (0.1, 0.3, 0.6)]
        phases = solve_phases(instance.problem(), budgets, utility)
        for budget, phase in zip(budgets, phases, strict=True):
            assert_sound(instance, budget, utility, phase, instance.optimum(budget, utility))
        assert all(set(early.segment_ids) <= set(late.segment_ids) for early, late in pairwise(phases))
        assert phases[-1].segment_ids == solve(instance.problem(), budgets[-1], utility).segment_ids


@pytest.mark.parametrize("budgets", [[], [2, 1]])
def test_phases_that_do_not_rise_are_refused(budgets):
    with pytest.raises(InputError, match="rise"):
        solve_phases(street([100], [[0]]).problem(), budgets, Utility())


@pytest.mark.parametrize("row", [3, 7, 10])
def test_hamburg_plans_match_the_best_known(shared, row):
    folder = shared / "data" / "hamburg"
    alpha, pair_bonus, budget, _, best_known = pl.read_csv(folder / "reference.csv").row(row)
    problem, utility = read_instance(folder), Utility(alpha=alpha, pair_bonus=pair_bonus, saturation_km=math.inf)
    solution = solve(problem, budget, utility)
    assert solution.length_km <= budget
    assert evaluate(problem, solution.segment_ids, utility) == solution.objective >= best_known * (1 - 1e-4)
    assert solution.upper_bound >= best_known
    assert solution.gap < 0.001
