"""From the flows to all cyclists: a trend that the counts choose, corrected by kriging its residuals.

    constant     ln n = a
    scaled       ln n = a + ln(flow)
    network      ln n = a + b · ln(through) + e · facility + f · bikeway
    regression   ln n = the same + c · ln(flow) + d · ln(nearby) + g · ln(inbound)

`through` is a street's traffic if people cycled between all streets alike, and `nearby` is the mean flow around it.
`inbound` is its traffic between all streets alike and where the rides are.
A `bikeway` is a protected lane, a trail or a calmed street. Those gather riders from far beyond the shared bikes.
The residuals are a Gaussian process. One share of their variance is common to spots that lie near each other, one to
spots with the same trips or street, and the rest is each spot's own. The slopes and the variance have conjugate priors,
which decide them where there are few sites. The trend and the shares follow from the marginal likelihood.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear
from scipy.special import logsumexp, softmax

from laneplan.models.counts import RiderModel
from laneplan.tasks.demand.all_cyclists.spots import Spots

MOST_SITES = 800
"""A fit takes an even sample of this many, as its time grows with the cube of their number."""

_FLOOR = 0.1  # Added before the logarithm to features whose mean is 1, as a street without a ride still has cyclists.
_SCALED_FLOOR = 0.01
_SLOPE_SD = 0.3
_USUAL_NOISE = 0.5  # Of ln n.
_NOISE_WEIGHT = 3  # The usual noise counts as much as this many sites.
_SHARES = np.array([(near, along) for near in (0, 0.3, 0.6, 0.9) for along in (0, 0.3, 0.6, 0.9) if near + along < 1])
_STEPS = 3  # Of Gauss-Newton, as the logarithm of a sum of arms is not linear.
_SPOTS_AT_ONCE = 2000


class _Prior(NamedTuple):
    slopes: tuple[float, ...]  # In the order of `features`.
    free: tuple[int, ...]  # Those that the counts may change.
    odds: float = 1.0


_PRIORS: dict[RiderModel, _Prior] = {
    "constant": _Prior((0, 0, 0, 0, 0, 0, 0), ()),
    "scaled": _Prior((0, 0, 0, 0, 0, 0, 1), ()),
    "network": _Prior((0.5, 0.3, 0.2, 0, 0, 0, 0), (0, 1, 2)),
    "regression": _Prior((0.2, 0.3, 0.2, 0.4, 0.2, 0.1, 0), (0, 1, 2, 3, 4, 5), odds=20.0),
}
"""The others are special cases of the regression. A choice among near equals is noise, so they need strong evidence."""


def features(
    through: np.ndarray, facility: np.ndarray, flow: np.ndarray, nearby: np.ndarray, inbound: np.ndarray
) -> np.ndarray:
    """By segment and feature. All but the `facility` have a mean of 1 along the network."""
    logs = np.log([through + _FLOOR, flow + _FLOOR, nearby + _FLOOR, inbound + _FLOOR, flow + _SCALED_FLOOR])
    return np.column_stack([logs[0], facility != "none", np.isin(facility, ["protected", "calmed"]), *logs[1:]])


class Prediction(NamedTuple):
    per_day: np.ndarray  # The median.
    sd: np.ndarray  # Of the logarithm of a count there.


class _Trend(NamedTuple):
    """A fit by generalised least squares. `design` and `residuals` are whitened."""

    level: float
    slopes: np.ndarray
    design: np.ndarray
    residuals: np.ndarray
    precision: np.ndarray  # Of the level and the free slopes, over `variance`.
    variance: float
    log_evidence: float  # With the prior odds.


@dataclass(frozen=True)
class Fit:
    model: RiderModel
    sites: Spots
    shares: np.ndarray  # Of the variance, for the two kinds of likeness.
    root: np.ndarray  # The Cholesky factor of the sites' correlations.
    trend: _Trend

    def predict(self, spots: Spots) -> Prediction:
        blocks = np.array_split(np.arange(len(spots)), len(spots) // _SPOTS_AT_ONCE + 1)
        return Prediction(*np.hstack([self._predict(spots.take(rows)) for rows in blocks]))

    def _predict(self, spots: Spots) -> Prediction:
        trend = self.trend
        expected, design = _linearised(spots, trend.slopes, _PRIORS[self.model])
        alike = np.tensordot(self.shares, self.sites.likeness(spots), 1)
        whitened = solve_triangular(self.root, alike, lower=True)
        correction = trend.residuals @ whitened
        unexplained = design.T - trend.design.T @ whitened
        of_trend = np.sum(unexplained * np.linalg.solve(trend.precision, unexplained), axis=0)
        of_residual = 1 - np.sum(whitened**2, axis=0)
        sd = np.sqrt(trend.variance * (of_trend + of_residual))
        return Prediction(np.exp(trend.level + expected + correction), sd)


def fit(sites: Spots, counts: np.ndarray) -> Fit:
    """The most probable trend, under the posterior mean of the shares."""
    sample = np.linspace(0, len(sites) - 1, min(len(sites), MOST_SITES)).round().astype(int)
    sites = sites.take(sample)
    logs = _logs(counts)[sample]
    likeness = sites.likeness(sites)
    roots = (_root(likeness, shares) for shares in _SHARES)
    priors = _PRIORS.values()
    evidence = np.array([[_trend(prior, sites, logs, root).log_evidence for prior in priors] for root in roots])
    best = int(np.argmax(logsumexp(evidence, axis=0)))
    model = list(_PRIORS)[best]
    shares = softmax(evidence[:, best]) @ _SHARES
    root = _root(likeness, shares)
    return Fit(model, sites, shares, root, _trend(_PRIORS[model], sites, logs, root))


def left_out(sites: Spots, counts: np.ndarray, group: np.ndarray) -> Prediction:
    """Each site's prediction from the other groups alone, which also choose the trend and the shares."""
    predicted = np.empty((2, len(counts)))
    for number in np.unique(group):
        rest = np.flatnonzero(group != number)
        own = np.flatnonzero(group == number)
        predicted[:, own] = fit(sites.take(rest), counts[rest]).predict(sites.take(own))
    return Prediction(*predicted)


