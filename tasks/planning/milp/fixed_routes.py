"""The paper's exact models with fixed routes: BL-GU-MILP, of which BL-AC-MILP is the case of pairs."""

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.planning.arrays import Floats, Mask
from laneplan.tasks.planning.milp.program import Program
from laneplan.tasks.planning.milp.solvers import optimise
from laneplan.tasks.planning.milp.stretches import Stretches, stretches_of
from laneplan.tasks.planning.model.core import Core
from laneplan.tasks.planning.model.limits import Limits
from laneplan.tasks.planning.model.objective import Objective
from laneplan.tasks.planning.solution import BoundedPlan
from laneplan.tasks.planning.stopping import StoppingRule

MOST_VARIABLES = 5_000_000


def milp(core: Core[Objective], stop: StoppingRule) -> BoundedPlan:
    """Solve the whole model."""
    start = any_allowed_plan(core.limits, stop)
    if stop.stopped:
        return BoundedPlan(core.lanes(start), _everything(core))
    built, bound = solve_milp(core, all_stretches(core.objective, core.limits), stop, start, stop.options.gap)
    return BoundedPlan(core.lanes(start if built is None else built), min(bound, _everything(core)))


def _everything(core: Core[Objective]) -> float:
    """A bound that needs no solver: all is built, at no penalty."""
    cover = core.objective.covered()
    return cover.value(~core.nothing()) - float(np.minimum(cover.linear, 0).sum())


def all_stretches(objective: Objective, limits: Limits | None = None) -> Stretches:
    """The stretches for a method that needs them all, less those that the limits rule out."""
    cost, budget = (None, 0.0) if limits is None else (limits.cost, limits.room[0])
    stretches = stretches_of(objective, MOST_VARIABLES, cost, budget)
    if stretches is None:
        raise too_large()
    return stretches


def too_large() -> InputError:
    cause = f"this method would need over {MOST_VARIABLES:,} variables"
    return InputError(cause, "Use the default method, fewer routes or a shorter saturation length.")


def stretch_program(stretches: Stretches, gain: Floats, *, both_sides: bool) -> Program:
    """A variable for each stretch, at most each of its children. With `both_sides` it is exactly their product."""
    program = Program(binaries=stretches.segments)
    longer = program.variables(gain)[stretches.segments :]
    left, right = stretches.children.T
    program.at_most(0.0, (longer, 1.0), (left, -1.0))
    program.at_most(0.0, (longer, 1.0), (right, -1.0))
    if both_sides:
        program.at_most(1.0, (left, 1.0), (right, 1.0), (longer, -1.0))
    return program


def add_limits(program: Program, limits: Limits) -> None:
    unit = float(limits.cost.max(initial=0.0)) or 1.0
    row, segment = np.nonzero(limits.rows)
    program.rows(limits.room / unit, (row, segment, limits.rows[row, segment] / unit))


def solve_program(
    program: Program, limits: Limits, stop: StoppingRule, start: Mask | None, gap: float, nodes: int | None = None
) -> tuple[Mask | None, float]:
    """The best plan found within the limits, and a bound."""
    add_limits(program, limits)
    while True:
        x, bound = optimise(program, stop, start=None if start is None else start * 1.0, gap=gap, nodes=nodes)
        built = None if x is None else x[: program.binaries] > 0.5
        if built is None or limits.allow(built):
            return built, bound
        # Solvers let a plan break a limit by their tolerance. Rule this one out.
        program.rows(np.array([built.sum() - 1.0]), (0, np.arange(len(built)), np.where(built, 1.0, -1.0)))


def solve_milp(
    core: Core[Objective],
    stretches: Stretches,
    stop: StoppingRule,
    start: Mask | None,
    gap: float,
    nodes: int | None = None,
) -> tuple[Mask | None, float]:
    gain = stretches.coefficients(core.objective)
    program = stretch_program(stretches, gain, both_sides=bool((gain[len(core) :] < 0).any()))
    program.offset = core.objective.value(core.nothing())
    return solve_program(program, core.limits, stop, start, gap, nodes)


def any_allowed_plan(limits: Limits, stop: StoppingRule) -> Mask:
    """A plan to fall back on: nothing, unless must-build segments have to be matched in districts with a share."""
    nothing = np.zeros(len(limits.cost), np.bool_)
    if limits.allow(nothing):
        return nothing
    program = Program(binaries=len(nothing))
    program.variables(np.zeros(len(nothing)))
    untimed = StoppingRule(stop.options.model_copy(update={"time_limit_s": None, "solver": "highs"}))
    built, _ = solve_program(program, limits, untimed, None, gap=0.0, nodes=10_000)
    if built is None:
        cause = "no plan was found that has the must-build segments and gives each district its minimum share"
        raise InputError(cause, "Raise the budget, lower the shares, or take streets off the must-build list.")
    return built
