"""Maximum likelihood for a logit over all paths (Fosgerau, Frejinger and Karlström, 2013).

A path is a chain of moves between states. Move k→a has the features x(k→a) and the utility β·x(k→a), and

    P(path from o to d) = exp(β · Σx) / z_d(o),    z_d = b_d + M z_d,    M(k, a) = exp(β · x(k→a)),

where b_d marks the states that end at d. Since z sums over every path, no choice set can bias β.
Each z_d is one sparse solve, and so are its derivatives by β, which give Newton's method its gradient and Hessian.

Some riders go by way of a third place, on an errand or an outing, and would make distance look harmless. So a share
π of the paths is taken to go through a state v that is drawn with the chance q(v) ∝ P(v)^γ, where P(v) is the chance
that a plain journey from o to d passes v. With γ = 0 the place lies anywhere, and with more it tends to lie near the
way. Then

    the odds that a path is an outing = π / (1 − π) · Σ over its states v of q(v) / P(v),

and each path counts by its chance of being a plain journey. β, then π and γ, then these chances are found in turn.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

MOST_STEPS = 25
MOST_ROUNDS = 8
MOST_OUTING_SHARE = 0.5
NEARNESS = (0.0, 0.1, 0.2, 0.3)  # The values of γ that are tried.

_ORIGINS_AT_ONCE = 100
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
    step_path: np.ndarray  # By step of all paths: its path.
    step_state: np.ndarray  # By step: the state that it reaches.


@dataclass(frozen=True)
class Fit:
    coefficients: np.ndarray
    covariance: np.ndarray
    log_likelihood: float
    is_journey: np.ndarray  # By path: the chance that it is no outing.


class _Point(NamedTuple):
    log_likelihood: float
    gradient: np.ndarray
    information: np.ndarray  # The negated Hessian.
    factors: SuperLU  # Of I − M.
    z: np.ndarray


def fit_paths(moves: Moves, paths: Paths, prior_mean: np.ndarray, prior_sd: np.ndarray) -> Fit | None:
    """The most likely β under a normal prior, which decides what the paths leave open. None if z has no solution."""
    for sharpness in (1, 2, 4, 8):  # z exists only where the coefficients make loops unlikely enough.
        beta = sharpness * prior_mean
        if _solved(moves, paths, beta):
            break
    else:
        return None
    precision = np.diag(prior_sd**-2.0)
    is_journey = np.ones(len(paths.weight))
    for round_number in range(MOST_ROUNDS):
        before = beta
        beta, point = _maximise(moves, paths._replace(weight=paths.weight * is_journey), beta, prior_mean, precision)
        covariance = np.linalg.inv(point.information + precision)
        if round_number and (np.abs(beta - before) < np.sqrt(np.diag(covariance)) / 2).all():
            break
        is_journey = _journey_chances(paths, point)
    return Fit(beta, covariance, point.log_likelihood, is_journey)


def _journey_chances(paths: Paths, point: _Point) -> np.ndarray:
    """By path, under the likeliest π and γ."""
    shares = np.linspace(0.01, MOST_OUTING_SHARE, 40)[:, None, None]
    mixtures = 1 - shares + shares * _outing_over_journey(paths, point)
    likelihoods = np.log(mixtures) @ paths.weight
    share, nearness = np.unravel_index(likelihoods.argmax(), likelihoods.shape)
    return (1 - shares[share, 0]) / mixtures[share, nearness]


def _outing_over_journey(paths: Paths, point: _Point) -> np.ndarray:
    """By γ and path: how many times likelier the path is as an outing than as a journey."""
    states = len(point.z)
    origins, origin = np.unique(paths.origin, return_inverse=True)
    step_origin = origin[paths.step_path]
    up_to_step = np.empty(len(step_origin))
    sums = np.empty((len(NEARNESS), len(origins), point.z.shape[1]))  # Of (z(o) · P(v))^γ over all v.
    for first in range(0, len(origins), _ORIGINS_AT_ONCE):
        some = slice(first, first + _ORIGINS_AT_ONCE)
        forward = point.factors.solve(1.0 * (np.arange(states)[:, None] == origins[some]), "T").clip(0)
        steps = (step_origin >= some.start) & (step_origin < some.stop)
        up_to_step[steps] = forward[paths.step_state[steps], step_origin[steps] - first]
        sums[:, some] = [(forward**gamma).T @ point.z.clip(0) ** gamma for gamma in NEARNESS]
    whole = point.z[paths.origin, paths.destination]
    from_step = point.z[paths.step_state, paths.destination[paths.step_path]]
    passing = (up_to_step * from_step / whole[paths.step_path]).clip(1e-100)
    return np.array(
        [
            np.bincount(paths.step_path, passing ** (gamma - 1)) * whole**gamma / total[origin, paths.destination]
            for gamma, total in zip(NEARNESS, sums, strict=True)
        ]
    )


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


def _matrix(moves: Moves, values: np.ndarray) -> sparse.csr_array:
    states = len(moves.arrives)
    return sparse.csr_array((values, (moves.source, moves.target)), shape=(states, states))


def _solved(moves: Moves, paths: Paths, beta: np.ndarray) -> tuple[np.ndarray, SuperLU, np.ndarray] | None:
    """The moves' odds, the factors of I − M, and z. None where the sum over all paths is infinite, or underflows."""
    odds = np.exp((moves.features @ beta).clip(max=50))
    system = (sparse.eye_array(len(moves.arrives)) - _matrix(moves, odds)).tocsc()
    try:  # Without pivoting the elimination subtracts only on the diagonal, so tiny values of z stay exact.
        factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    if not (factors.U.diagonal() > 0).all():
        return None
    z = factors.solve(moves.arrives)
    return (odds, factors, z) if (z[paths.origin, paths.destination] > 1e-280).all() else None


def _likelihood(moves: Moves, paths: Paths, beta: np.ndarray) -> _Point | None:
    solved = _solved(moves, paths, beta)
    if solved is None:
        return None
    odds, factors, z = solved
    at = (paths.origin, paths.destination)
    demand = np.zeros_like(z)
    np.add.at(demand, at, paths.weight / z[at])
    adjoint = factors.solve(demand, "T")[moves.source]

    def passages(values: np.ndarray) -> np.ndarray:
        return odds * np.einsum("md,md->m", adjoint, values[moves.target])

    expected = np.empty_like(paths.features)
    cross = np.empty((len(beta), len(beta)))
    for index, feature in enumerate(moves.features.T):
        derivative = factors.solve(_matrix(moves, odds * feature) @ z)
        expected[:, index] = derivative[at] / z[at]
        cross[index] = passages(derivative) @ moves.features
    second_moment = (moves.features.T * passages(z)) @ moves.features + cross + cross.T
    return _Point(
        log_likelihood=float(paths.weight @ (paths.features @ beta - np.log(z[at]))),
        gradient=paths.weight @ (paths.features - expected),
        information=second_moment - (expected.T * paths.weight) @ expected,
        factors=factors,
        z=z,
    )
