"""The search for demands that are met all or nothing, against trying every plan."""

import numpy as np
import polars as pl
import pytest

from laneplan import Problem, SolverOptions, Utility, solve
from laneplan.tasks.planning.solver.model.bundles import Bundles
from laneplan.tasks.planning.solver.model.problem import with_switches

SEGMENTS = 14
PLANS = (np.arange(1 << SEGMENTS)[:, None] >> np.arange(SEGMENTS) & 1).astype(bool)


def instance(seed, districts=None, **rules):
    """Segments in a row, and by brute force what each of all plans is worth."""
    random = np.random.default_rng(seed)
    ids = np.arange(SEGMENTS)
    length_m = random.integers(40, 300, SEGMENTS).astype(float)
    segments = pl.DataFrame({"segment_id": ids, "from_node": ids, "to_node": ids + 1, "length_m": length_m})
    segments = segments.with_columns(district=pl.Series(np.where(ids < 5, "north", "south")))
    problem = Problem.from_frames(segments, pl.DataFrame({"segment_ids": [[0]], "weight": 0.0}), districts, **rules)
    weight = random.integers(1, 50, 20).astype(float)
    demand = np.sort(np.append(np.arange(20), random.integers(0, 20, 15)))
    bundles = [random.choice(SEGMENTS, random.integers(1, 5), replace=False) for _ in demand]
    is_met = np.zeros((len(PLANS), 20), bool)
    for own, bundle in zip(demand, bundles, strict=True):
        is_met[:, own] |= PLANS[:, bundle].all(axis=1)
    switches = Bundles.of(weight, demand, np.array(list(map(len, bundles))), np.concatenate(bundles), SEGMENTS)
    return with_switches(problem, switches), is_met @ weight


def number_of(solution):
    return sum(1 << segment for segment in solution.segment_ids)


@pytest.mark.parametrize("seed", range(6))
def test_the_plan_is_the_best_of_all_and_the_bound_holds(seed):
    problem, values = instance(seed)
    problem = problem.with_rules(must_build=[seed], never_build=[13])
    budget = 0.6 + 0.15 * seed
    best = values[(PLANS @ problem.cost <= budget + 1e-9) & PLANS[:, seed] & ~PLANS[:, 13]].max()
    plan = solve(problem, budget, Utility())
    assert plan.objective == values[number_of(plan)] == best <= plan.upper_bound
    assert all(values[number_of(plan) - (1 << segment)] < best for segment in set(plan.segment_ids) - {seed})


@pytest.mark.parametrize("seed", range(3))
def test_shares_and_the_shortest_project_are_kept(seed):
    problem, values = instance(seed, pl.DataFrame({"district": ["north"], "min_share": [0.5]}), min_project_m=300)
    plan = solve(problem, 1.2, Utility(), SolverOptions(gap=0.01))
    ids = np.array(plan.segment_ids)
    projects = np.split(ids, np.flatnonzero(np.diff(ids) > 1) + 1)
    assert min(problem.length_m[project].sum() for project in projects) >= 300
    assert problem.cost[ids[ids < 5]].sum() >= 0.5 * plan.cost - 1e-9
    assert 0 < plan.objective == values[number_of(plan)]
