"""Gurobi and HiGHS behind one call."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.planning.arrays import Floats
from laneplan.tasks.planning.milp.program import Program
from laneplan.tasks.planning.stopping import StoppingRule

BUNDLED_SIZE = 2000  # Variables, and rows, that the licence bundled with gurobipy admits.
BUNDLED = "Gurobi's bundled licence: up to 2,000 variables and rows, not for production use"
LARGEST_GAIN = 1e6  # Objectives are scaled to this, to suit the solvers' absolute tolerances.


class ProgramResult(NamedTuple):
    x: Floats | None  # None if no solution was found.
    bound: float  # −inf if there is no solution, inf if nothing is proved.


class _Task(NamedTuple):
    program: Program
    gain: Floats
    start: Floats | None
    gap: float
    nodes: int | None


def optimise(
    program: Program, stop: StoppingRule, *, start: Floats | None = None, gap: float = 0.0, nodes: int | None = None
) -> ProgramResult:
    """Solve to a `gap` relative to the objective without its offset, or up to a number of branch-and-bound `nodes`."""
    if not len(program.gain):
        return (
            ProgramResult(np.empty(0), program.offset) if (program.limit >= 0).all() else ProgramResult(None, -np.inf)
        )
    unit = float(np.abs(program.gain).max()) / LARGEST_GAIN or 1.0
    run = _gurobi if _uses_gurobi(program, stop) else _highs
    x, bound = run(_Task(program, program.gain / unit, start, gap, nodes), stop)
    return ProgramResult(x, bound * unit + program.offset)


def multipliers_of(credit: Floats, rows: Floats, room: Floats) -> Floats | None:
    """The rows' multipliers in: maximise credit @ x with rows @ x ≤ room and 0 ≤ x ≤ 1. None if it has no solution."""
    import highspy

    credit_unit = float(np.abs(credit).mean()) or 1.0
    row_unit = float(np.abs(rows).max()) or 1.0
    highs: Any = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    highs.addVars(len(credit), np.zeros(len(credit)), np.ones(len(credit)))
    highs.changeColsCost(len(credit), np.arange(len(credit)), -credit / credit_unit)
    row, column = np.nonzero(rows)
    start = np.searchsorted(row, np.arange(len(room)))
    lower = np.full(len(room), -np.inf)
    highs.addRows(len(room), lower, room / row_unit, len(row), start, column, rows[row, column] / row_unit)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    return np.maximum(-np.array(highs.getSolution().row_dual), 0) * credit_unit / row_unit


@cache
def gurobi_licence() -> str | None:
    """Which licence Gurobi runs under here, or None if it does not run."""
    try:
        import gurobipy
    except ImportError:
        return None
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            model.addVars(BUNDLED_SIZE + 1)
            model.optimize()
    except gurobipy.GurobiError as error:
        return BUNDLED if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED else None
    return "a full Gurobi licence"


def _uses_gurobi(program: Program, stop: StoppingRule) -> bool:
    wanted = stop.options.solver
    licence = None if wanted == "highs" else gurobi_licence()
    size = max(len(program.gain), len(program.limit))
    if licence and (licence != BUNDLED or size <= BUNDLED_SIZE):
        stop.solvers["gurobi"] = licence
        return True
    if wanted == "gurobi":
        needs = f"the model has {len(program.gain):,} variables and {len(program.limit):,} rows, too many for {BUNDLED}"
        cause = needs if licence else "Gurobi has no valid licence here"
        raise InputError(cause, "Use --solver highs or auto, or set GRB_LICENSE_FILE to a full licence.")
    stop.solvers["highs"] = "HiGHS: MIT licence"
    return False


def _gurobi(task: _Task, stop: StoppingRule) -> ProgramResult:
    import gurobipy
    from gurobipy import GRB

    program = task.program
    settings: dict[str, Any] = {"OutputFlag": 0, "MIPGap": task.gap, "IntFeasTol": 1e-9, "FeasibilityTol": 1e-9}
    settings |= {"TimeLimit": min(stop.seconds_left, GRB.INFINITY)}
    settings |= {} if task.nodes is None else {"NodeLimit": task.nodes, "Threads": 1}
    with gurobipy.Env(params=settings) as env, gurobipy.Model(env=env) as model:
        kinds = np.where(np.arange(len(task.gain)) < program.binaries, GRB.BINARY, GRB.CONTINUOUS)
        x = model.addMVar(len(task.gain), lb=program.lower, ub=program.upper, obj=task.gain, vtype=kinds)
        model.addMConstr(program.matrix(), x, np.where(program.equal, "=", "<"), program.limit)
        model.ModelSense = GRB.MAXIMIZE
        if task.start is not None:
            x[: len(task.start)].setAttr("Start", task.start)
        model.optimize(lambda running, _: running.terminate() if stop.interrupted else None)
        stop.interrupted |= model.Status == GRB.INTERRUPTED
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            return ProgramResult(None, -np.inf)
        bound = model.ObjBound if program.binaries else model.ObjVal if model.Status == GRB.OPTIMAL else np.inf
        return ProgramResult(np.array(x.X) if model.SolCount else None, bound if bound < GRB.INFINITY else np.inf)


def _highs(task: _Task, stop: StoppingRule) -> ProgramResult:
    from laneplan.tasks.planning.milp import highs

    program, matrix = task.program, task.program.matrix()
    options = {"mip_rel_gap": task.gap, "mip_feasibility_tolerance": 1e-9, "time_limit": stop.seconds_left}
    lower = np.where(program.equal, program.limit, -np.inf)
    model = {
        "cost": -task.gain,
        "bounds": (program.lower, program.upper),
        "binaries": program.binaries,
        "rows": (len(lower), lower, program.limit, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data),
        "start": task.start,
        "options": options | ({} if task.nodes is None else {"mip_max_nodes": task.nodes}),
    }
    run = highs.run_apart if program.binaries and len(lower) > BUNDLED_SIZE else highs.run
    x, least_cost = run(model, lambda: stop.stopped)
    return ProgramResult(x, -least_cost)
