"""The shortlist from which a large city's trials choose."""

import numpy as np
import polars as pl
import pytest

from laneplan import Problem, Utility, solve
from laneplan.tasks.planning.scenarios import resampling


def test_a_shortlist_keeps_the_best_plan_and_the_rules(monkeypatch):
    monkeypatch.setattr(resampling, "SHORTLIST_LEAST", 10)
    rng = np.random.default_rng(0)
    ids = np.arange(400)
    segments = pl.DataFrame({"segment_id": ids, "from_node": ids, "to_node": ids + 1}).with_columns(length_m=100.0)
    starts = rng.normal(200, 40, 500).astype(int).clip(0, 390)
    routes = pl.DataFrame({"segment_ids": [list(range(start, start + 8)) for start in starts]}).with_columns(weight=1.0)
    problem = Problem.from_frames(segments, routes).with_rules(must_build=[3], never_build=[200])

    short = resampling.shortlisted(problem, 0.6)
    assert (~short.never_build).sum() == pytest.approx(6 * resampling.SHORTLIST_BUDGETS, abs=2)
    whole, found = (solve(one, 0.6, Utility(alpha=1.05)) for one in (problem, short))
    assert found.objective == pytest.approx(whole.objective)
    assert 3 in found.segment_ids
    assert short.never_build[200]
