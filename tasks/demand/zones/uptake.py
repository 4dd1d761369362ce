"""The share of trips that would be cycled, by the models of the Propensity to Cycle Tool (Lovelace and others, 2017).

    logit(p) = a + b·d + c·√d + e·d² + h·g + i·d·g + j·√d·g

d is the route's length in km, and g its mean gradient in per cent less that of an average English commute.
These are the coefficients of 2020. They hold no term for lanes: the result is a scenario, and no effect of a plan.
"""

import numpy as np

from laneplan.models.zones import Uptake

LONGEST_KM = 30.0
USUAL_GRADIENT_PERCENT = 0.78

_GOVERNMENT_TARGET = np.array([-4.018, -0.6369, 1.988, 0.008775, -0.2555, 0.02006, -0.1234])
_GO_DUTCH = _GOVERNMENT_TARGET + np.array([2.550, -0.08036, 0, 0, 0, 0, 0])
_E_BIKE = _GO_DUTCH + np.array([0, 0.05509, 0, -0.000295, 0.1812, 0, 0])
_COEFFICIENTS = {"government-target": _GOVERNMENT_TARGET, "go-dutch": _GO_DUTCH, "e-bike": _E_BIKE}


def cycled_share(model: Uptake, length_km: np.ndarray, gradient_percent: np.ndarray) -> np.ndarray:
    d = np.minimum(length_km, LONGEST_KM)
    g = gradient_percent - USUAL_GRADIENT_PERCENT
    terms = np.array([np.ones_like(d), d, np.sqrt(d), d**2, g, d * g, np.sqrt(d) * g])
    return 1 / (1 + np.exp(-_COEFFICIENTS[model] @ terms))


def potential_cyclists(
    model: Uptake, cyclists: np.ndarray, all_modes: np.ndarray, length_km: np.ndarray, gradient_percent: np.ndarray
) -> np.ndarray:
    """The government's target adds to today's cyclists. The others start afresh, and are never below today's."""
    expected = cycled_share(model, length_km, gradient_percent) * all_modes
    if model == "government-target":
        return np.minimum(cyclists + expected, np.maximum(all_modes, cyclists))
    return np.maximum(expected, cyclists)
