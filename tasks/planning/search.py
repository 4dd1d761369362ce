"""Our method for fixed routes."""

import numpy as np

from laneplan.tasks.planning.core import Core
from laneplan.tasks.planning.effort import Effort
from laneplan.tasks.planning.shares import Shares
from laneplan.tasks.planning.solution import Found
from laneplan.tasks.planning.swaps import swap_search
from laneplan.tasks.planning.walk import FixedWalk
from laneplan.tasks.planning.worth import convex_cover


def search(core: Core, effort: Effort) -> Found:
    pieces = core.objective.pieces
    shares = Shares(
        core.objective.with_shape(convex_cover(pieces.shape)), np.bincount(pieces.segment, minlength=len(core)) * 1.0
    )
    for _ in range(20):
        relaxed = core.limits.relax(shares.credit)
        shares.balance(relaxed.price, core.limits.scale)
    relaxed = core.limits.relax(shares.credit)
    best = swap_search(FixedWalk(core.objective, relaxed.part == 1), core.limits, relaxed.price, 3e6, effort)
    return Found(core.lanes(best), shares.base + relaxed.bound)
