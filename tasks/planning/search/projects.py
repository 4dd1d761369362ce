"""Reshape a plan so that no connected group of new segments is shorter than a minimum."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.planning.arrays import Floats, Ints, Mask
from laneplan.tasks.planning.model.core import Core
from laneplan.tasks.planning.model.incremental import IncrementalPlan
from laneplan.tasks.planning.model.problem import Problem
from laneplan.tasks.planning.stopping import StoppingRule

CANDIDATES = 12  # Moves that are tried for each one that is made.
SHAKES, SHAKING_WORK = 6, 2e7
BUSIEST = 100

Move = tuple[int, ...]


def surroundings(problem: Problem, lanes: Mask) -> Mask:
    """Where reshaping may build: on the plan and twice as many of the busiest other segments, and next to those."""
    near = lanes & ~problem.existing
    flows = np.where(lanes | problem.never_build, -1.0, problem.flows(problem.route_weight))
    near[np.argsort(-flows, kind="stable")[: 2 * near.sum() + BUSIEST]] = True
    return near | _touching(problem.ends, near)


def _touching(ends: Ints, segments: Mask) -> Mask:
    reached = np.zeros(ends.max(initial=0) + 1, np.bool_)
    reached[ends[segments]] = True
    return reached[ends[:, 0]] | reached[ends[:, 1]]


class Projects:
    """Moves keep the rule: a new segment comes with as many neighbours as it needs, and a dropped one takes along
    the scraps that it would leave. Groups that touch a must-build segment are exempt.
    """

    def __init__(self, problem: Problem, core: Core, walk: IncrementalPlan, stop: StoppingRule):
        self.walk, self.limits, self.stop = walk, core.limits, stop
        self.minimum = problem.min_project_m * (1 - 1e-12)
        self.scale = core.limits.scale
        self.length = problem.length_m[core.segments]
        self.ends = problem.ends[core.segments]
        self.exempt = _touching(problem.ends, problem.must_build)[core.segments]
        self.at_node = defaultdict(list)
        for segment, ends in enumerate(self.ends.tolist()):
            for node in set(ends):
                self.at_node[node].append(segment)
        self.tried: dict[tuple[int, bool], tuple[Move, float]] = {}

    def reshape(self) -> Mask:
        """The best of: dropping the short groups, growing them, and forcing in one more project, each refitted."""
        start = self.walk.built.copy()
        if not any(self._short_group(segment) for segment in np.flatnonzero(start).tolist()):
            return start
        best, best_value, enough = None, -np.inf, self.stop.work + SHAKING_WORK
        for attempt in range(-2, SHAKES):
            if best is not None and (self.stop.stopped or (attempt >= 0 and self.stop.work > enough)):
                break
            self._flip(np.flatnonzero(self.walk.built != (start if attempt < 0 or best is None else best)))
            self._mend(grow=attempt != -2)
            if attempt >= 0:
                self._add_best(must_fit=False, skip=attempt)
            if self._refit() and self.walk.value > best_value:
                best, best_value = self.walk.built.copy(), self.walk.value
        if best is None:
            cause = "no plan was found that meets both the minimum project length and the districts' shares"
            raise InputError(cause, "Lower one of them, or raise the budget.")
        return best

    def _mend(self, *, grow: bool) -> None:
        for segment in np.flatnonzero(self.walk.built).tolist():
            while self.walk.built[segment] and (group := self._short_group(segment)):
                best = self._best_neighbour(group) if grow else None
                self._flip(group if best is None else [best])

    def _refit(self) -> bool:
        """Drop what is worth least until the limits hold, then add what fits. False if they cannot be met."""
        while len(broken := np.flatnonzero(self.limits.slack(self.walk.built) < 0)):
            options = self._ranked(self.walk.built & (self.limits.rows[broken[0]] > 0), -self.walk.gain)
            if not options:
                return False
            small = [segment for segment in options if self._short_group(segment, 2 * self.minimum)]
            self._flip(self._try(max(options[:CANDIDATES] + small, key=self._merit))[0])
        while not self.stop.stopped and self._add_best(must_fit=True):
            pass
        return True

    def _add_best(self, *, must_fit: bool, skip: int = 0) -> bool:
        """Make the addition with the most gain for its cost, if there is one."""
        built, rows, slack = self.walk.built, self.limits.rows, self.limits.slack(self.walk.built)
        useful = ~built & (self.walk.gain > 0) & ((rows <= slack[:, None]).all(axis=0) | (not must_fit))
        alone = _touching(self.ends, built) | self.exempt | (self.length >= self.minimum)
        options = self._ranked(useful & alone, self.walk.gain)[: 1 + skip]
        for segment in options:
            self._try(segment)
        options += self._ranked(useful & ~alone, self.walk.gain)[: 2 * CANDIDATES]

        def is_good(move: Move, change: float) -> bool:
            return change > 0 and not (must_fit and (rows[:, move].sum(axis=1) > slack).any())

        for segment in sorted(options, key=self._merit, reverse=True)[skip:]:
            if is_good(*self.tried[segment, False]) and is_good(*self._try(segment)):
                self._flip(self.tried[segment, False][0])
                return True
        return False

    def _ranked(self, options: Mask, gain: Floats) -> list[int]:
        segments = np.flatnonzero(options)
        return segments[np.argsort(-gain[segments] / self.scale[segments], kind="stable")].tolist()

    def _merit(self, segment: int) -> float:
        """The change in value for a unit of cost, as it was when the segment's move was last tried."""
        move, change = self.tried.get((segment, bool(self.walk.built[segment]))) or self._try(segment)
        return change / self.scale[list(move)].sum()

    def _try(self, segment: int) -> tuple[Move, float]:
        """Try the segment's move. Gives the segments that it flips, and the change in value."""
        before, dropping, move = self.walk.value, bool(self.walk.built[segment]), [segment]
        self._flip(move)
        if dropping:
            for neighbour in self._neighbours(move):
                if self.walk.built[neighbour] and (scrap := self._short_group(neighbour)):
                    move += self._flip(scrap)
        else:
            while (group := self._short_group(segment)) and (best := self._best_neighbour(group)) is not None:
                move += self._flip([best])
        change = self.walk.value - before if dropping or not self._short_group(segment) else -np.inf
        self._flip(move)
        self.tried[segment, dropping] = tuple(move), change
        return self.tried[segment, dropping]

    def _flip(self, segments: Iterable[int]) -> list[int]:
        flipped = [int(segment) for segment in segments]
        self.stop.work += sum(self.walk.flip(segment) for segment in flipped)
        return flipped

    def _neighbours(self, group: Iterable[int]) -> list[int]:
        return [other for segment in group for node in self.ends[segment] for other in self.at_node[node]]

    def _best_neighbour(self, group: list[int]) -> int | None:
        """The unbuilt neighbour with the most gain for its cost, of those that fit if any do."""
        options = np.array([other for other in self._neighbours(group) if not self.walk.built[other]], np.int64)
        fits = (self.limits.rows[:, options] <= self.limits.slack(self.walk.built)[:, None]).all(axis=0)
        options = options[fits] if fits.any() else options
        return int(options[(self.walk.gain[options] / self.scale[options]).argmax()]) if len(options) else None

    def _short_group(self, segment: int, minimum: float | None = None) -> list[int]:
        """The built segments connected to this one, if together they are too short; else none."""
        group, length = [segment], 0.0
        for member in group:
            length += self.length[member]
            if length >= (minimum or self.minimum) or self.exempt[member]:
                return []
            group += {other for other in self._neighbours([member]) if self.walk.built[other] and other not in group}
        return group
