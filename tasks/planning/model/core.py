"""A problem narrowed to its undecided segments."""

from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from laneplan.models.planning import Utility
from laneplan.tasks.planning.arrays import Floats, Ints, Mask
from laneplan.tasks.planning.model.limits import Limits
from laneplan.tasks.planning.model.objective import Objective, objective_of
from laneplan.tasks.planning.model.problem import Problem


class AnyObjective(Protocol):
    """An objective with fixed routes, or with route choice."""

    @property
    def positions(self) -> int: ...

    def value(self, built: Mask) -> float: ...

    def narrowed(self, built: Mask, undecided: Mask) -> Self: ...


Kind = TypeVar("Kind", bound=AnyObjective)


@dataclass(frozen=True, eq=False)
class Core(Generic[Kind]):
    """`segments` are the undecided ones, as positions in the problem; `settled` has the lanes among the others."""

    objective: Kind
    limits: Limits
    segments: Ints
    settled: Mask

    def __len__(self) -> int:
        return len(self.segments)

    @property
    def work(self) -> int:
        """The work of one pass over it."""
        return self.objective.positions + self.limits.rows.size

    def nothing(self) -> Mask:
        return np.zeros(len(self), np.bool_)

    def narrowed(self, built: Mask, undecided: Mask) -> "Core[Kind]":
        objective, limits = self.objective.narrowed(built, undecided), self.limits.narrowed(built, undecided)
        return Core(objective, limits, self.segments[undecided], self.lanes(built & ~undecided))

    def lanes(self, built: Mask) -> Mask:
        """All lanes of the problem, if these of the undecided segments are built."""
        lanes = self.settled.copy()
        lanes[self.segments[built]] = True
        return lanes


@dataclass(frozen=True, eq=False)
class BudgetedProblem:
    """What is asked: the best plan within the limits, made of `allowed` segments."""

    problem: Problem
    utility: Utility
    limits: Limits
    allowed: Mask

    def core(self, objective: Kind, ridden: Mask) -> Core[Kind]:
        """Settle what needs no search: the city's own decisions, and segments that are useless or unaffordable."""
        problem, limits = self.problem, self.limits
        built = problem.existing | problem.must_build
        undecided = self.allowed & ~built & (ridden | (problem.penalty < 0) | limits.wanted())
        undecided[undecided] = limits.narrowed(built, undecided).affordable()
        return Core(objective, limits, np.arange(len(problem)), np.zeros_like(built)).narrowed(built, undecided)

    def fixed_core(self, route_weight: Floats | None = None) -> Core[Objective]:
        """The core with fixed routes, which have their observed weights or these."""
        weight = self.problem.route_weight if route_weight is None else route_weight
        objective = objective_of(self.problem, self.utility).with_weights(weight)
        return self.core(objective.in_pairs() if self.utility.pair_bonus else objective, self.problem.flows(weight) > 0)
