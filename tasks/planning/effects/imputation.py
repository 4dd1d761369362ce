"""Difference in differences by imputation (Borusyak, Jaravel and Spiess), which holds when openings are staggered.

    ln(riding) = the unit's level + the period's level + effect · dose + noise

The levels are fitted to the untreated cells alone. The effect is the regression of the other cells' residuals on their
dose. That makes it a weighted sum of the logarithms, and its variance follows from the weights.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from laneplan.tasks.planning.effects.panel import Panel


@dataclass(frozen=True)
class Contrast:
    """An estimate that is a weighted sum of a panel's logarithms."""

    estimate: float
    weights: np.ndarray  # By cell. Those of a unit add up to 0, and so do those of a period.
    on_targets: np.ndarray  # By cell: the weight of its residual.
    leverage: np.ndarray  # By unit: its share of the estimate.
    score: np.ndarray  # By unit: how far its own change pulls the estimate from the common one.

    def less(self, other: "Contrast", times: float) -> "Contrast":
        return Contrast(
            estimate=self.estimate - times * other.estimate,
            weights=self.weights - times * other.weights,
            on_targets=self.on_targets,
            leverage=self.leverage,
            score=self.score - times * other.score,
        )


class Levels:
    """The levels of units and periods, by weighted least squares on the cells that are `fitted`."""

    def __init__(self, panel: Panel, fitted: np.ndarray):
        self._panel = panel
        self.fitted = _linked(fitted)
        self.cell_weights = self.fitted * panel.weight[:, None]
        self._of_unit = self.cell_weights.sum(axis=1).clip(1e-300)
        shares = self.cell_weights / self._of_unit[:, None]
        self._inverse = np.linalg.pinv(np.diag(self.cell_weights.sum(axis=0)) - self.cell_weights.T @ shares, 1e-10)
        logs = np.nan_to_num(panel.logs)
        self.residuals = logs - self._solve(self.cell_weights * logs)
        self.is_known = self.fitted.any(axis=1, keepdims=True) & self.fitted.any(axis=0)

    def contrast(self, targets: np.ndarray, dose: np.ndarray) -> Contrast | None:
        """The effect of a full dose in the `targets`. None if the levels of none of them are known."""
        dose = np.where(targets & self.is_known, dose, 0.0)
        if not dose.any():
            return None
        on_targets = self._panel.weight[:, None] * dose
        on_targets /= np.sum(on_targets * dose)
        weights = on_targets - self.cell_weights * self._solve(on_targets)
        estimate = float(np.sum(on_targets * self.residuals))
        leverage = np.sum(on_targets * dose, axis=1)
        score = np.sum(weights * self.residuals, axis=1) - leverage * estimate
        return Contrast(estimate, weights, on_targets, leverage, score)

    def slope(self, regressor: np.ndarray) -> Contrast | None:
        """The coefficient of a further regressor among the fitted cells. None if the levels leave nothing of it."""
        rest = self.fitted * (regressor - self._solve(self.cell_weights * regressor))
        by_unit = np.sum(self.cell_weights * rest**2, axis=1)
        leverage = by_unit * regressor.any(axis=1)
        if leverage.sum() < 1e-9:
            return None
        weights = self.cell_weights * rest / by_unit.sum()
        estimate = float(np.sum(weights * self.residuals))
        score = np.sum(weights * (self.residuals - estimate * rest), axis=1)
        return Contrast(estimate, weights, weights, leverage / leverage.sum(), score)

    def _solve(self, right_side: np.ndarray) -> np.ndarray:
        """The normal equations, with the many units eliminated. Gives the sum of the two levels for each cell."""
        by_unit = right_side.sum(axis=1) / self._of_unit
        of_period = self._inverse @ (right_side.sum(axis=0) - self.cell_weights.T @ by_unit)
        of_unit = by_unit - self.cell_weights @ of_period / self._of_unit
        return of_unit[:, None] + of_period


def _linked(cells: np.ndarray) -> np.ndarray:
    """The largest set of cells whose periods can be compared, through units that were seen in several."""
    seen = cells.astype(float)
    _, part = connected_components(seen.T @ seen, directed=False)
    largest = np.bincount(part, seen.sum(axis=0)).argmax()
    return cells & (part == largest)
