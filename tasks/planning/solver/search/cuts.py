"""The minimum project length in the dual bound.

Let S be a short group and h, the *head*, one of its segments. A plan that builds h also builds one
of the segments that border S, the *tails*. Otherwise h's group would lie within S, and be short:

    x(h) ≤ Σ x(tails)

With a multiplier μ ≥ 0, such a cut takes μ from the head's dual value and gives μ to each tail. No
allowed plan loses by that, but the knapsack's favourite does if it has S alone.

The knapsack's x is a step in the surplus. It is smoothed to a ramp, so that the multipliers can be
set one at a time, each to where its cut just holds. The bound is valid whatever they are.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask, starts_of
from laneplan.tasks.planning.solver.model.core import Core
from laneplan.tasks.planning.solver.model.projects import ProjectRule

SETTLED = -1  # The head of a cut whose group has a segment that is built for certain.
VIOLATION = 0.05
ROUNDS = 8
HEAD_WORK = 400  # What one step of looking for a cut costs in Python, in the unit of work.

Cut = tuple[int, tuple[int, ...]]  # The head and the tails, as numbers in a core.


class _CutArrays(NamedTuple):
    head: Ints
    start: Ints
    tail: Ints


@dataclass(frozen=True, eq=False)
class ProjectCuts:
    """The cuts that have been found for a core, with their multipliers."""

    cuts: tuple[Cut, ...]
    multiplier: Floats
    arrays: _CutArrays

    @classmethod
    def of(cls, multipliers: dict[Cut, float]) -> Self:
        arrays = _CutArrays(
            head=np.array([head for head, _ in multipliers], np.int64),
            start=starts_of(np.array([len(tails) for _, tails in multipliers], np.int64)),
            tail=np.array([tail for _, tails in multipliers for tail in tails], np.int64),
        )
        return cls(tuple(multipliers), np.array(list(multipliers.values()), np.float64), arrays)

    def __len__(self) -> int:
        return len(self.cuts)

    @property
    def work(self) -> int:
        """The work of `adjusted`."""
        return ROUNDS * len(self.arrays.tail)

    def transfers(self, segments: int) -> tuple[Floats, float]:
        """What the cuts add to each segment's dual value, and to the bound's constant."""
        head, start, tail = self.arrays
        given = np.bincount(tail, np.repeat(self.multiplier, np.diff(start)), segments)
        taken = np.bincount(head - SETTLED, self.multiplier, segments + 1)
        return (given - taken[1:]).astype(np.float64), -float(taken[0])

    def adjusted(self, reduced: Floats, width: Floats, built: Mask, free: Mask) -> Self:
        """The cuts with better multipliers. `reduced` is the dual value plus transfers less price."""
        multiplier = self.multiplier.copy()
        level = np.where(free, 0.5 + reduced / width, built)
        ease = np.where(free, 1 / width, 0.0)
        _adjust(self.arrays, multiplier, level, ease)
        return replace(self, multiplier=multiplier)

    def propagate(self, built: Mask, free: Mask) -> bool:
        """Decide, in place, what the cuts force. False if they cannot all hold."""
        return _propagate(self.arrays, built, free)

    def with_cuts(self, found: list[Cut]) -> Self:
        known = dict(zip(self.cuts, self.multiplier.tolist(), strict=True))
        return self.of(known | {cut: 0.0 for cut in found if cut not in known})

    def narrowed(self, built: Mask, undecided: Mask) -> Self:
        """The cuts of the core that has only the undecided segments."""
        number = (np.cumsum(undecided) - 1).tolist()
        kept: dict[Cut, float] = {}
        for (head, tails), multiplier in zip(self.cuts, self.multiplier.tolist(), strict=True):
            if any(built[tail] for tail in tails):
                continue
            if head == SETTLED or built[head]:
                new_head = SETTLED
            elif undecided[head]:
                new_head = number[head]
            else:
                continue
            cut = (new_head, tuple(number[tail] for tail in tails if undecided[tail]))
            kept[cut] = kept.get(cut, 0.0) + multiplier
        return self.of(kept)


def violated_cuts(core: Core, x: Floats) -> tuple[list[Cut], int]:
    """Cuts that the fractional plan x breaks, and the work of finding them."""
    rule = core.rule
    if rule is None:
        return [], 0
    settled = rule.sides(core.settled)[True]
    present = np.flatnonzero(x > 0)
    level = dict.fromkeys(settled, 1.0)
    level.update(zip(core.segments[present].tolist(), x[present].tolist(), strict=True))
    whole = {segment for segment, value in level.items() if value > 1 - VIOLATION}
    sound = whole.difference(*rule.short_groups(whole))
    heads = [segment for segment, value in level.items() if value > VIOLATION and segment not in sound]
    cuts = []
    for head in heads:
        border = _most_violated_border(rule, head, level, settled)
        if border is not None:
            tails = tuple(core.index[other] for other in border if other in core.index)
            cuts.append((core.index.get(head, SETTLED), tails))
    return cuts, HEAD_WORK * len(heads) + HEAD_WORK // 10 * len(level)


def _most_violated_border(rule: ProjectRule, head: int, level: dict[int, float], settled: set[int]) -> list[int] | None:
    """Grow a short group from the head, along the segments that are built most."""
    group = [head]
    length_m = rule.counted_m[head]
    if length_m >= rule.minimum_m or rule.closes_gap(group):
        return None
    reachable = {other: level[other] for other in rule.neighbours[head] if other in level}
    stuck = 0.0  # The level of the bordering segments with which the group would not be short.
    seen = {head, *reachable}
    best_violation = VIOLATION
    best_size = 0
    while level[head] - stuck > best_violation:
        violation = level[head] - stuck - sum(reachable.values())
        if violation > best_violation:
            best_violation = violation
            best_size = len(group)
        if not reachable:
            break
        other = max(reachable, key=reachable.__getitem__)
        other_level = reachable.pop(other)
        if length_m + rule.counted_m[other] >= rule.minimum_m or rule.closes_gap([*group, other]):
            stuck += other_level
            continue
        group.append(other)
        length_m += rule.counted_m[other]
        reachable |= {new: level[new] for new in rule.neighbours[other] if new in level and new not in seen}
        seen.update(reachable)
    return rule.border(group[:best_size]) if best_size else None


@compiled
def _adjust(cuts: _CutArrays, multiplier: Floats, level: Floats, ease: Floats) -> None:
    """Coordinate descent. A segment's x is its `level` clipped to 0..1, and dual value raises it by `ease`."""
    for _ in range(ROUNDS):
        for cut in range(len(multiplier)):
            step = _step(cuts, cut, -multiplier[cut], level, ease)
            if step == 0.0:
                continue
            multiplier[cut] += step
            if cuts.head[cut] != SETTLED:
                level[cuts.head[cut]] -= step * ease[cuts.head[cut]]
            for entry in range(cuts.start[cut], cuts.start[cut + 1]):
                level[cuts.tail[entry]] += step * ease[cuts.tail[entry]]


