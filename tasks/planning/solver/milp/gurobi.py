"""Run Gurobi, and find out which licence it has here."""

from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats
from laneplan.tasks.planning.solver.milp.program import Program, ProgramJob, ProgramResult
from laneplan.tasks.planning.solver.stopping import StoppingRule

BUNDLED_SIZE = 2000  # Variables, and rows, that the licence bundled with gurobipy admits.
BUNDLED = "Gurobi's bundled licence: up to 2,000 variables and rows, not for production use"
FULL = "a full Gurobi licence"
CORE_WORK_UNITS = 5.0  # Gurobi's own measure of work, about a second each. It is the same on every run.


class GurobiLicence(NamedTuple):
    name: str | None  # BUNDLED, FULL, or None if Gurobi does not run.
    refusal: str | None = None  # Why it does not, in its own words.


class GurobiRefusedError(Exception):
    """Gurobi would not solve a model. The message is its own."""


@cache
def gurobi_licence() -> GurobiLicence:
    """Ask Gurobi to solve a model that is just too large for its bundled licence."""
    try:
        import gurobipy
    except ImportError:
        return GurobiLicence(None, "gurobipy is not installed")
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            model.addVars(BUNDLED_SIZE + 1)
            model.optimize()
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            return GurobiLicence(BUNDLED)
        return GurobiLicence(None, _reason(error))
    return GurobiLicence(FULL)


def run_gurobi(job: ProgramJob, stop: StoppingRule) -> ProgramResult:
    """Raises `GurobiRefusedError` if, say, the licence server has gone since the licence was checked."""
    import gurobipy
    from gurobipy import GRB

    settings: dict[str, Any] = {
        "OutputFlag": 0,
        "MIPGap": job.gap,
        "IntFeasTol": 1e-9,
        "FeasibilityTol": 1e-9,
        "TimeLimit": min(stop.seconds_left, GRB.INFINITY),
    }
    if job.nodes is not None:
        settings |= {"NodeLimit": job.nodes, "WorkLimit": CORE_WORK_UNITS, "Threads": 1}
    try:
        with gurobipy.Env(params=settings) as env, gurobipy.Model(env=env) as model:
            return _optimise(model, job, stop)
    except gurobipy.GurobiError as error:
        raise GurobiRefusedError(_reason(error)) from None


def _optimise(model: Any, job: ProgramJob, stop: StoppingRule) -> ProgramResult:
    from gurobipy import GRB

    program = job.program
    x = _add_program(model, program, job.gain)
    if job.start is not None:
        model.setAttr("Start", x[: len(job.start)], job.start.astype(float).tolist())

    def watch(running: Any, _: int) -> None:
        if stop.interrupted:
            running.terminate()

    model.optimize(watch)
    stop.ctrl_c |= model.Status == GRB.INTERRUPTED  # Gurobi catches Ctrl-C itself.
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return ProgramResult(None, -np.inf)
    bound = np.inf
    if program.binaries and model.ObjBound < GRB.INFINITY:
        bound = model.ObjBound
    elif not program.binaries and model.Status == GRB.OPTIMAL:
        bound = model.ObjVal
    return ProgramResult(np.array(model.getAttr("X", x)) if model.SolCount else None, bound)


def _add_program(model: Any, program: Program, gain: Floats) -> list[Any]:
    """Returns the variables. Gurobi's matrix interface would load SciPy, which takes longer than a small solve."""
    from gurobipy import GRB, LinExpr

    kinds = np.where(np.arange(len(gain)) < program.binaries, GRB.BINARY, GRB.CONTINUOUS)
    x = list(map(model.addVar, program.lower.tolist(), program.upper.tolist(), gain.tolist(), kinds.tolist()))
    row, variable, coefficient = program.entries()
    first = np.searchsorted(row, np.arange(len(program.limit) + 1))
    variables = [x[number] for number in variable.tolist()]
    coefficients = coefficient.tolist()
    for (start, end), is_equal, limit in zip(pairwise(first), program.equal, program.limit.tolist(), strict=True):
        model.addLConstr(LinExpr(coefficients[start:end], variables[start:end]), "=" if is_equal else "<", limit)
    model.ModelSense = GRB.MAXIMIZE
    return x


def _reason(error: Any) -> str:
    return f"{' '.join(str(error).split()).rstrip('.')} (error {error.errno})"
