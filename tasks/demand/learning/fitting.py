"""Fitting the cost function to a city's traces, and checking the fit on rides that it has not seen.

First the costs of turns, crossings, climbs and kinds of way are estimated. Then each segment gets a factor of its own:
the rides are routed between their ends again and again, and a segment that gets more riders than it really had becomes
dearer. Its step is  Δ ln(factor) = rate · (routed − ridden − pull · ln(factor)) / (routed + ridden + damping).
"""

import numpy as np
import polars as pl

from laneplan.models.routing import DRAWS, CostFunction, RouteFit
from laneplan.tasks.demand.learning.estimation import RouteEstimator
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.hashing import uniform
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.pair_routes import drawn_flows

LEAST_RIDES = 40
HELD_OUT_SHARE = 0.25
LEAST_GAIN = 0.005
"""A fit is used only if it puts this much more of the held-out distance on the right streets."""

_ROUNDS = 4 * DRAWS
_ORIGINS_A_ROUND = 250
_ORIGINS_CHECKED = 400
_RATE = 0.3
_DAMPING_RIDES = 5.0
_PULL_RIDES = 2.0
_MOST_LOG_FACTOR = 1.5
_LEAST_LOG_FACTOR = 0.01


def learn_cost_function(model: CostModel, journeys: pl.DataFrame) -> tuple[CostFunction, RouteFit | None]:
    """From journeys with a `ride_id`, an `origin`, a `destination` and their matched `segments`.

    With too few, the answer is the model's own cost function and None.
    """
    if journeys.height < LEAST_RIDES:
        return model.cost_function, None
    is_held_out = uniform(journeys["ride_id"].to_numpy()) < HELD_OUT_SHARE
    training = journeys.filter(~is_held_out)
    held_out = _of_some_origins(journeys.filter(is_held_out), _ORIGINS_CHECKED, seed=-1)

    costs = RouteEstimator(model, FlatRoutes.of(training["segments"])).costs(model.cost_function.costs)
    estimated = model.with_coefficients(costs, model.cost_function.street_factors)
    checked = _of_some_origins(training, _ORIGINS_CHECKED, seed=-1)
    start = min(model, estimated, key=lambda candidate: misplaced(candidate, checked))
    fitted = _with_street_factors(start, training)

    default_error = misplaced(model, held_out)
    fitted_error = misplaced(fitted, held_out)
    used = fitted_error <= default_error - LEAST_GAIN
    cost_function = fitted.cost_function if used else model.cost_function
    return cost_function, RouteFit(
        rides=training.height + held_out.height,
        held_out=held_out.height,
        default_error=round(default_error, 4),
        fitted_error=round(fitted_error, 4),
        used=used,
        costs=cost_function.costs,
        streets=cost_function.street_factors.height,
    )


def misplaced(model: CostModel, journeys: pl.DataFrame) -> float:
    """The share of the journeys' distance that routing them between their ends puts on other segments."""
    length_m = model.graph.segments["length_m"].to_numpy()
    routed = drawn_flows(model, _pairs(journeys), range(DRAWS)) * length_m
    ridden = _ridden(journeys, len(length_m)) * length_m
    return float(np.abs(routed / max(routed.sum(), 1e-9) - ridden / ridden.sum()).sum() / 2)


def _with_street_factors(model: CostModel, journeys: pl.DataFrame) -> CostModel:
    segment_ids = model.graph.segments["segment_id"]

    def tuned(log_factor: np.ndarray) -> CostModel:
        factors = segment_ids.to_frame().with_columns(factor=np.exp(log_factor).round(3))
        return model.with_coefficients(
            model.cost_function.costs, factors.filter(np.abs(log_factor) >= _LEAST_LOG_FACTOR)
        )

    log_factor = np.zeros(len(segment_ids))
    usual_routed = np.zeros(len(segment_ids))
    last_rounds = np.zeros(len(segment_ids))
    for round_number in range(_ROUNDS):
        some = _of_some_origins(journeys, _ORIGINS_A_ROUND, seed=round_number)
        ridden = _ridden(some, len(segment_ids))
        routed = drawn_flows(tuned(log_factor), _pairs(some), [round_number % DRAWS])
        # One draw sends all of a pair one way or the other, so the step's scale follows the mean of several.
        usual_routed += (routed - usual_routed) / min(round_number + 1, DRAWS)
        pull = _PULL_RIDES * some.height / journeys.height * log_factor
        step = (routed - ridden - pull) / (usual_routed + ridden + _DAMPING_RIDES)
        log_factor = (log_factor + _RATE * step.clip(-2, 2)).clip(-_MOST_LOG_FACTOR, _MOST_LOG_FACTOR)
        if round_number >= _ROUNDS - DRAWS:
            last_rounds += log_factor / DRAWS
    return tuned(last_rounds)


def _of_some_origins(journeys: pl.DataFrame, most: int, seed: int) -> pl.DataFrame:
    """Each origin costs a search, so their number is limited."""
    origins = journeys["origin"].unique().to_numpy()
    chosen = origins[np.argsort(uniform(origins, seed))[:most]]
    return journeys.filter(pl.col("origin").is_in(chosen))


def _pairs(journeys: pl.DataFrame) -> pl.DataFrame:
    return journeys.group_by("origin", "destination").agg(weight=pl.len().cast(pl.Float64))


def _ridden(journeys: pl.DataFrame, segments: int) -> np.ndarray:
    return FlatRoutes.of(journeys["segments"]).flows(np.ones(journeys.height), segments)
