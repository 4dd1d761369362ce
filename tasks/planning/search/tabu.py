"""Local search: walk to and fro across the limits, and keep the best allowed plan on the way."""

import numpy as np

from laneplan.tasks.planning.arrays import Floats, Mask
from laneplan.tasks.planning.model.incremental import IncrementalPlan
from laneplan.tasks.planning.model.limits import Limits
from laneplan.tasks.planning.stopping import StoppingRule

STEP_WORK = 1500  # What a step costs in Python, in the unit of work.


def tabu_search(
    walk: IncrementalPlan, limits: Limits, price: Floats, patience: float, stop: StoppingRule
) -> Mask | None:
    """Tabu search. It adds the best segment while the limits hold, and drops the worst while they do not.

    It ends once it has done `patience` work without finding a better plan. None if it met no allowed plan.
    """
    count, scale = len(walk.built), limits.scale
    random = np.random.default_rng(0)
    free_at = np.zeros(count, np.int64)
    best, best_value, idle = (walk.built.copy(), walk.value, 0.0) if limits.allow(walk.built) else (None, -np.inf, 0.0)
    noise = 1e-10 * (abs(walk.value) + np.abs(walk.gain).sum())  # The walk's value drifts by rounding.
    step = found_at = 0
    while idle < patience and step < min(found_at + 20 * count, 100 * count):
        if stop.stopped and best is not None:
            break
        step += 1
        slack, sign = limits.slack(walk.built), np.where(walk.built, -1.0, 1.0)
        use = limits.rows * sign
        change = np.where((use <= slack[:, None]).all(axis=0), sign * walk.gain, -np.inf)
        segment = int(change.argmax())
        if walk.value + change[segment] > best_value + noise:
            best, best_value, idle, found_at = walk.built.copy(), walk.value + change[segment], 0.0, step
            best[segment] ^= True
        options = _helpful_flips(walk.built, use, slack)
        if (options & (free_at < step)).any():
            options &= free_at < step
        segment = int(np.where(options, sign * (walk.gain - price) / scale, -np.inf).argmax())
        free_at[segment] = step + random.integers(1, 3 + min(count // 3, 20))
        work = walk.flip(segment) + STEP_WORK + use.size // 4
        stop.work += work
        idle += work if best is not None else 0.0
    return best


def _helpful_flips(built: Mask, use: Floats, slack: Floats) -> Mask:
    broken = np.flatnonzero(slack < 0)
    if len(broken):
        return use[broken[0]] < 0
    return built.copy() if built.all() else ~built
