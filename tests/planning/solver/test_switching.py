"""Plans and bounds for riders who switch routes, against brute force."""

from itertools import product

import numpy as np
import polars as pl
import pytest

from laneplan import Problem, SolverOptions, Utility, evaluate, solve, solve_phases
from laneplan.tasks.planning.solver import drop_losses
from laneplan.tasks.planning.solver.model.problem import with_switches
from laneplan.tasks.planning.solver.model.switches import Switches
from laneplan.tasks.planning.solver.scoring import shares_of_gain

SEGMENTS = 12
UTILITY = Utility(alpha=1.1)


def instance(seed, **rules):
    """A line of streets, one of which stands alone, with random routes and alternatives."""
    rng = np.random.default_rng(seed)
    ids = np.arange(SEGMENTS)
    segments = pl.DataFrame({"segment_id": ids, "from_node": ids, "to_node": ids + 1})
    segments = segments.with_columns(
        length_m=rng.uniform(60, 300, SEGMENTS), penalty=rng.uniform(0, 1, SEGMENTS), stands_alone=ids == 5
    )
    routes = [list(range(first, min(first + rng.integers(1, 5), SEGMENTS))) for first in rng.integers(0, SEGMENTS, 6)]
    problem = Problem.from_frames(segments, pl.DataFrame({"segment_ids": routes, "weight": rng.random(6)}), **rules)
    rider = np.sort(rng.integers(0, 15, 35))
    gains = [rng.permutation(SEGMENTS)[:5] for _ in rider]
    advantage = rng.uniform(0.5, 2, (len(rider), 5)) * [1, 1, 1, -1, -1]
    entries = np.arange(len(rider)).repeat(5), np.concatenate(gains), advantage.ravel()
    return with_switches(problem, Switches(rng.random(15), rider, rng.uniform(0, 2.5, 35), *entries, SEGMENTS)), problem


def by_hand(switching, fixed, built):
    switches = switching.switches
    best = np.zeros(len(switches.weight))
    for alternative, (rider, detour) in enumerate(zip(switches.rider, switches.detour, strict=True)):
        own = switches.alternative == alternative
        lead = sum(
            a for segment, a in zip(switches.segment[own], switches.advantage[own], strict=True) if segment in built
        )
        best[rider] = max(best[rider], lead - detour)
    return evaluate(fixed, built, UTILITY) + best @ switches.weight


def keeps_the_minimum(built, length_m, least_m):
    runs = np.split(built, np.flatnonzero(np.diff(built) > 1) + 1)
    return all(not len(run) or 5 in run or length_m[run].sum() >= least_m for run in runs)


@pytest.mark.parametrize("seed", range(8))
def test_the_plan_is_near_the_best_and_the_bound_is_above_it(seed):
    least_m = 350 * (seed % 2)
    switching, fixed = instance(seed, min_project_m=least_m)
    plans = (np.flatnonzero(flags) for flags in product([0, 1], repeat=SEGMENTS))
    allowed = (plan for plan in plans if fixed.cost[plan].sum() <= 0.9)
    best = max(
        evaluate(switching, plan, UTILITY) for plan in allowed if keeps_the_minimum(plan, fixed.length_m, least_m)
    )
    solution = solve(switching, 0.9, UTILITY)
    assert solution.cost <= 0.9 and keeps_the_minimum(np.array(solution.segment_ids), fixed.length_m, least_m)
    assert solution.objective == pytest.approx(by_hand(switching, fixed, solution.segment_ids))
    assert 0.9 * best <= solution.objective <= best + 1e-9 <= solution.upper_bound + 2e-9


@pytest.mark.parametrize("method", ["ours", "milp", "greedy"])
def test_phases_nest_and_losses_count_those_who_switch(method):
    switching, fixed = instance(20)
    first, last = solve_phases(switching, [0.4, 0.9], UTILITY, SolverOptions(method=method))
    assert set(first.segment_ids) < set(last.segment_ids)
    [loss] = drop_losses(switching, last.segment_ids, [first.segment_ids], UTILITY)
    rest = sorted(set(last.segment_ids) - set(first.segment_ids))
    assert loss == pytest.approx(last.objective - by_hand(switching, fixed, rest))


def test_the_shares_of_a_plans_gain_add_up():
    _, fixed = instance(3)
    assert shares_of_gain(fixed, [1, 2, 3, 7], UTILITY).sum() == pytest.approx(evaluate(fixed, [1, 2, 3, 7], UTILITY))
