import math
import os

import numpy as np
import polars as pl
import pytest

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice, SolverOptions, Utility
from laneplan.tasks.planning.solver import estimate_route_choice, evaluate, predicted_flows, solve, solve_phases
from laneplan.tasks.planning.solver.logit import bound, search
from laneplan.tasks.planning.solver.logit.incremental import LogitPlan
from laneplan.tasks.planning.solver.logit.milp import choice_program
from laneplan.tasks.planning.solver.logit.objective import choice_objective_of
from laneplan.tasks.planning.solver.milp.solvers import optimise
from laneplan.tasks.planning.solver.model.core import BudgetedProblem
from laneplan.tasks.planning.solver.model.limits import limits_of
from laneplan.tasks.planning.solver.stopping import StoppingRule
from support.instances import CONVEX, NON_CONVEX, Instance, grid, street, tangle

pytestmark = pytest.mark.slow

SEEDS = int(os.environ.get("LANEPLAN_SEEDS", "30"))
UTILITIES = CONVEX + NON_CONVEX
DRAWN_ROUTES = [RouteChoice(), RouteChoice(eta=3, objective="logsum"), RouteChoice(eta=2, path_size=0)]


def case(seed, **rules):
    instance = tangle(seed, segments=8, routes=9, **rules)
    return instance, instance.budget(0.4), UTILITIES[seed % len(UTILITIES)], DRAWN_ROUTES[seed % len(DRAWN_ROUTES)]


def two_ways(lengths_m, weights=(1.0, 0.0)):
    instance = street(lengths_m, [[0], [1]], list(weights))
    return Instance(instance.segments, instance.routes.with_columns(od_id=0))


