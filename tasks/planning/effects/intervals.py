"""How far an estimate may be off.

Two things tell. One is how far the corridors' own changes differ, which is the usual clustered variance. It needs many
corridors, and a city may have built one. The other is how far untreated units drift over as many years, from their
variogram. The two are pooled, so that the drift decides for few corridors and the corridors' spread for many.

Pairs also share their ends, so that one new college moves the trips of many corridors. For trips the variance
is therefore at least the dyadic one, which is clustered by both ends.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import stdtrit

from laneplan.models.effects import CONFIDENCE
from laneplan.tasks.planning.effects.imputation import Contrast, Levels
from laneplan.tasks.planning.effects.panel import YEAR_DAYS, Panel

WITHIN_CLUSTER = 0.5
"""The correlation that is assumed between the noise of two units on one corridor, or in one area."""

DRIFT_CORRIDORS = 6
"""In the pool, the drift counts as much as the spread of this many corridors."""

_LEAST_ERROR = 0.005  # Counts are rounded.


class Interval(NamedTuple):
    """In logarithms."""

    estimate: float
    low: float
    high: float
    error: float  # The standard error.

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


class Noise:
    """Of a panel, from the residuals of its untreated cells."""

    def __init__(self, panel: Panel, levels: Levels):
        self._pairs = panel.pairs
        self._scale = 1 / np.sqrt(panel.weight)
        self._cluster = (panel.units["cluster"].rank("dense") - 1).to_numpy()
        self._variogram = _variogram(panel, levels)
        self._freedom = max(int(np.sum(levels.fitted.sum(axis=1) > 1)) - 1, 1)

    def interval(self, contrast: Contrast) -> Interval:
        leverage = np.bincount(self._cluster, contrast.leverage)
        is_treated = leverage > 0
        by_drift = self._drift(contrast.weights)
        of_controls = by_drift[~is_treated].sum()

        scores = np.bincount(self._cluster, contrast.score)
        by_spread = np.sum(scores[is_treated] ** 2 / (1 - leverage[is_treated]).clip(1e-9))
        spread_freedom = 1 / np.sum(leverage**2) - 1
        drift_freedom = min(DRIFT_CORRIDORS, self._freedom)
        pooled_freedom = spread_freedom + drift_freedom
        of_treated = (spread_freedom * by_spread + drift_freedom * by_drift[is_treated].sum()) / pooled_freedom

        variance = max(of_treated + of_controls, _LEAST_ERROR**2)
        # Satterthwaite's degrees of freedom.
        freedom = variance**2 / max(of_treated**2 / pooled_freedom + of_controls**2 / self._freedom, 1e-30)
        error = float(np.sqrt(max(variance, self._by_ends(contrast))))
        margin = float(stdtrit(freedom, (1 + CONFIDENCE) / 2)) * error
        return Interval(contrast.estimate, contrast.estimate - margin, contrast.estimate + margin, error)

    def _by_ends(self, contrast: Contrast) -> float:
        """A pair's own noise counts at both ends. That makes up for what a fit hides of the busiest ends' noise."""
        if self._pairs is None:
            return 0.0
        unit, ends, share, mean_share = self._pairs
        scores = np.einsum("pt,pt->p", contrast.weights[unit], share) + mean_share * contrast.score[unit]
        return float(np.sum(np.bincount(ends.ravel(), scores.repeat(2)) ** 2))

    def _drift(self, weights: np.ndarray) -> np.ndarray:
        """By cluster: the variance of its part of the sum. Weights v that add up to 0 give -v'Γv."""
        of_units = weights * self._scale[:, None]
        of_clusters = np.zeros((self._cluster.max() + 1, weights.shape[1]))
        np.add.at(of_clusters, self._cluster, of_units)
        if_apart = np.bincount(self._cluster, -np.sum(of_units @ self._variogram * of_units, axis=1))
        if_as_one = -np.sum(of_clusters @ self._variogram * of_clusters, axis=1)
        return (1 - WITHIN_CLUSTER) * if_apart + WITHIN_CLUSTER * if_as_one


def _variogram(panel: Panel, levels: Levels) -> np.ndarray:
    """By two periods: half the variance of a unit's change between them, at a weight of 1.

    It is fitted as the sum of a period's own noise, a random walk, a trend of the unit's own, and its own seasons.
    """
    # A period's level takes up a part of each residual, and all of it where the unit is alone.
    kept = 1 - levels.cell_weights / levels.cell_weights.sum(axis=0).clip(1e-300)
    is_seen = levels.fitted & (kept > 1e-6)
    noise = is_seen * levels.residuals * np.sqrt(panel.weight[:, None] / kept.clip(1e-6))
    seen = is_seen.astype(float)
    units = seen.T @ seen
    squares = (noise**2).T @ seen
    halves = (squares + squares.T) / 2 - noise.T @ noise

    years = np.abs(np.subtract.outer(panel.periods.middle, panel.periods.middle)) / YEAR_DAYS
    seasons = (1 - np.cos(2 * np.pi * years)) * panel.periods.is_monthly
    shapes = np.stack([years > 0, years, years**2, seasons], axis=-1)
    is_used = (units > 0) & (years > 0)
    if not is_used.any():
        return np.zeros_like(years)
    observed = halves[is_used] / units[is_used]
    expected = np.ones(len(observed))
    for _ in range(2):  # The error of a mean square is in proportion to its size, which the first round finds.
        trust = np.sqrt(units[is_used]) / expected
        parts, _ = nnls(shapes[is_used] * trust[:, None], observed * trust)
        expected = (shapes[is_used] @ parts).clip(1e-9)
    return shapes @ parts
