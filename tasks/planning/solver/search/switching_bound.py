"""A bound on what riders gain by switching: the Lagrangian relaxation of network design.

Each rider pays a *toll* for each segment that their alternatives depend on, and may then build whichever they like.
Whatever the tolls are, for every plan X

    M(X) ≤ Σ over riders of weight · (their best gain, less tolls)  +  Σ over X of (the tolls of all riders)

The right side is a constant and a dual value for each segment, like the dual bound with fixed routes. It is tightest
where each rider wants a segment just as much as the plan builds it, so each step moves the tolls towards that.
"""

from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.solver.arrays import Floats, Ints, starts_of
from laneplan.tasks.planning.solver.model.switches import Switches


class _Riders(NamedTuple):
    """A *slot* is a rider and a segment. Each `first_` array gives ranges of the arrays after it."""

    weight: Floats
    first_alternative: Ints  # By rider.
    detour: Floats
    first_entry: Ints  # By alternative.
    slot: Ints
    advantage: Floats
    first_slot: Ints  # By rider.
    segment: Ints
    lowest: Floats  # The range of a slot's advantages, outside which no toll helps.
    highest: Floats


class SwitchingBound:
    """M(X) is at most `base` plus the `duals` of X's segments. Both hold for the tolls before the last step."""

    def __init__(self, switches: Switches):
        keys = switches.rider[switches.alternative] * switches.segments + switches.segment
        slot_keys, slot = np.unique(keys, return_inverse=True)
        slot_rider, segment = np.divmod(slot_keys, max(switches.segments, 1))
        lowest = np.zeros(len(segment))
        highest = np.zeros(len(segment))
        np.minimum.at(lowest, slot, switches.advantage)
        np.maximum.at(highest, slot, switches.advantage)
        self._riders = _Riders(
            weight=switches.weight,
            first_alternative=switches.first_alternative,
            detour=switches.detour,
            first_entry=starts_of(np.bincount(switches.alternative, minlength=len(switches.detour))),
            slot=slot,
            advantage=switches.advantage,
            first_slot=starts_of(np.bincount(slot_rider, minlength=len(switches.weight))),
            segment=segment,
            lowest=lowest,
            highest=highest,
        )
        self._toll = highest / 4
        self._offered = np.zeros(len(segment))
        self.base = np.inf
        self.duals = np.zeros(switches.segments)
        self.work = len(slot) + len(segment)

    def step(self, built: Floats, stride: float) -> None:
        """Work out `base` and `duals`, and then move the tolls. `built` is the share of each segment, from 0 to 1."""
        self.duals = np.zeros(len(built))
        self.base = _step(self._riders, self._toll, built, stride, self._offered, self.duals)


@compiled
def _step(riders: _Riders, toll: Floats, built: Floats, stride: float, offered: Floats, duals: Floats) -> float:
    base = 0.0
    for rider in range(len(riders.weight)):
        best_gain = 0.0
        best = -1
        for alternative in range(riders.first_alternative[rider], riders.first_alternative[rider + 1]):
            gain = -riders.detour[alternative]
            for entry in range(riders.first_entry[alternative], riders.first_entry[alternative + 1]):
                own_toll = toll[riders.slot[entry]]
                gain += max(riders.advantage[entry] - own_toll, 0.0) - max(-own_toll, 0.0)
            if gain > best_gain:
                best_gain = gain
                best = alternative
        if best >= 0:
            for entry in range(riders.first_entry[best], riders.first_entry[best + 1]):
                offered[riders.slot[entry]] = riders.advantage[entry]

        for slot in range(riders.first_slot[rider], riders.first_slot[rider + 1]):
            segment = riders.segment[slot]
            best_gain += max(-toll[slot], 0.0)
            duals[segment] += riders.weight[rider] * toll[slot]
            excess = (offered[slot] > toll[slot]) - built[segment]
            moved = toll[slot] + stride * excess * (riders.highest[slot] - riders.lowest[slot])
            toll[slot] = min(max(moved, riders.lowest[slot]), riders.highest[slot])
            offered[slot] = 0.0
        base += riders.weight[rider] * best_gain
    return base
