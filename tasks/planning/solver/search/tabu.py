"""Tabu search: walk to and fro across the limits, and keep the best allowed plan on the way.

While the limits hold, a step adds the segment with the most (gain − price) / cost. While they do
not, it drops the one with the least. A segment that was flipped is tabu for a few steps.
"""

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats, Mask
from laneplan.tasks.planning.solver.model.core import Core
from laneplan.tasks.planning.solver.model.incremental import IncrementalPlan
from laneplan.tasks.planning.solver.search.moves import PlanMoves
from laneplan.tasks.planning.solver.stopping import StoppingRule

STEP_WORK = 1500  # What a step costs in Python, in the unit of work.
LOOKS = 6  # Moves that are worked out for each one that is made.


def tabu_search(core: Core, plan: IncrementalPlan, price: Floats, patience: float, stop: StoppingRule) -> Mask | None:
    """Search from a plan that need not be allowed, until `patience` work has found no better one.

    Returns the best allowed plan, or None if it met none.
    """
    search = _TabuSearch(core, plan, price)
    if not search.moves.mend():
        return None
    search.note_plan()
    count = len(core)
    idle = 0.0
    while idle < patience and search.steps < min(search.found_at + 20 * count, 100 * count):
        if stop.stopped and search.best is not None:
            break
        work = search.step()
        stop.work += work
        if search.found_at == search.steps:
            idle = 0.0
        if search.best is not None:
            idle += work
    return search.best


class _TabuSearch:
    def __init__(self, core: Core, plan: IncrementalPlan, price: Floats):
        self.limits = core.limits
        self.plan = plan
        self.price = price
        self.moves = PlanMoves(core, plan, price)
        self.best: Mask | None = None
        self.best_value = -np.inf
        self.steps = 0
        self.found_at = 0
        self.tabu_until = np.zeros(len(core), np.int64)
        # How much worse each segment's move was than its flip alone, when it was last worked out.
        self.handicap = np.zeros(len(core))
        self.random = np.random.default_rng(0)
        # The plan's value drifts by rounding.
        self.noise = 1e-13 * abs(plan.value) + 1e-10 * np.abs(plan.gain).sum()

    def note_plan(self) -> None:
        """Keep the present plan if it is the best."""
        if self.plan.value > self.best_value + self.noise and self.limits.allow(self.plan.built):
            self._keep(self.plan.value, [])

    def step(self) -> int:
        """Make one move, and return the work done."""
        plan = self.plan
        self.steps += 1
        slack = self.limits.slack(plan.built)
        sign = np.where(plan.built, -1.0, 1.0)
        use = self.limits.rows * sign
        fits = (use <= slack[:, None]).all(axis=0)
        self._note_best_flip(np.where(fits, sign * plan.gain, -np.inf))

        options = _helpful_flips(plan.built, use, slack)
        not_tabu = options & (self.tabu_until < self.steps)
        if not_tabu.any():
            options = not_tabu
        merit = np.where(options, sign * (plan.gain - self.price) / self.limits.scale, -np.inf)
        move = self._best_move(merit)
        tenure = self.random.integers(1, 3 + min(len(merit) // 3, 20))
        self.tabu_until[move] = self.steps + tenure
        self.moves.flip(move)
        self.handicap[self.moves.nearby(move)] = 0.0
        self.note_plan()

        work = self.moves.work + STEP_WORK + use.size // 4
        self.moves.work = 0
        return work

    def _note_best_flip(self, change: Floats) -> None:
        """Keep the best plan that is one flip away, if it is the best of all."""
        for _ in range(LOOKS):
            segment = int(change.argmax())
            value = self.plan.value + change[segment]
            if value <= self.best_value + self.noise:
                return
            if self.moves.move(segment) == [segment]:
                self._keep(value, [segment])
                return
            change[segment] = -np.inf
            change[self.handicap > 0] = -np.inf

    def _best_move(self, merit: Floats) -> list[int]:
        """Work out the moves of the most promising flips, until no other promises more."""
        promise = merit - self.handicap
        best: list[int] = []
        best_merit = -np.inf
        for _ in range(LOOKS):
            segment = int(promise.argmax())
            if promise[segment] <= best_merit:
                break
            promise[segment] = -np.inf
            move = self.moves.move(segment)
            if move is None:
                self.handicap[segment] = np.inf
                continue
            move_merit = merit[segment]
            if len(move) > 1:
                move_merit = self.moves.reduced_change(move) / self.limits.scale[move].sum()
            self.handicap[segment] = max(merit[segment] - move_merit, 0.0)
            if (self.tabu_until[move[1:]] >= self.steps).any() and best:
                continue
            if move_merit > best_merit:
                best = move
                best_merit = move_merit
        return best

    def _keep(self, value: float, flips: list[int]) -> None:
        self.best = self.plan.built.copy()
        self.best[flips] ^= True
        self.best_value = value
        self.found_at = self.steps


def _helpful_flips(built: Mask, use: Floats, slack: Floats) -> Mask:
    """Those that ease the first broken limit or, if none is broken, those that build."""
    broken = np.flatnonzero(slack < 0)
    if len(broken):
        return use[broken[0]] < 0
    if built.all():
        return built.copy()
    return ~built
