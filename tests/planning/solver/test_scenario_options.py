"""A scenario's options reach every solve that is made for it."""

import pytest

from laneplan import Workspace
from laneplan.models.planning import SolverOptions, Utility
from laneplan.steps.planning.inputs import current_inputs
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.scenarios import analysis
from laneplan.tasks.planning.scenarios.drafts import draft_plan


@pytest.fixture
def town(planned):
    workspace = Workspace(planned)
    scenario = next(iter(workspace.settings.scenarios.values()))
    return current_inputs(workspace.paths, workspace.settings, scenario), scenario


def test_the_solves_of_a_plan_share_one_time_limit(town, monkeypatch):
    inputs, scenario = town
    limits = []

    def recording(solver):
        def call(problem, budget, utility, options, *others, **keywords):
            limits.append(options.time_limit_s)
            return solver(problem, budget, utility, options, *others, **keywords)

        return call

    monkeypatch.setattr(solver, "solve", recording(solver.solve))
    monkeypatch.setattr(solver, "solve_phases", recording(solver.solve_phases))
    draft_plan(inputs, scenario.model_copy(update={"min_project_m": 200, "solver": SolverOptions(time_limit_s=1)}))
    assert len(limits) == 2
    assert sum(limits) == pytest.approx(1)


def test_the_trade_offs_keep_the_scenarios_size_and_saturation(town, monkeypatch):
    inputs, scenario = town
    asked = []
    solve = analysis.solver.solve

    def recording(problem, budget, utility, options):
        asked.append((utility.size, utility.saturation_km))
        return solve(problem, budget, utility, options)

    monkeypatch.setattr(analysis.solver, "solve", recording)
    analysis._tradeoffs(inputs, scenario.model_copy(update={"utility": Utility(size="count", saturation_km=1)}))
    assert asked == [("count", 1)] * len(analysis.OTHER_ALPHAS)
