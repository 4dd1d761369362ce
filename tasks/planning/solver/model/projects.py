"""The minimum project length: which connected groups of new segments may be built.

A group is *short* unless it has the minimum length, touches a must-build segment, or holds a gap
that the problem allows it to close. No plan may have a short group. A part of a short group is
short too, which is what makes the cuts in `search/cuts.py` valid.

An earlier phase takes a part of a later plan. What it leaves for later may have no short group
either, so that neither step builds a speck.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask, starts_of
from laneplan.tasks.planning.solver.model.bundles import Bundles
from laneplan.tasks.planning.solver.model.gaps import Gaps, gaps_of
from laneplan.tasks.planning.solver.model.problem import Problem


class Neighbours(dict[int, tuple[int, ...]]):
    """For a segment, the others without an existing lane that share a junction with it."""

    def __init__(self, problem: Problem):
        self._ends = problem.ends
        segments = np.flatnonzero(~problem.existing)
        junctions = problem.ends[segments].ravel()
        self._at_junction = np.repeat(segments, 2)[np.argsort(junctions, kind="stable")]
        self._start = starts_of(np.bincount(junctions, minlength=problem.ends.max(initial=0) + 1))

    def __missing__(self, segment: int) -> tuple[int, ...]:
        touching = set()
        for junction in self._ends[segment]:
            touching.update(self._at_junction[self._start[junction] : self._start[junction + 1]].tolist())
        self[segment] = tuple(sorted(touching - {segment}))
        return self[segment]


@dataclass(frozen=True, eq=False)
class ProjectRule:
    """Segments are positions in the problem. Must-builds are in no group: they anchor their neighbours."""

    problem: Problem
    neighbours: Neighbours
    minimum_m: float
    counted_m: list[float]  # Each segment's length, or infinity if it stands alone or touches a must-build.
    gaps: Gaps
    later: Mask | None = None  # The lanes of the next phase, if this is an earlier one.

    def before(self, later: Mask) -> "ProjectRule":
        """The rule for a phase that builds a part of these lanes."""
        return replace(self, later=later)

    def sides(self, lanes: Mask) -> dict[bool, set[int]]:
        """The sets that may have no short group: built (True), and left for a later phase (False)."""
        chosen = ~(self.problem.existing | self.problem.must_build)
        sides = {True: set(np.flatnonzero(lanes & chosen).tolist())}
        if self.later is not None:
            sides[False] = set(np.flatnonzero(self.later & ~lanes & chosen).tolist())
        return sides

    def allows(self, lanes: Mask) -> bool:
        return not any(group for side in self.sides(lanes).values() for group in self.short_groups(side))

    def short_groups(self, members: set[int]) -> Iterator[list[int]]:
        """All short groups among the members."""
        seen = set()
        for segment in sorted(members):
            if segment not in seen and (group := self.short_group(segment, members)):
                seen.update(group)
                yield group

    def short_group(self, segment: int, members: set[int]) -> list[int]:
        """The segment and the members connected to it, if that group is short. Otherwise nothing."""
        group = [segment]
        length_m = self.counted_m[segment]
        if length_m >= self.minimum_m:
            return []
        for reached in group:
            for other in self.neighbours[reached]:
                if other in members and other not in group:
                    length_m += self.counted_m[other]
                    if length_m >= self.minimum_m:
                        return []
                    group.append(other)
        return [] if self.closes_gap(group) else group

    def closes_gap(self, group: list[int]) -> bool:
        return any(gap.issubset(group) for segment in group for gap in self.gaps.get(segment, ()))

    def border(self, group: Iterable[int]) -> list[int]:
        """The segments that touch the group and are not in it."""
        inside = set(group)
        touching = {other for segment in inside for other in self.neighbours[segment]}
        return sorted(touching - inside)


def project_rule_of(problem: Problem) -> ProjectRule | None:
    """The problem's rule, or None if it has no minimum length."""
    if not problem.min_project_m:
        return None
    if problem.close_gaps and isinstance(problem.switches, Bundles):
        return None  # Whatever a bundle builds is a gap in a route that is whole with it.
    if Neighbours not in problem.route_memo:
        problem.route_memo[Neighbours] = Neighbours(problem)
    anchored = np.isin(problem.ends, problem.ends[problem.must_build]).any(axis=1)
    if problem.stands_alone is not None:
        anchored |= problem.stands_alone
    return ProjectRule(
        problem=problem,
        neighbours=problem.route_memo[Neighbours],
        minimum_m=problem.min_project_m * (1 - 1e-12),
        counted_m=np.where(anchored, np.inf, problem.length_m).tolist(),
        gaps=gaps_of(problem) if problem.close_gaps else {},
    )


def within_reach(ends: Ints, length_m: Floats, sources: Mask, reach_m: float) -> Mask:
    """The segments whose nearer end is less than `reach_m` from a source, along these segments."""
    distance_m = np.full(ends.max(initial=0) + 1, np.inf)
    distance_m[ends[sources]] = 0.0
    while True:
        nearer_m = np.minimum(distance_m[ends[:, 0]], distance_m[ends[:, 1]])
        farther_m = np.maximum(distance_m[ends[:, 0]], distance_m[ends[:, 1]])
        across_m = nearer_m + length_m
        shortcut = across_m < np.minimum(farther_m, reach_m)
        if not shortcut.any():
            return nearer_m < reach_m
        np.minimum.at(distance_m, ends[shortcut].ravel(), np.repeat(across_m[shortcut], 2))