@pytest.mark.parametrize("huge", [False, True])
def test_a_walk_knows_the_exact_value_of_every_flip(huge):
    for seed in range(SEEDS // 2):
        instance, _, utility, choice = case(seed, rules=False)
        utility, problem = Utility(alpha=2.5) if huge else utility, instance.problem()
        walk = LogitPlan(choice_objective_of(problem, utility, choice), np.zeros(len(problem), bool))
        for segment in np.random.default_rng(seed).integers(0, len(problem), 20):
            walk.flip(segment)
            expected = instance.value(problem.segment_id[walk.built], utility, choice)
            assert walk.value == pytest.approx(expected, abs=1e-4 if huge else 1e-8)


@pytest.mark.parametrize("enumerated", [True, False])
def test_the_default_method_matches_brute_force(monkeypatch, enumerated):
    if not enumerated:
        monkeypatch.setattr(search, "ENUMERATED_SEGMENTS", 0)
    for seed in range(SEEDS):
        instance, budget, utility, choice = case(seed, districts=seed % 4 == 0)
        if (optimum := instance.optimum(budget, utility, choice)) is None:
            continue
        solution = solve(instance.problem(), budget, utility, route_choice=choice)
        assert instance.allows(solution.segment_ids, budget)
        assert solution.objective == pytest.approx(instance.value(solution.segment_ids, utility, choice))
        assert optimum - solution.objective <= 0.005 * abs(optimum - solution.baseline) + 1e-9, seed
        assert solution.upper_bound is None or solution.upper_bound >= optimum - 1e-7
        assert solution.status == "optimal" or not enumerated


def test_the_chord_bound_is_never_below_the_optimum(monkeypatch):
    monkeypatch.setattr(bound, "USEFUL_GAP", 1 - 1e-9)
    bounds = 0
    for seed in range(SEEDS):
        instance, budget, utility, choice = case(seed)
        first = solve_phases(instance.problem(), [budget, 2 * budget], utility, route_choice=choice)[0]
        if first.upper_bound is not None:
            bounds += 1
            assert first.upper_bound >= instance.optimum(budget, utility, choice) - 1e-7
    assert bounds > SEEDS / 3


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_the_milp_reaches_the_brute_force_optimum(solver):
    for seed in range(SEEDS // 2):
        instance, budget, utility, choice = case(seed)
        options, choice = SolverOptions(method="milp", solver=solver, gap=0), choice.model_copy(update={"points": 80})
        solution = solve(instance.problem(), budget, utility, options, choice)
        optimum = instance.optimum(budget, utility, choice)
        assert solution.objective == pytest.approx(optimum, rel=1e-3, abs=1e-6), seed
        assert (solution.upper_bound is None) == (choice.objective == "paper")
        assert solution.upper_bound is None or solution.upper_bound >= optimum - 1e-7


@pytest.mark.parametrize("objective", ["paper", "logsum"])
@pytest.mark.parametrize("utility", [Utility(alpha=1.2), Utility(pair_bonus=1)])
def test_the_milps_error_falls_as_k_grows(objective, utility):
    problem, choice = grid(2, side=4, pairs=12).problem(), RouteChoice(eta=5, objective=objective)
    core = search.choice_core(
        BudgetedProblem(problem, utility, limits_of(problem, math.inf), ~problem.never_build), choice
    )
    plans = np.random.default_rng(0).random((6, len(core))) < 0.4

    def error(points, plan):
        program = choice_program(core, points)
        program.lower[: len(core)] = program.upper[: len(core)] = plan
        program.binaries = 0
        return abs(optimise(program, StoppingRule(SolverOptions())).bound - core.objective.value(plan))

    coarse, medium, fine = (np.mean([error(points, plan) for plan in plans]) for points in (4, 16, 128))
    assert fine < medium / 2 < coarse / 4
    assert fine < 0.01 * problem.route_weight.sum()


@pytest.mark.parametrize("choice", DRAWN_ROUTES)
def test_the_plan_is_never_worse_than_the_fixed_route_plan(choice):
    problem = grid(1, side=7, pairs=50, alternatives=4).problem()
    fixed = solve(problem, 4.0, Utility())
    solution = solve(problem, 4.0, Utility(), route_choice=choice)
    assert solution.objective > evaluate(problem, fixed.segment_ids, Utility(), choice)
    assert solution.segment_ids == solve(problem, 4.0, Utility(), route_choice=choice).segment_ids


def test_with_one_route_a_pair_the_model_is_the_fixed_one_and_has_its_bound():
    town = grid(1, side=7, pairs=50, alternatives=1)
    fixed, chosen = (solve(town.problem(), 4.0, Utility(), route_choice=choice) for choice in (None, RouteChoice()))
    assert chosen.objective - chosen.baseline == pytest.approx(fixed.objective, rel=1e-4)
    assert chosen.gain_gap < 0.02


def test_a_lane_that_lures_riders_onto_a_poor_route_is_not_built_under_the_papers_objective():
    instance = two_ways([200, 400])
    instance.segments = instance.segments.with_columns(never_build=pl.Series([True, False]))
    plans = [
        solve(instance.problem(), 9, Utility(), route_choice=RouteChoice(objective=objective)).segment_ids
        for objective in ("paper", "logsum")
    ]
    assert plans == [(), (1,)]


def test_very_large_utilities_and_a_pair_without_a_route_give_finite_results():
    instance = street([9000] * 3, [[0, 1], [2], []], [3.0, 1.0, 5.0])
    instance = Instance(instance.segments, instance.routes.with_columns(od_id=pl.Series([0, 0, 1])))
    utility, choice = Utility(alpha=2, saturation_km=math.inf), RouteChoice(eta=500)
    solution = solve(instance.problem(), 18, utility, route_choice=choice)
    assert solution.objective == pytest.approx(4 * 90 * 2.0**90)
    assert predicted_flows(instance.problem(), solution.segment_ids, utility, choice).rows() == [
        (0, 0, 4),
        (1, 0, 4),
        (2, 4, 0),
    ]


def test_predicted_flows_follow_the_logit():
    flows = predicted_flows(two_ways([200, 200], [6, 4]).problem(), [1], Utility(alpha=1), RouteChoice())
    assert flows["before"].to_list() == [5, 5]
    assert flows["after"].to_list() == pytest.approx([10 / (1 + math.e), 10 * math.e / (1 + math.e)])


def test_route_choice_without_pairs_is_explained():
    with pytest.raises(InputError, match="od_id"):
        solve(street([100], [[0]]).problem(), 1, Utility(), route_choice=RouteChoice())


def simulated_riders(seed, truth, *, lanes):
    town, rng = grid(seed, pairs=150, alternatives=5), np.random.default_rng(seed)
    segments = town.segments.with_columns(existing=rng.random(town.segments.height) < (0.3 if lanes else 0))
    town, counts = Instance(segments, town.routes), []
    for rows in town.choice_sets():
        utilities = town.utilities(rows, town.marked("existing"), Utility(), truth)
        counts += rng.multinomial(40, np.exp(utilities) / np.exp(utilities).sum()).tolist()
    return Instance(segments, town.routes.with_columns(weight=pl.Series(counts))).problem()


def test_estimates_recover_the_simulated_riders_within_their_standard_errors():
    truth, scores = RouteChoice(eta=12, path_size=1.5), []
    for seed in range(12):
        found = estimate_route_choice(simulated_riders(seed, truth, lanes=True), Utility())
        for estimate, value in ((found.eta, 12), (found.path_size, 1.5), (found.lane_value, 1)):
            scores.append((estimate.value - value) / estimate.standard_error)
        assert found.eta.standard_error < 0.5
        assert found.log_likelihood > found.null_log_likelihood
    assert abs(np.mean(scores)) < 0.5
    assert 0.6 < np.std(scores) < 1.4


def test_what_the_rides_cannot_tell_is_not_estimated():
    found = estimate_route_choice(simulated_riders(0, RouteChoice(), lanes=False), Utility())
    assert found.lane_value is None
    assert found.eta.value == pytest.approx(20, rel=0.1)
    for instance in (two_ways([200, 300], [50, 0]), two_ways([200, 200], [5, 5]), two_ways([200, 300], [0, 0])):
        assert estimate_route_choice(instance.problem(), Utility()).eta is None
