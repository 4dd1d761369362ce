"""From the flows to all cyclists: four models, of which the counts choose one.

    constant     n = a
    scaled       n = a · flow
    network      ln n = a + b · ln(through)
    regression   ln n = a + b · ln(through) + c · ln(flow) + d · ln(nearby)

`through` is a street's traffic if people cycled between all streets alike, and `nearby` is the mean flow around it.
The slopes have priors, which decide them where there are few sites. A model is chosen by its error at sites that are
left out of its fit.
The error that is reported is one step stricter: the left-out sites take no part in that choice either.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from laneplan.models.counts import RiderModel

LEAST_GAIN = 0.05
"""A model has to err by this share less than each simpler one."""

LEAST_GROUPS = 3
_FLOOR = 0.1  # Added before the logarithm to features whose mean is 1, as a street without a ride still has cyclists.
_PRIOR_SD = 0.3
_USUAL_NOISE = 0.5  # Of ln n.


class Features(NamedTuple):
    """By segment or by site. Each has a mean of 1 along the network."""

    through: np.ndarray
    flow: np.ndarray
    nearby: np.ndarray

    def take(self, rows: np.ndarray) -> "Features":
        return Features(*(column[rows] for column in self))


Predictor = Callable[[Features], np.ndarray]


def fit(model: RiderModel, sites: Features, counts: np.ndarray) -> Predictor:
    if model == "network":
        return _regression(sites, counts, slopes=np.array([0.5]))
    if model == "regression":
        return _regression(sites, counts, slopes=np.array([0.2, 0.4, 0.2]))
    if model == "scaled" and sites.flow.sum() > 0:
        factor = counts.sum() / sites.flow.sum()
        return lambda features: factor * features.flow
    return lambda features: np.full(len(features.flow), counts.mean())


def choose(sites: Features, counts: np.ndarray, group: np.ndarray) -> RiderModel:
    """The sites of one `group` are left out together. With too few groups to compare, flows are scaled."""
    if len(np.unique(group)) < LEAST_GROUPS:
        return "scaled" if sites.flow.sum() > 0 else "constant"
    best: RiderModel = "constant"
    least = np.inf
    for model in ("constant", "scaled", "regression", "network"):
        model_error = error(left_out(model, sites, counts, group), counts)
        if model_error < (1 - LEAST_GAIN) * least:
            best = model
            least = model_error
    return best


def left_out(model: RiderModel | None, sites: Features, counts: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Each site's prediction by a fit to the other groups. Without a model, those choose one too."""
    predicted = np.empty(len(counts))
    for number in np.unique(group):
        rest = group != number
        chosen = model or choose(sites.take(rest), counts[rest], group[rest])
        predicted[~rest] = fit(chosen, sites.take(rest), counts[rest])(sites.take(~rest))
    return predicted


def error(predicted: np.ndarray, counts: np.ndarray) -> float:
    return float(np.abs(predicted - counts).sum() / max(counts.sum(), 1e-9))


def _regression(sites: Features, counts: np.ndarray, slopes: np.ndarray) -> Predictor:
    """On the first features, as many as there are prior `slopes`."""

    def design(features: Features) -> np.ndarray:
        return np.column_stack([np.ones(len(features.flow)), *np.log(np.array(features[: len(slopes)]) + _FLOOR)])

    x = design(sites)
    y = np.log1p(counts)
    prior = np.append(0, slopes)
    noise = _USUAL_NOISE
    for _ in range(2):  # The second pass trusts the sites as far as the first found them to agree.
        pull = np.diag(np.append(0, np.full(len(slopes), (noise / _PRIOR_SD) ** 2)))
        coefficients = np.linalg.solve(x.T @ x + pull, x.T @ y + pull @ prior)
        noise = np.sqrt((np.sum((y - x @ coefficients) ** 2) + 3 * _USUAL_NOISE**2) / (len(y) + 3))
    coefficients[1:] = coefficients[1:].clip(0)  # No more riding ever means fewer cyclists.
    coefficients[0] = np.mean(y - x[:, 1:] @ coefficients[1:])
    return lambda features: np.expm1(design(features) @ coefficients).clip(0)
