"""What happens with a full Gurobi licence, with none, and with one that is lost."""

import os
import subprocess
import sys

import gurobipy
import pytest

from laneplan.cli.doctor import _solver
from laneplan.models.errors import InputError
from laneplan.models.planning import SolverOptions, Utility
from laneplan.models.settings import Settings
from laneplan.tasks.planning.solver import solve
from laneplan.tasks.planning.solver.milp import gurobi, solvers
from laneplan.tasks.planning.solver.search import branch_and_bound
from support.instances import grid

MILP = SolverOptions(method="milp")


@pytest.fixture
def lose_licence(monkeypatch):
    def refuse(**_):
        raise gurobipy.GurobiError(10009, "Token server is not answering")

    gurobi.gurobi_licence()
    yield lambda: monkeypatch.setattr(gurobipy, "Env", refuse)
    gurobi.gurobi_licence.cache_clear()


def test_a_licence_lost_in_mid_run_falls_back_to_highs(lose_licence):
    problem = grid(0, side=4, pairs=9).problem()
    before = solve(problem, 1.0, Utility(), MILP)
    lose_licence()
    after = solve(problem, 1.0, Utility(), MILP)
    assert (before.milp_solver, after.milp_solver) == ("gurobi", "highs")
    assert after.objective == pytest.approx(before.objective)
    assert "Token server is not answering" in after.milp_licence


def test_one_who_insists_on_gurobi_is_told_its_reason(lose_licence):
    lose_licence()
    for _ in ("in mid-run", "at the start"):
        with pytest.raises(InputError, match="Token server is not answering"):
            solve(grid(0, side=4, pairs=9).problem(), 1.0, Utility(), SolverOptions(method="milp", solver="gurobi"))


def test_the_doctor_fails_with_gurobis_reason_unless_highs_is_chosen(lose_licence):
    def settings(solver):
        scenario = {"budget_km": 1, "solver": {"solver": solver}}
        return Settings.model_validate({"streets": {"file": "town.osm"}, "scenarios": {"default": scenario}})

    lose_licence()
    gurobi.gurobi_licence.cache_clear()
    with pytest.raises(InputError, match="Token server is not answering"):
        _solver(settings("auto"))
    assert "HiGHS" in _solver(settings("highs"))


def test_a_mistyped_licence_path_is_named(tmp_path):
    code = "from laneplan.tasks.planning.solver.milp.gurobi import gurobi_licence; print(gurobi_licence().refusal)"
    environment = os.environ | {"GRB_LICENSE_FILE": str(tmp_path / "gurobbi.lic")}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True)
    assert "gurobbi.lic" in done.stdout


def test_a_full_licence_gets_larger_cores(monkeypatch):
    """The licence is pretended, and the solver proves nothing, so that only the size of its models is seen."""
    sizes = []

    def pretend(job, _):
        sizes.append(job.program.size)
        return solvers.ProgramResult(None, float("inf"))

    monkeypatch.setattr(gurobi, "run_gurobi", pretend)
    monkeypatch.setattr(branch_and_bound, "MOST_WORK", 5e6)
    problem = grid(3, side=10, pairs=150).problem()
    largest = {}
    for licence in (gurobi.BUNDLED, gurobi.FULL):
        monkeypatch.setattr(gurobi, "gurobi_licence", lambda name=licence: gurobi.GurobiLicence(name))
        solve(problem, 4.0, Utility(alpha=1.2), SolverOptions(gap=0))
        largest[licence] = max(sizes, default=0)
    assert largest[gurobi.BUNDLED] <= gurobi.BUNDLED_SIZE < largest[gurobi.FULL]
