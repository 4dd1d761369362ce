"""A problem narrowed to its undecided segments."""

from dataclasses import dataclass

import numpy as np

from laneplan.models.planning import Utility
from laneplan.tasks.planning.arrays import Ints, Mask
from laneplan.tasks.planning.limits import Limits, limits_of
from laneplan.tasks.planning.pieces import Objective, objective_of
from laneplan.tasks.planning.problem import Problem


@dataclass(frozen=True, eq=False)
class Core:
    """`segments` are the undecided ones, as positions in the problem; `settled` has the lanes among the others."""

    objective: Objective
    limits: Limits
    segments: Ints
    settled: Mask

    def __len__(self) -> int:
        return len(self.segments)

    @property
    def work(self) -> int:
        """The work of one pass over it."""
        return len(self.objective.pieces.segment) + self.limits.rows.size

    def narrowed(self, built: Mask, undecided: Mask) -> "Core":
        objective, limits = self.objective.narrowed(built, undecided), self.limits.narrowed(built, undecided)
        return Core(objective, limits, self.segments[undecided], self.lanes(built & ~undecided))

    def lanes(self, built: Mask) -> Mask:
        """All lanes of the problem, if these of the undecided segments are built."""
        lanes = self.settled.copy()
        lanes[self.segments[built]] = True
        return lanes


def core_of(problem: Problem, objective: Objective, limits: Limits, allowed: Mask | None = None) -> Core:
    """Settle what needs no search: the city's own decisions, and segments that are unridden or unaffordable."""
    built = problem.existing | problem.must_build
    undecided = open_segments(problem, limits, problem.flows(objective.pieces.weight) > 0, allowed)
    narrowed = objective.narrowed(built, undecided)
    return Core(narrowed, limits.narrowed(built, undecided), np.flatnonzero(undecided), built)


def fixed_route_core(problem: Problem, budget: float, utility: Utility, allowed: Mask | None = None) -> Core:
    limits, objective = limits_of(problem, budget), objective_of(problem, utility)
    if not utility.pair_bonus:
        return core_of(problem, objective, limits, allowed)
    built = problem.existing | problem.must_build
    undecided = open_segments(problem, limits, problem.flows(problem.route_weight) > 0, allowed)
    narrowed = objective.in_pairs().narrowed(built, undecided)
    return Core(narrowed, limits.narrowed(built, undecided), np.flatnonzero(undecided), built)


def open_segments(problem: Problem, limits: Limits, ridden: Mask, allowed: Mask | None) -> Mask:
    built = problem.existing | problem.must_build
    undecided = ~built & ~problem.never_build & (ridden | (problem.penalty < 0) | limits.wanted())
    if allowed is not None:
        undecided &= allowed
    undecided[undecided] = limits.narrowed(built, undecided).affordable()
    return undecided