@inlined
def _step(cuts: _CutArrays, cut: int, least: float, level: Floats, ease: Floats) -> float:
    """The smallest change of the multiplier, from `least` up, with which the cut holds."""
    if _shortfall(cuts, cut, least, level, ease) <= 0.0:
        return least
    enough = np.inf
    head = cuts.head[cut]
    if head != SETTLED and ease[head] > 0.0:
        enough = level[head] / ease[head]
    for entry in range(cuts.start[cut], cuts.start[cut + 1]):
        tail = cuts.tail[entry]
        if ease[tail] > 0.0:
            enough = min(enough, (1 - level[tail]) / ease[tail])
    if enough == np.inf:
        return 0.0
    for _ in range(16):
        middle = (least + enough) / 2
        if _shortfall(cuts, cut, middle, level, ease) > 0.0:
            least = middle
        else:
            enough = middle
    return max(enough, least)


@inlined
def _shortfall(cuts: _CutArrays, cut: int, step: float, level: Floats, ease: Floats) -> float:
    """x(head) − Σ x(tails), after this change of the multiplier."""
    head = cuts.head[cut]
    shortfall = 1.0
    if head != SETTLED:
        shortfall = min(max(level[head] - step * ease[head], 0.0), 1.0)
    for entry in range(cuts.start[cut], cuts.start[cut + 1]):
        tail = cuts.tail[entry]
        shortfall -= min(max(level[tail] + step * ease[tail], 0.0), 1.0)
    return shortfall


@compiled
def _propagate(cuts: _CutArrays, built: Mask, free: Mask) -> bool:
    """A head without a possible tail is left out, and the only possible tail of a built head is built."""
    changed = True
    while changed:
        changed = False
        for cut in range(len(cuts.head)):
            head = cuts.head[cut]
            possible = 0
            last = 0
            for entry in range(cuts.start[cut], cuts.start[cut + 1]):
                if built[cuts.tail[entry]] or free[cuts.tail[entry]]:
                    possible += 1
                    last = cuts.tail[entry]
            if head == SETTLED or built[head]:
                if possible == 0:
                    return False
                if possible == 1 and free[last]:
                    built[last] = True
                    free[last] = False
                    changed = True
            elif possible == 0 and free[head]:
                free[head] = False
                changed = True
    return True
