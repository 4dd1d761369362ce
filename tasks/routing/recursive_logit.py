"""Maximum likelihood for a logit over all paths (Fosgerau, Frejinger and Karlström, 2013).

A path is a chain of moves between states. Move k→a has the features x(k→a) and the utility β·x(k→a), and

    P(path from o to d) = exp(β · Σx) / z_d(o),    z_d = b_d + M z_d,    M(k, a) = exp(β · x(k→a)),

where b_d marks the states that end at d. Since z sums over every path, no choice set can bias β.
Each z_d is one sparse solve, and so are its derivatives by β, which give Newton's method its gradient and Hessian.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

MOST_STEPS = 25
OUTLIER_UTILITY = 8.0
"""A path this far below the mean utility between its ends is 3,000 times less likely, and is taken for an outing."""

_TRIMMINGS = 3
_TOLERANCE = 1e-4


class Moves(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    features: np.ndarray  # A row a move.
    arrives: np.ndarray  # By state and destination: 1 where a path may end, else 0.


class Paths(NamedTuple):
    origin: np.ndarray  # A state.
    destination: np.ndarray  # A column of `arrives`.
    features: np.ndarray  # Summed over the path's moves.
    weight: np.ndarray


@dataclass(frozen=True)
class Fit:
    coefficients: np.ndarray
    covariance: np.ndarray
    log_likelihood: float
    is_kept: np.ndarray  # By path: false for outliers.


class _Point(NamedTuple):
    log_likelihood: float
    gradient: np.ndarray
    information: np.ndarray  # The negated Hessian.
    expected: np.ndarray  # By path: the mean features of all paths between its ends.


def fit_paths(moves: Moves, paths: Paths, prior_mean: np.ndarray, prior_sd: np.ndarray) -> Fit | None:
    """The most likely β under a normal prior, which decides what the paths leave open. None if z has no solution."""
    for sharpness in (1, 2, 4, 8):  # z exists only where the coefficients make loops unlikely enough.
        beta = sharpness * prior_mean
        if _likelihood(moves, paths, beta):
            break
    else:
        return None
    precision = np.diag(prior_sd**-2.0)
    is_kept = np.ones(len(paths.weight), bool)
    for trimming in range(_TRIMMINGS + 1):
        beta, point = _maximise(moves, paths._replace(weight=paths.weight * is_kept), beta, prior_mean, precision)
        is_usual = (point.expected - paths.features) @ beta < OUTLIER_UTILITY
        if trimming == _TRIMMINGS or (is_usual == is_kept).all():
            break
        is_kept = is_usual
    return Fit(beta, np.linalg.inv(point.information + precision), point.log_likelihood, is_kept)


def _maximise(
    moves: Moves, paths: Paths, beta: np.ndarray, prior_mean: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, _Point]:
    def posterior(point: _Point, beta: np.ndarray) -> float:
        return point.log_likelihood - (beta - prior_mean) @ precision @ (beta - prior_mean) / 2

    point = _likelihood(moves, paths, beta)
    assert point is not None
    for _ in range(MOST_STEPS):
        gradient = point.gradient - precision @ (beta - prior_mean)
        step = np.linalg.solve(point.information + precision, gradient)
        if gradient @ step < _TOLERANCE * paths.weight.sum():
            break
        for length in 0.5 ** np.arange(12):
            trial = _likelihood(moves, paths, beta + length * step)
            if trial and posterior(trial, beta + length * step) > posterior(point, beta):
                beta = beta + length * step
                point = trial
                break
        else:
            break
    return beta, point


def _likelihood(moves: Moves, paths: Paths, beta: np.ndarray) -> _Point | None:
    """None where the sum over all paths has no finite value, or underflows."""
    states = len(moves.arrives)

    def matrix(values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values, (moves.source, moves.target)), shape=(states, states))

    odds = np.exp((moves.features @ beta).clip(max=50))
    system = (sparse.eye_array(states) - matrix(odds)).tocsc()
    try:  # Without pivoting the elimination subtracts only on the diagonal, so tiny values of z stay exact.
        factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    if not (factors.U.diagonal() > 0).all():
        return None
    z = factors.solve(moves.arrives)
    at = (paths.origin, paths.destination)
    if not (z[at] > 1e-280).all():
        return None

    demand = np.zeros_like(z)
    np.add.at(demand, at, paths.weight / z[at])
    adjoint = factors.solve(demand, "T")[moves.source]

    def passages(values: np.ndarray) -> np.ndarray:
        return odds * np.einsum("md,md->m", adjoint, values[moves.target])

    expected = np.empty_like(paths.features)
    cross = np.empty((len(beta), len(beta)))
    for index, feature in enumerate(moves.features.T):
        derivative = factors.solve(matrix(odds * feature) @ z)
        expected[:, index] = derivative[at] / z[at]
        cross[index] = passages(derivative) @ moves.features
    second_moment = (moves.features.T * passages(z)) @ moves.features + cross + cross.T
    return _Point(
        log_likelihood=float(paths.weight @ (paths.features @ beta - np.log(z[at]))),
        gradient=paths.weight @ (paths.features - expected),
        information=second_moment - (expected.T * paths.weight) @ expected,
        expected=expected,
    )
