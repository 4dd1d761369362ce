"""Gurobi and HiGHS behind one call."""

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.planning.solver.arrays import Floats
from laneplan.tasks.planning.solver.milp import gurobi
from laneplan.tasks.planning.solver.milp.program import Program, ProgramJob, ProgramResult
from laneplan.tasks.planning.solver.stopping import StoppingRule

LARGEST_GAIN = 1e6  # Objectives are scaled to this, to suit the solvers' absolute tolerances.
LICENCE_REMEDY = "Use --solver highs or auto, or set GRB_LICENSE_FILE to a full licence."


def optimise(
    program: Program,
    stop: StoppingRule,
    *,
    start: Floats | None = None,
    gap: float = 0.0,
    nodes: int | None = None,
) -> ProgramResult:
    """Solve to a `gap`, relative to the objective without its offset, or up to a number of `nodes`."""
    if not len(program.gain):
        if (program.limit >= 0).all():
            return ProgramResult(np.empty(0), program.offset)
        return ProgramResult(None, -np.inf)
    unit = float(np.abs(program.gain).max()) / LARGEST_GAIN or 1.0
    job = ProgramJob(program, program.gain / unit, start, gap, nodes)
    x, bound = _by_gurobi(job, stop) or _by_highs(job, stop)
    return ProgramResult(x, bound * unit + program.offset)


def has_full_licence(stop: StoppingRule) -> bool:
    """Whether this solve can give Gurobi a model of any size."""
    if stop.options.solver == "highs" or stop.gurobi_refusal:
        return False
    return gurobi.gurobi_licence().name == gurobi.FULL


def _by_gurobi(job: ProgramJob, stop: StoppingRule) -> ProgramResult | None:
    """None if HiGHS is to solve it."""
    if stop.options.solver == "highs" or stop.gurobi_refusal:
        return None
    insisted = stop.options.solver == "gurobi"
    program = job.program
    licence, refusal = gurobi.gurobi_licence()
    if licence == gurobi.BUNDLED and program.size > gurobi.BUNDLED_SIZE:
        if not insisted:
            return None
        size = f"{len(program.gain):,} variables and {len(program.limit):,} rows"
        raise InputError(f"the model has {size}, too many for {licence}", LICENCE_REMEDY)
    if licence is not None:
        try:
            result = gurobi.run_gurobi(job, stop)
        except gurobi.GurobiRefusedError as error:
            refusal = str(error)
        else:
            stop.solvers["gurobi"] = licence
            return result
    gurobi.gurobi_licence.cache_clear()  # The next solve asks again.
    if insisted:
        raise InputError(f"Gurobi refuses to run: {refusal}", LICENCE_REMEDY)
    stop.gurobi_refusal = refusal
    return None


def _by_highs(job: ProgramJob, stop: StoppingRule) -> ProgramResult:
    from laneplan.tasks.planning.solver.milp import highs

    stop.solvers["highs"] = "HiGHS: MIT licence"
    if stop.gurobi_refusal:
        stop.solvers["highs"] += f", used because Gurobi refused: {stop.gurobi_refusal}"
    options = {"mip_rel_gap": job.gap, "mip_feasibility_tolerance": 1e-9, "time_limit": stop.seconds_left}
    if job.nodes is not None:
        options["mip_max_nodes"] = job.nodes
    program = job.program
    matrix = program.matrix()
    lower = np.where(program.equal, program.limit, -np.inf)
    model = {
        "cost": -job.gain,
        "bounds": (program.lower, program.upper),
        "binaries": program.binaries,
        "rows": (len(lower), lower, program.limit, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data),
        "start": job.start,
        "options": options,
    }
    is_large = program.binaries and len(lower) > gurobi.BUNDLED_SIZE
    run = highs.run_apart if is_large else highs.run
    x, least_cost = run(model, lambda: stop.stopped)
    return ProgramResult(x, -least_cost)
