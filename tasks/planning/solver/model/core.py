"""The core of a problem: its objective and rules over the segments that are still undecided."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from laneplan.models.planning import Utility
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask
from laneplan.tasks.planning.solver.model.limits import Limits
from laneplan.tasks.planning.solver.model.objective import Objective, objective_of
from laneplan.tasks.planning.solver.model.problem import Problem, observed_flows
from laneplan.tasks.planning.solver.model.projects import ProjectRule, within_reach


class AnyObjective(Protocol):
    """An objective with fixed routes, or with route choice."""

    @property
    def positions(self) -> int: ...

    def value(self, built: Mask) -> float: ...

    def narrowed(self, built: Mask, undecided: Mask) -> Self: ...


Kind = TypeVar("Kind", bound=AnyObjective)


@dataclass(frozen=True, eq=False)
class Core(Generic[Kind]):
    """`built` is always a mask over the core's segments, and `lanes` one over the problem's."""

    objective: Kind
    limits: Limits
    rule: ProjectRule | None
    segments: Ints  # The undecided ones, as positions in the problem.
    settled: Mask  # The lanes among the problem's other segments.

    def __len__(self) -> int:
        return len(self.segments)

    @property
    def work(self) -> int:
        """The work of one pass over it."""
        return self.objective.positions + self.limits.rows.size

    @cached_property
    def index(self) -> dict[int, int]:
        """From a position in the problem to the segment's number in the core."""
        return dict(zip(self.segments.tolist(), range(len(self)), strict=True))

    def nothing(self) -> Mask:
        return np.zeros(len(self), np.bool_)

    def everything(self) -> Mask:
        return np.ones(len(self), np.bool_)

    def lanes(self, built: Mask) -> Mask:
        """All lanes of the problem, if these of the undecided segments are built."""
        lanes = self.settled.copy()
        lanes[self.segments[built]] = True
        return lanes

    def allows(self, built: Mask) -> bool:
        """Whether the plan is within the limits, and has no project that is too short."""
        if not self.limits.allow(built):
            return False
        return self.rule is None or self.rule.allows(self.lanes(built))

    def narrowed(self, built: Mask, undecided: Mask) -> "Core[Kind]":
        """The core of the undecided segments, with the others `built` or left out."""
        return Core(
            objective=self.objective.narrowed(built, undecided),
            limits=self.limits.narrowed(built, undecided),
            rule=self.rule,
            segments=self.segments[undecided],
            settled=self.lanes(built & ~undecided),
        )


@dataclass(frozen=True, eq=False)
class BudgetedProblem:
    """What one search is asked: the best plan within the limits, made of `allowed` segments."""

    problem: Problem
    utility: Utility
    limits: Limits
    allowed: Mask
    rule: ProjectRule | None = None
    surrogate: Objective | None = None  # A smaller objective, nowhere below the true one.
    is_earlier_phase: bool = False  # Then `allowed` is the plan of the next.

    def core(self, objective: Kind, ridden: Mask) -> Core[Kind]:
        """Settle what needs no search: the city's decisions, and useless or unaffordable segments."""
        problem = self.problem
        built = problem.existing | problem.must_build
        undecided = self._candidates(self.allowed & ~built, ridden)
        undecided[undecided] = self.limits.narrowed(built, undecided).affordable()
        whole = Core(objective, self.limits, self.rule, np.arange(len(problem)), np.zeros_like(built))
        return whole.narrowed(built, undecided)

    def fixed_core(self, route_weight: Floats | None = None) -> Core[Objective]:
        """The core with fixed routes, which have their observed weights or these."""
        switches = self.problem.switches
        is_attractive = switches is not None and switches.attractive()
        if route_weight is None and self.surrogate is not None:
            return self.core(self.surrogate, (observed_flows(self.problem) > 0) | is_attractive)
        objective = objective_of(self.problem, self.utility)
        if route_weight is None:
            flows = observed_flows(self.problem)
        else:
            objective = objective.with_weights(route_weight)
            flows = objective.flows()
        if self.utility.pair_bonus:
            objective = objective.in_pairs()
        return self.core(objective, (flows > 0) | is_attractive)

    def _candidates(self, buildable: Mask, ridden: Mask) -> Mask:
        """The buildable segments that have a use, or can bring a project to the minimum length."""
        problem = self.problem
        useful = buildable & (ridden | (problem.penalty < 0) | self.limits.wanted())
        if self.rule is None:
            return useful
        if self.is_earlier_phase:
            return buildable
        for district in problem.districts:  # An earlier phase has no shares, but may use what they bring.
            if district.min_share > 0:
                useful |= buildable & district.members
        if not problem.close_gaps:
            ends = problem.ends[buildable]
            length_m = problem.length_m[buildable]
            useful[buildable] = within_reach(ends, length_m, useful[buildable], problem.min_project_m)
        return useful
