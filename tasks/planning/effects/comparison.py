"""The comparisons that are made on a panel: the effect, the trend before the openings, and each period's difference."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from laneplan.models.effects import WIDEST_FACTOR, Verdict
from laneplan.tasks.planning.effects.imputation import Contrast, Levels
from laneplan.tasks.planning.effects.intervals import Interval, Noise
from laneplan.tasks.planning.effects.panel import YEAR_DAYS, Panel

LEAST_TREATED = 2
LEAST_CONTROLS = 3
"""With fewer sites or pairs at the lanes, or fewer units elsewhere, nothing tells a lane's effect from chance."""

PLOTTED_YEARS = 5
_STEPS_MONTHS = (1, 3, 6, 12)
_MOST_STEPS = 8  # On each side of the opening.


class Trend(NamedTuple):
    a_year: Interval  # How fast the treated units drew away from the others before their openings.
    net: Interval  # The effect, if that would have gone on.


@dataclass(frozen=True)
class Finding:
    """An effect in logarithms. Without `is_measurable`, the interval means nothing."""

    contrast: Contrast
    interval: Interval
    corridors: int
    treated: int
    controls: int
    is_measurable: bool
    trend: Trend | None = None
    """None without two periods before an opening."""

    @property
    def has_earlier_trend(self) -> bool:
        return self.trend is not None and self.trend.a_year.excludes_zero

    @property
    def verdict(self) -> Verdict:
        if not self.is_measurable:
            return "too_few"
        if self.has_earlier_trend:
            return "earlier_trend"
        if not self.interval.excludes_zero or self.interval.high - self.interval.low > np.log(WIDEST_FACTOR):
            return "unclear"
        return "rose" if self.interval.estimate > 0 else "fell"


class Comparison:
    def __init__(self, panel: Panel):
        self.panel = panel
        self._levels = Levels(panel, panel.is_untreated)
        self._noise = Noise(panel, self._levels)
        self._after = panel.is_treated & self._levels.is_known
        self.is_treated: np.ndarray = np.asarray(self._after.any(axis=1))
        """By unit: whether it was seen both before and after its opening."""
        doses = np.where(self._after, panel.dose, 0.0)
        mean_dose = doses.sum(axis=1) / self._after.sum(axis=1).clip(1)
        self._coming_dose = np.broadcast_to(mean_dose[:, None], doses.shape)

    def effect(self, among: np.ndarray) -> Finding | None:
        """For a mask of the units. None if none of them was seen both before and after its opening.

        Where they were drawing away from the others already, the interval also covers the effect net of that trend.
        """
        among = among & self.is_treated
        contrast = self._levels.contrast(self._after & among[:, None], self.panel.dose)
        if contrast is None:
            return None
        interval = self._noise.interval(contrast)
        years = (self.panel.periods.middle - self.panel.periods.middle.mean()) / YEAR_DAYS
        rising = self._coming_dose * among[:, None] * years
        slope = self._levels.slope(rising)
        if slope is None:
            return self._finding(contrast, interval)

        bias_of_slope = float(np.sum(contrast.weights * rising))
        trend = Trend(self._noise.interval(slope), self._noise.interval(contrast.less(slope, bias_of_slope)))
        if trend.a_year.excludes_zero:
            interval = interval._replace(low=min(interval.low, trend.net.low), high=max(interval.high, trend.net.high))
        return self._finding(contrast, interval, trend)

    def by_period(self) -> dict[int, Finding]:
        """The treated units' difference from their own mean before, by the months from the opening to a step's end."""
        months = 12 * self.panel.years_since
        before = self._levels.fitted & self.is_treated[:, None] & (months >= -12 * PLOTTED_YEARS)
        cells = before | self._after
        if not cells.any():
            return {}
        reach = np.abs(months[cells]).max()
        steps = _STEPS_MONTHS if self.panel.periods.is_monthly else _STEPS_MONTHS[-1:]
        step = next((step for step in steps if reach <= _MOST_STEPS * step), steps[-1])
        ends = np.sign(months) * np.ceil(np.abs(months) / step) * step
        dose = np.where(self._after, self.panel.dose, self._coming_dose)
        contrasts = {int(end): self._levels.contrast(cells & (ends == end), dose) for end in np.unique(ends[cells])}
        return {end: self._finding(one, self._noise.interval(one)) for end, one in contrasts.items() if one}

    def _finding(self, contrast: Contrast, interval: Interval, trend: Trend | None = None) -> Finding:
        is_treated = contrast.leverage > 0
        treated = self.panel.units.filter(is_treated)
        is_seen_then = (self._levels.fitted & contrast.on_targets.any(axis=0)).any(axis=1)
        is_control = is_seen_then & (self._levels.fitted.sum(axis=1) > 1) & ~is_treated
        controls = self.panel.units.filter(is_control)
        members = int(treated["members"].sum())
        return Finding(
            contrast=contrast,
            interval=interval,
            corridors=treated["cluster"].n_unique(),
            treated=members,
            controls=int(controls["members"].sum()),
            is_measurable=members >= LEAST_TREATED and controls.height >= LEAST_CONTROLS,
            trend=trend,
        )
