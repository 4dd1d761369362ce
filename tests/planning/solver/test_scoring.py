import numpy as np
import polars as pl
import pytest

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice, Utility
from laneplan.tasks.planning.solver import drop_losses, evaluate, measures
from support.instances import CONVEX, NON_CONVEX, Instance, street, tangle


@pytest.mark.parametrize("choice", [None, RouteChoice(eta=4), RouteChoice(objective="logsum")])
def test_values_and_losses_agree_with_the_definition(choice):
    for seed in range(40):
        instance, utility = tangle(seed, segments=12), (CONVEX + NON_CONVEX)[seed % 10]
        options = sorted(set(instance.rows) - instance.marked("existing"))
        plan = np.random.default_rng(seed).permutation(options)[:7].tolist()
        value = instance.value(plan, utility, choice)
        assert evaluate(instance.problem(), plan, utility, choice) == pytest.approx(value)
        groups = [plan[:1], plan[1:4], [], list(instance.marked("existing"))]
        expected = [value - instance.value(set(plan) - set(group), utility, choice) for group in groups]
        assert drop_losses(instance.problem(), plan, groups, utility, choice) == pytest.approx(expected, abs=1e-9)


def test_only_the_general_utility_tells_the_papers_two_example_plans_apart():
    problem = street([200] * 5, [[0, 1, 2, 3, 4]]).problem()
    assert evaluate(problem, [0, 1, 3, 4], Utility(pair_bonus=3)) == pytest.approx(4 + 2 * 3)
    assert evaluate(problem, [0, 1, 2, 4], Utility(pair_bonus=3)) == pytest.approx(4 + 2 * 3)
    assert evaluate(problem, [0, 1, 2, 4], Utility()) > evaluate(problem, [0, 1, 3, 4], Utility())


def test_measures_of_a_plan_beside_an_existing_lane():
    existing = [False, False, True, False, False]
    problem = street([100, 100, 200, 100, 500], [[0, 1, 2, 3, 4], [4], [0, 1, 0, 1]], [3, 1, 0], existing=existing)
    assert measures(problem.problem(), [0, 1, 4]).model_dump() == pytest.approx(
        {
            "lanes": 3,
            "continuous_pairs": 2,
            "connections_per_lane": 1.0,
            "mean_run_segments": 13 / 7,
            "longest_run_segments": 3,
            "mean_run_m": 3200 / 7,
            "longest_run_m": 500,
            "coverage_ratio": 13 / 16,
            "distance_coverage_ratio": 3200 / 3500,
        }
    )


def test_parallel_segments_and_loops_pair_once():
    ends = {"segment_id": [1, 2, 3], "from_node": [0, 1, 1], "to_node": [1, 0, 1], "length_m": 50.0}
    problem = Instance(pl.DataFrame(ends), street([], []).routes).problem()
    assert measures(problem, [1, 2, 3]).continuous_pairs == 3
    assert not any(measures(problem, []).model_dump().values())


def test_a_plan_with_an_unknown_segment_is_refused():
    with pytest.raises(InputError, match="no segment 7"):
        evaluate(street([100], [[0]]).problem(), [0, 7], Utility())
