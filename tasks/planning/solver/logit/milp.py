"""The paper's MILP for route choice.

Logit probabilities p solve the riders' own problem: maximise Σ p·u − Σ p·ln p with Σ p = 1. With K
tangents in place of p·ln p that is an LP, whose optimum the MILP imposes by strong duality.
"""

from typing import NamedTuple

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats, Ints
from laneplan.tasks.planning.solver.logit.objective import ChoiceObjective
from laneplan.tasks.planning.solver.milp.fixed_routes import (
    MOST_VARIABLES,
    all_stretches,
    any_allowed_plan,
    solve_program,
    stretch_program,
    too_large,
)
from laneplan.tasks.planning.solver.milp.program import Program
from laneplan.tasks.planning.solver.model.core import Core
from laneplan.tasks.planning.solver.solution import BoundedPlan
from laneplan.tasks.planning.solver.stopping import StoppingRule


class _Terms(NamedTuple):
    """A route's utility is `bare`, plus β for each of its terms whose stretch is built."""

    bare: Floats
    route: Ints
    stretch: Ints
    beta: Floats


def choice_milp(core: Core[ChoiceObjective], points: int, stop: StoppingRule) -> BoundedPlan:
    """The best plan for the approximated logit. Its bound holds for the exact one only with the log-sum objective."""
    start = any_allowed_plan(core, stop)
    built, bound = solve_program(choice_program(core, points), core, stop, start, stop.options.gap)
    lanes = core.lanes(start if built is None else built)
    is_proved = core.objective.logsum and np.isfinite(bound)
    return BoundedPlan(lanes, bound if is_proved else None)


def choice_program(core: Core[ChoiceObjective], points: int) -> Program:
    """The model, but for the limits on spending."""
    objective = core.objective
    sets = objective.sets
    stretches = all_stretches(objective.routes, core.limits)
    route_and_stretch = objective.route[stretches.piece] * len(stretches) + stretches.stretch
    keys, term = np.unique(route_and_stretch, return_inverse=True)
    beta = np.bincount(term, stretches.beta, len(keys)).astype(np.float64)
    if len(keys) + len(sets.pair) * points > MOST_VARIABLES:
        raise too_large()
    bare = objective.utilities(core.nothing())
    # Taking one level off all of a pair's routes changes no choice, and keeps the numbers small.
    _, level = sets.logit(bare)
    route, stretch = np.divmod(keys[beta != 0], max(len(stretches), 1))
    terms = _Terms(bare - level[sets.pair], route, stretch, beta[beta != 0])

    gain = np.concatenate([objective.routes.linear, np.zeros(len(stretches) - len(core))])
    program = stretch_program(stretches, gain, both_sides=True)
    program.offset = float(sets.demand @ level) + objective.routes.constant
    _add_riders(program, objective, terms, np.geomspace(points**-2.0, 1.0, points))
    return program


def _add_riders(program: Program, objective: ChoiceObjective, terms: _Terms, samples: Floats) -> None:
    """The riders' own problem, LL-Lin: probabilities p, ω for p·ln p, and ζ for p times a stretch."""
    pair = objective.sets.pair
    demand = objective.sets.demand
    p = program.variables(demand[pair] * terms.bare)
    zeta = program.variables(demand[pair[terms.route]] * terms.beta)
    entropy_gain = -demand[pair] if objective.logsum else np.zeros(len(pair))
    omega = program.variables(entropy_gain, lower=-np.inf, upper=np.inf)
    program.rows(np.ones(len(demand)), (pair, p, 1.0), equal=True)
    for sample in samples:
        program.at_most(sample, (p, np.log(sample) + 1), (omega, -1.0))
    gains = terms.beta > 0
    losses = terms.beta < 0
    program.at_most(0.0, (zeta[gains], 1.0), (p[terms.route[gains]], -1.0))
    program.at_most(0.0, (zeta[gains], 1.0), (terms.stretch[gains], -1.0))
    program.at_most(1.0, (p[terms.route[losses]], 1.0), (terms.stretch[losses], 1.0), (zeta[losses], -1.0))
    if objective.logsum:  # The log-sum is the optimum of the riders' problem, so maximising it solves theirs too.
        return

    # Their choice is optimal if a feasible dual solution has the same value.
    route = np.arange(len(pair))
    gamma = program.variables(np.zeros(len(demand)), lower=-np.inf, upper=np.inf)
    rho = program.variables(np.zeros(len(pair) * len(samples)))
    rho_route = np.repeat(route, len(samples))
    rho_sample = np.tile(samples, len(pair))
    program.rows(np.ones(len(pair)), (rho_route, rho, 1.0), equal=True)
    program.rows(
        -terms.bare,
        (route, gamma[pair], 1.0),
        (rho_route, rho, -np.log(rho_sample) - 1),
        (terms.route, terms.stretch, terms.beta),
    )
    program.rows(
        np.zeros(len(demand)),
        (pair, omega, 1.0),
        (pair, p, -terms.bare),
        (pair[terms.route], zeta, -terms.beta),
        (np.arange(len(demand)), gamma, -1.0),
        (pair[rho_route], rho, rho_sample),
    )
