import math

import numpy as np
import pytest

from laneplan.models.planning import Utility
from laneplan.tasks.planning.solver import budget_curve, evaluate, solve
from laneplan.tasks.planning.solver.search import screening
from support.instances import CONVEX, NON_CONVEX, grid, street, tangle

pytestmark = pytest.mark.slow


def test_every_step_is_an_allowed_plan_with_its_true_value_and_a_true_bound():
    for seed in range(40):
        instance, utility = tangle(seed), (CONVEX + NON_CONVEX)[seed % 10]
        curve = budget_curve(instance.problem(), utility)
        ids = curve.order["segment_id"].to_list()
        assert curve.baseline == pytest.approx(instance.value([], utility))
        for count, row in enumerate(curve.order.iter_rows(named=True), 1):
            assert row["objective"] == pytest.approx(instance.value(ids[:count], utility), abs=1e-9)
            assert row["cost"] == pytest.approx(instance.cost(ids[:count]))
        for budget in map(instance.budget, (0, 0.2, 0.5, 1)):
            assert instance.allows(curve.segment_ids(budget), budget)
            assert curve.upper_bound(budget) >= instance.optimum(budget, utility) - 1e-9


def test_the_bound_of_a_screened_problem_holds_at_every_budget(monkeypatch):
    monkeypatch.setattr(screening, "SCREENED_POSITIONS", 1)
    monkeypatch.setattr(screening, "SAMPLE_POSITIONS", 8)
    for seed in range(30):
        instance, utility = tangle(seed), CONVEX[seed % len(CONVEX)]
        curve = budget_curve(instance.problem(), utility, up_to=instance.budget(0.5))
        ids = curve.order["segment_id"].to_list()
        for count, objective in enumerate(curve.order["objective"], 1):
            assert objective == pytest.approx(instance.value(ids[:count], utility), abs=1e-9), seed
        for budget in map(instance.budget, (0, 0.2, 0.5, 1)):
            assert curve.upper_bound(budget) >= instance.optimum(budget, utility) - 1e-9, seed


def test_break_points_are_optimal_plans():
    for seed in range(30):
        instance, utility = tangle(seed, rules=False), CONVEX[seed % len(CONVEX)]
        for _, cost, objective in budget_curve(instance.problem(), utility).break_points.rows()[1:]:
            assert objective == pytest.approx(instance.optimum(cost, utility), rel=1e-3), seed


def test_the_order_is_near_the_solved_plan_at_any_budget_and_the_hull_is_concave():
    problem, utility = grid(0, side=12, pairs=400).problem(), Utility(alpha=1.1)
    curve = budget_curve(problem, utility)
    for budget in (4.0, 10.0, 25.0):
        best = solve(problem, budget, utility).objective
        assert 0.9 * best < evaluate(problem, curve.segment_ids(budget), utility) <= curve.upper_bound(budget)
        assert best <= curve.upper_bound(budget) < 1.2 * best
    assert (np.diff(np.diff(curve.break_points["objective"]) / np.diff(curve.break_points["cost"])) < 0).all()


def test_one_big_step_is_built_from_one_place_outwards():
    problem = street([200] * 60, [list(range(60))]).problem()
    curve = budget_curve(problem, Utility(saturation_km=math.inf), up_to=4.0)
    assert curve.order["objective"].to_list() == pytest.approx([size * 1.05**size for size in range(1, 21)])


def test_a_problem_without_routes_has_an_empty_curve():
    curve = budget_curve(street([100], []).problem(), Utility())
    assert (curve.order.height, curve.break_points.rows(), curve.upper_bound(5)) == (0, [(0, 0, 0)], 0)
