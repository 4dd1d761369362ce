"""Maximum-likelihood estimates of the route-choice coefficients, from the observed rides."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from laneplan.models.planning import Utility
from laneplan.tasks.planning.solver.arrays import Floats
from laneplan.tasks.planning.solver.logit.objective import ChoiceSets, choice_sets_of
from laneplan.tasks.planning.solver.model.objective import objective_of
from laneplan.tasks.planning.solver.model.problem import Problem

NEWTON_STEPS = 100


class Estimate(NamedTuple):
    value: float
    standard_error: float


@dataclass(frozen=True)
class RouteChoiceEstimates:
    """A coefficient is None where the rides cannot tell it: it never varies within a pair, or it has no finite best."""

    eta: Estimate | None
    path_size: Estimate | None
    lane_value: Estimate | None
    """The factor on the utility of existing lanes. The planning model takes it to be 1."""
    log_likelihood: float
    null_log_likelihood: float
    """With every route of a pair equally likely."""
    pairs: int
    """Those that have riders and more than one route."""
    rides: float


def estimate_route_choice(problem: Problem, utility: Utility) -> RouteChoiceEstimates:
    """Fit a logit to given choice sets, by maximum likelihood.

    Sets that were drawn up from the ridden routes bias the result; `Workspace.estimate` needs no sets.

    Parameters
    ----------
    problem
        Its routes have an `od_id`, and their weights are taken as counts of independent rides.
    utility
        What the existing lanes along a route are worth. `lane_value` is the fitted factor on that.

    Raises
    ------
    InputError
        If the routes have no `od_id`.
    """
    sets, counts = choice_sets_of(problem), problem.route_weight
    lanes = objective_of(problem, utility).piece_values(problem.existing)
    features = np.column_stack([-problem.route_length_m / 1000, sets.log_path_size, lanes])
    features -= features[sets.members[sets.start[:-1]]][sets.pair]
    features[np.abs(features) < 1e-9] = 0.0
    null_likelihood, _, information = _likelihood(sets, counts, features, np.zeros(3))
    kept = _identified(information)
    spread = np.sqrt(information.diagonal()[kept] / (counts.sum() or 1.0))
    likelihood, values, errors = _fit(sets, counts, features[:, kept] / spread)
    estimates = {
        column: Estimate(float(value / unit), float(error / unit))
        for column, value, error, unit in zip(kept, values, errors, spread, strict=True)
        if np.isfinite(error)
    }
    informative = (np.diff(sets.start) > 1) & (sets.demand > 0)
    return RouteChoiceEstimates(
        eta=estimates.get(0),
        path_size=estimates.get(1),
        lane_value=estimates.get(2),
        log_likelihood=likelihood,
        null_log_likelihood=null_likelihood,
        pairs=int(informative.sum()),
        rides=float(sets.demand[informative].sum()),
    )


def _likelihood(sets: ChoiceSets, counts: Floats, features: Floats, values: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood, its gradient, and the Fisher information."""
    utility = features @ values
    probability, logsum = sets.logit(utility)
    centred = features.copy()
    for column in centred.T:
        column -= sets.total(probability * column)[sets.pair]
    expected = probability * sets.demand[sets.pair]
    return float(counts @ (utility - logsum[sets.pair])), counts @ centred, centred.T @ (expected[:, None] * centred)


def _identified(information: Floats) -> list[int]:
    """The features that vary within pairs, and not merely in step with those before them."""
    kept: list[int] = []
    for column in np.flatnonzero(information.diagonal() > 0).tolist():
        block = information[np.ix_([*kept, column], [*kept, column])]
        spread = np.sqrt(block.diagonal())
        if np.linalg.eigvalsh(block / np.outer(spread, spread))[0] > 1e-8:
            kept.append(column)
    return kept


def _fit(sets: ChoiceSets, counts: Floats, features: Floats) -> tuple[float, Floats, Floats]:
    """Newton's method. Errors are infinite where the likelihood rises for ever, as if all take the shortest route."""
    values = np.zeros(features.shape[1])
    likelihood, gradient, information = _likelihood(sets, counts, features, values)
    ridge = np.eye(len(values)) * 1e-14 * counts.sum()
    for _ in range(NEWTON_STEPS):
        step = np.linalg.solve(information + ridge, gradient)
        while (trial := _likelihood(sets, counts, features, values + step))[0] < likelihood:
            step /= 2
        values += step
        likelihood, gradient, information = trial
        if np.abs(step).max(initial=0) < 1e-9:
            break
    variances = np.linalg.inv(information + ridge).diagonal()
    return likelihood, values, np.where(variances * counts.sum() < 1e9, np.sqrt(np.abs(variances)), np.inf)
