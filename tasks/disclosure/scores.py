"""Objectives and measures in which hidden rides have a part.

Two plans that differ by one segment give its rides by subtraction. So what a plan adds is given in whole `Steps`, each
worth more than a hidden count. It is rounded down and a bound is rounded up, so both stay true.
"""

import math
from dataclasses import dataclass

from laneplan.models.plan import Phase, PlanResult
from laneplan.models.planning import Measures
from laneplan.tasks.disclosure.window import Steps

_RUN_STEP_M = 10
_NOISE = 1e-9


@dataclass(frozen=True)
class Scale:
    """The values that may be published of a figure: `origin` and whole steps from there."""

    origin: float
    step: float

    @classmethod
    def from_today(cls, today: float, step: float, *, hide_today: bool = False) -> "Scale":
        """Steps from the figure with nothing built, which is a sum over the whole city."""
        return cls(0.0 if hide_today else today, step)

    def down(self, value: float) -> float:
        if not self.step:
            return value
        return self.origin + round(math.floor((value - self.origin) / self.step + _NOISE) * self.step, 12)

    def up(self, value: float) -> float:
        return self.down(value) + self.step


def disclosed_result(result: PlanResult, steps: Steps, *, hide_today: bool, is_given: bool) -> PlanResult:
    """The result in these steps.

    `hide_today` is for a plan whose rules decide whether one of its segments counts as a lane today. The gap of a plan
    that `is_given` is its distance from another, and is taken from the rounded figures.
    """
    if not steps.score:
        return result
    scale = Scale.from_today(result.baseline, steps.score, hide_today=hide_today)
    baseline = scale.down(result.baseline)
    phases = tuple(_disclosed_phase(phase, scale, is_given) for phase in result.phases)
    final = phases[-1]
    gain_gap = _two_digits_up(result.gain_gap)
    if is_given and final.upper_bound is not None:
        gain_gap = (final.upper_bound - final.objective) / (abs(final.upper_bound - baseline) or steps.score)
    free = result.objective_without_min_project
    today = result.measures_before
    disclosed = {
        "phases": phases,
        "baseline": baseline,
        "gain_gap": gain_gap,
        "objective_without_min_project": free and scale.down(free),
        "measures": disclosed_measures(result.measures, today, steps, hide_today=hide_today),
        "measures_before": disclosed_measures(today, today, steps, hide_today=True) if hide_today else today,
        "objective_step": steps.score,
    }
    return result.model_copy(update=disclosed)


def disclosed_measures(measures: Measures, today: Measures, steps: Steps, *, hide_today: bool = False) -> Measures:
    """A plan's measures in these steps from those of `today`."""
    if not steps.score:
        return measures
    covered = measures.distance_coverage_ratio or math.inf
    # A hidden count changes a mean run by no larger a share than it changes the covered distance, or the runs' number.
    run_share = min(steps.distance_share / covered, 1.0)
    run_step_m = _RUN_STEP_M * max(math.ceil(run_share * measures.mean_run_m / _RUN_STEP_M), 1)
    mean_run_m = run_step_m * round(measures.mean_run_m / run_step_m)
    shares = {"distance_coverage_ratio": steps.distance_share, "coverage_ratio": steps.segment_share}
    rounded = {
        name: Scale.from_today(getattr(today, name), step, hide_today=hide_today).down(getattr(measures, name))
        for name, step in shares.items()
    }
    runs = {"mean_run_m": float(mean_run_m), "mean_run_segments": round(measures.mean_run_segments, 1)}
    return measures.model_copy(update=rounded | runs)


def _disclosed_phase(phase: Phase, scale: Scale, is_given: bool) -> Phase:
    objective = scale.down(phase.objective)
    if phase.upper_bound is None:
        return phase.model_copy(update={"objective": objective})
    bound = scale.up(phase.upper_bound)
    gap = _two_digits_up(phase.gap)
    if is_given:
        gap = (bound - objective) / (abs(bound) or scale.step)
    return phase.model_copy(update={"objective": objective, "upper_bound": bound, "gap": gap})


def _two_digits_up(gap: float | None) -> float | None:
    if not gap:
        return gap
    decimals = 1 - math.floor(math.log10(gap))
    return math.ceil(gap * 10**decimals - _NOISE) / 10**decimals