def misses(predicted: Prediction, counts: np.ndarray) -> np.ndarray:
    """In standard deviations."""
    return np.abs(_logs(counts) - np.log(predicted.per_day)) / predicted.sd


def error(predicted: np.ndarray, counts: np.ndarray) -> float:
    return float(np.abs(predicted - counts).sum() / max(counts.sum(), 1e-9))


def _logs(counts: np.ndarray) -> np.ndarray:
    """A count is raised to a hundredth of the mean, so that one of 0 has a logarithm and does not outweigh the rest."""
    least = max(0.01 * counts.mean(), 1e-6)
    return np.log(counts.clip(least))


def _root(likeness: np.ndarray, shares: np.ndarray) -> np.ndarray:
    correlations = np.tensordot(shares, likeness, 1)
    np.fill_diagonal(correlations, 1)
    return cholesky(correlations, lower=True)


def _linearised(spots: Spots, slopes: np.ndarray, prior: _Prior) -> tuple[np.ndarray, np.ndarray]:
    """The trend without its level, and the derivatives by the level and the free slopes."""
    on_arms = spots.weights * np.exp(spots.features @ slopes)
    total = on_arms.sum(axis=1)
    mean_features = np.einsum("sa,saf->sf", on_arms / total[:, None], spots.features)
    return np.log(total), np.column_stack([np.ones(len(spots)), mean_features[:, list(prior.free)]])


def _trend(prior: _Prior, sites: Spots, logs: np.ndarray, root: np.ndarray) -> _Trend:
    free = list(prior.free)
    slopes = np.array(prior.slopes, float)
    pull = _USUAL_NOISE / _SLOPE_SD
    of_prior = pull * np.eye(len(free) + 1)[1:]
    prior_target = pull * slopes[free]
    lowest = np.append(-np.inf, np.zeros(len(free)))  # No more riding ever means fewer cyclists.
    is_linear = not free or sites.weights.shape[1] == 1
    for _ in range(1 if is_linear else _STEPS):
        expected, design = _linearised(sites, slopes, prior)
        target = logs - expected + design[:, 1:] @ slopes[free]
        whitened = solve_triangular(root, np.column_stack([design, target]), lower=True, check_finite=False)
        system = np.vstack([whitened[:, :-1], of_prior])
        solution = lsq_linear(system, np.append(whitened[:, -1], prior_target), (lowest, np.inf), method="bvls")
        slopes[free] = solution.x[1:]
    precision = system.T @ system
    freedom = len(logs) - 1 + _NOISE_WEIGHT
    variance = (np.sum(solution.fun**2) + _NOISE_WEIGHT * _USUAL_NOISE**2) / freedom
    complexity = np.log(root.diagonal()).sum() + np.linalg.slogdet(precision)[1] / 2 - len(free) * np.log(pull)
    log_evidence = np.log(prior.odds) - complexity - freedom / 2 * np.log(variance)
    residuals = -solution.fun[: len(logs)]
    return _Trend(solution.x[0], slopes, whitened[:, :-1], residuals, precision, variance, log_evidence)
