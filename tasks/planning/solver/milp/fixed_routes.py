"""The paper's exact model with fixed routes, BL-GU-MILP. BL-AC-MILP is its case of pairs.

    maximise    Σ over stretches l of β(l)·y(l)
    subject to  y(l) ≤ y(l without its first),  y(l) ≤ y(l without its last),  and the limits

A single segment's y is the binary x. Rows for the minimum project length are added as solutions
break it: a short group has to grow, or go.
"""

from typing import NamedTuple

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.planning.solver.arrays import Floats, Mask
from laneplan.tasks.planning.solver.milp.program import Program
from laneplan.tasks.planning.solver.milp.solvers import optimise
from laneplan.tasks.planning.solver.milp.stretches import Stretches, stretches_of
from laneplan.tasks.planning.solver.model.core import Core
from laneplan.tasks.planning.solver.model.limits import Limits
from laneplan.tasks.planning.solver.model.objective import Objective
from laneplan.tasks.planning.solver.solution import BoundedPlan
from laneplan.tasks.planning.solver.stopping import StoppingRule

MOST_VARIABLES = 5_000_000
MILP_WORK = 2e6  # What a small MILP counts for, in the unit of work.


class MilpLimits(NamedTuple):
    """When to give up on a proof."""

    nodes: int
    rounds: int  # Of adding rows and solving again.
    size: float  # Of the program with those rows.


def milp(core: Core[Objective], stop: StoppingRule, start: Mask | None = None) -> BoundedPlan:
    """Solve the whole model, from the plan `start` if that keeps the rules."""
    if start is None or not core.allows(start):
        start = any_allowed_plan(core, stop)
    if stop.stopped:
        return BoundedPlan(core.lanes(start), _trivial_bound(core))
    program = fixed_route_program(core, all_stretches(core.objective, core.limits))
    built, bound = solve_program(program, core, stop, start, stop.options.gap)
    if built is None:
        built = start
    return BoundedPlan(core.lanes(built), min(bound, _trivial_bound(core)))


def _trivial_bound(core: Core[Objective]) -> float:
    """All is built, at no penalty."""
    cover = core.objective.covered()
    return cover.value(core.everything()) - float(np.minimum(cover.linear, 0).sum())


def all_stretches(objective: Objective, limits: Limits | None = None) -> Stretches:
    """The stretches for a method that needs them all, less those that the budget rules out."""
    if limits is None:
        stretches = stretches_of(objective, MOST_VARIABLES)
    else:
        stretches = stretches_of(objective, MOST_VARIABLES, limits.cost, limits.room[0])
    if stretches is None:
        raise too_large()
    return stretches


def too_large() -> InputError:
    cause = f"this method would need over {MOST_VARIABLES:,} variables"
    return InputError(cause, "Use the default method, fewer routes or a shorter saturation length.")


def fixed_route_program(core: Core[Objective], stretches: Stretches) -> Program:
    """The model, but for the limits."""
    gain = stretches.coefficients(core.objective)
    has_losses = bool((gain[len(core) :] < 0).any())
    program = stretch_program(stretches, gain, both_sides=has_losses)
    program.offset = core.objective.bare
    return program


def stretch_program(stretches: Stretches, gain: Floats, *, both_sides: bool) -> Program:
    """A variable for each stretch, at most each of its children. With `both_sides` it is their product."""
    program = Program(binaries=stretches.segments)
    longer = program.variables(gain)[stretches.segments :]
    left, right = stretches.children.T
    program.at_most(0.0, (longer, 1.0), (left, -1.0))
    program.at_most(0.0, (longer, 1.0), (right, -1.0))
    if both_sides:
        program.at_most(1.0, (left, 1.0), (right, 1.0), (longer, -1.0))
    return program


def solve_program(
    program: Program,
    core: Core,
    stop: StoppingRule,
    start: Mask | None,
    gap: float,
    give_up: MilpLimits | None = None,
) -> tuple[Mask | None, float]:
    """The best plan found that keeps the core's rules, if any, and a bound."""
    limits = core.limits
    row, segment = np.nonzero(limits.rows)
    program.rows(limits.room / limits.units, (row, segment, limits.rows[row, segment] / limits.units[row]))
    first_guess = None if start is None else start.astype(float)
    nodes = None if give_up is None else give_up.nodes
    bound = np.inf
    rounds = 0
    while give_up is None or (rounds < give_up.rounds and program.size <= give_up.size):
        result = optimise(program, stop, start=first_guess, gap=gap, nodes=nodes)
        stop.work += MILP_WORK
        bound = min(bound, result.bound)
        if result.x is None:
            break
        built = result.x[: program.binaries] > 0.5
        if core.allows(built):
            return built, bound
        if stop.stopped:
            break
        _rule_out(program, core, built)
        rounds += 1
    return None, bound


def _rule_out(program: Program, core: Core, built: Mask) -> None:
    """Add rows that this plan breaks, and that no allowed plan does."""
    if not core.limits.allow(built):  # Solvers let a plan break a limit by their tolerance.
        program.either(np.flatnonzero(~built).tolist(), np.flatnonzero(built).tolist())
    if core.rule is None:
        return
    for is_built, members in core.rule.sides(core.lanes(built)).items():
        for group in core.rule.short_groups(members):
            border = [core.index[other] for other in core.rule.border(group) if other in core.index]
            heads = [[core.index[segment]] for segment in group if segment in core.index]
            if len(heads) < len(group):  # A part of the group is settled, so it can only grow.
                heads = [[]]
            for head in heads:
                if is_built:
                    program.either(built=border, left_out=head)
                else:
                    program.either(built=head, left_out=border)


def any_allowed_plan(core: Core, stop: StoppingRule) -> Mask:
    """A plan to fall back on: nothing, unless must-builds have to be matched in districts with a share."""
    if core.limits.allow(core.nothing()):
        return core.nothing()
    attempts = [core.everything()]
    if core.rule is not None:  # Segments that are long enough alone need no further rows.
        long_enough = [not core.rule.short_group(segment, set()) for segment in core.segments.tolist()]
        attempts.insert(0, np.array(long_enough, np.bool_))
    untimed = StoppingRule(stop.options.model_copy(update={"time_limit_s": None, "solver": "highs"}))
    for usable in attempts:
        program = Program(binaries=len(core))
        program.variables(np.zeros(len(core)), upper=usable.astype(float))
        built, _ = solve_program(program, core, untimed, None, 0.0, MilpLimits(10_000, 500, np.inf))
        if built is not None:
            return built
    cause = "no plan was found that has the must-build segments and gives each district its minimum share"
    if core.rule is not None:
        cause += " in projects of the minimum length"
    raise InputError(cause, "Raise the budget, lower the shares, or take streets off the must-build list.")
