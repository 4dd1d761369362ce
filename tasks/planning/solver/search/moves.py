"""Moves of a local search that keep the minimum project length.

A move flips one segment, and as many others as the rule then asks for. A segment that would stand
alone comes with its cheapest extension, and one that is dropped takes along the scraps that it
would leave. Without the rule, a move is a single flip.
"""

import heapq

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats
from laneplan.tasks.planning.solver.model.core import Core
from laneplan.tasks.planning.solver.model.incremental import IncrementalPlan
from laneplan.tasks.planning.solver.model.projects import ProjectRule

BRANCHING_STEPS = 30  # After so many, the search for an extension follows its best one to the end.
LOOK_WORK = 600  # What a look at a group costs in Python, in the unit of work.


class PlanMoves:
    """Changes an incremental plan. Public methods speak of a core's segments, private ones of positions."""

    def __init__(self, core: Core, plan: IncrementalPlan, price: Floats):
        self.core = core
        self.plan = plan
        self.price = price
        self.work = 0
        self._sides = core.rule.sides(core.lanes(plan.built)) if core.rule else {}

    def flip(self, segments: list[int]) -> None:
        for segment in segments:
            self.work += self.plan.flip(segment)
        if self._sides:
            self._toggle(self.core.segments[segments].tolist())

    def move(self, segment: int) -> list[int] | None:
        """The segments to flip with this one, itself first. None if the rule cannot be kept."""
        rule = self.core.rule
        if rule is None:
            return [segment]
        position = int(self.core.segments[segment])
        return self._completed(rule, position, not self.plan.built[segment], [position])

    def nearby(self, segments: list[int]) -> list[int]:
        """These segments, and those that touch them."""
        if self.core.rule is None:
            return segments
        border = self.core.rule.border(self.core.segments[segments].tolist())
        return segments + [self.core.index[other] for other in border if other in self.core.index]

    def reduced_change(self, move: list[int]) -> float:
        """An estimate of the move's change in value, less its change in price."""
        reduced = self.plan.gain[move] - self.price[move]
        return float(np.where(self.plan.built[move], -reduced, reduced).sum())

    def mend(self) -> bool:
        """Grow or flip each short group, whichever loses less. False if one can do neither."""
        rule = self.core.rule
        if rule is None:
            return True
        for side, members in self._sides.items():
            for first, *_ in list(rule.short_groups(members)):
                if first not in members or not rule.short_group(first, members):
                    continue
                options = [self._completed(rule, first, side, [])]
                if first in self.core.index:
                    options.append(self._completed(rule, first, not side, [first]))
                possible = [move for move in options if move is not None]
                if not possible:
                    return False
                self.flip(max(possible, key=self.reduced_change))
        return True

    def _completed(self, rule: ProjectRule, anchor: int, side: bool, flipped: list[int]) -> list[int] | None:
        """Flip these to the anchor's side, extend its group there, and take over the scraps left behind."""
        self.work += LOOK_WORK
        self._toggle(flipped)
        extension = self._extension(rule, anchor, side)
        if extension:
            self._toggle(extension)
            flipped = flipped + extension
        if (not side) in self._sides and extension is not None:
            left = self._sides[not side]
            for other in rule.border(flipped):
                if other in left and (scrap := rule.short_group(other, left)):
                    self._toggle(scrap)
                    flipped = flipped + scrap
        self._toggle(flipped)
        index = self.core.index
        if extension is None or not all(position in index for position in flipped):
            return None
        return [index[position] for position in flipped]

    def _extension(self, rule: ProjectRule, anchor: int, side: bool) -> list[int] | None:
        """The segments that end the shortness of the anchor's group at the least loss, by best-first search."""
        if side not in self._sides:
            return []
        members = self._sides[side]
        queue: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
        seen = set()
        steps = 0
        while queue:
            loss, added = heapq.heappop(queue)
            self.work += LOOK_WORK // 2
            members.update(added)
            group = rule.short_group(anchor, members)
            members.difference_update(added)
            if not group:
                return list(added)
            steps += 1
            if steps > BRANCHING_STEPS:
                queue.clear()
            for other in rule.border(group):
                longer = tuple(sorted((*added, other)))
                if other in self.core.index and longer not in seen:
                    seen.add(longer)
                    heapq.heappush(queue, (loss + self._loss(other, side), longer))
        return None

    def _loss(self, position: int, build: bool) -> float:
        """What flipping the segment loses against its price."""
        segment = self.core.index[position]
        reduced = float(self.plan.gain[segment] - self.price[segment])
        return max(-reduced if build else reduced, 0.0)

    def _toggle(self, positions: list[int]) -> None:
        for members in self._sides.values():
            members.symmetric_difference_update(positions)


def without_waste(core: Core, plan: IncrementalPlan) -> None:
    """Drop from an allowed plan all that adds nothing, and that no rule needs."""
    moves = PlanMoves(core, plan, np.zeros(len(core)))
    rounding = 1e-13 * np.abs(plan.gain).max(initial=0.0)
    dropped = True
    while dropped:
        dropped = False
        for segment in np.flatnonzero(plan.built & (plan.gain <= rounding)).tolist():
            move = moves.move(segment) if plan.built[segment] else None
            if move is None:
                continue
            value = plan.value
            moves.flip(move)
            if plan.value >= value - rounding and core.limits.allow(plan.built):
                dropped = True
            else:
                moves.flip(move)
