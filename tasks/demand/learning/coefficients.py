"""The coefficients of the planning model of route choice, estimated from traces."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.planning import UNIT_M, RouteChoice
from laneplan.tasks.demand.learning.estimation import RouteEstimator
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.routing.costs import CostModel

_WIDE_PRIOR = 2.0


@dataclass(frozen=True)
class RouteCoefficients:
    """Each coefficient as its estimate and its standard error. One that the streets cannot tell is left out."""

    coefficients: dict[str, tuple[float, float]]
    """`eta`, the utility lost on a km; `lane_value`, that gained on 200 m of lane; and those lost by a `turn`, by a
    `crossing` of a busy street, by a metre of `climb`, and on a km of `footway` besides `eta`."""
    rides: int
    pairs: int
    outings: int
    """Rides that more likely than not went by way of a third place, and hardly count."""
    log_likelihood: float

    @property
    def route_choice(self) -> RouteChoice | None:
        """η over the lane's value, which the planning model takes to be 1. None unless both are clearly above 0."""
        eta, lane = (self.coefficients.get(name, (0.0, 1.0)) for name in ("eta", "lane_value"))
        if min(value / error for value, error in (eta, lane)) < 2:
            return None
        return RouteChoice(eta=round(eta[0] / lane[0], 1), objective="logsum")


def fit_coefficients(model: CostModel, journeys: FlatRoutes, built: Collection[str]) -> RouteCoefficients:
    """`built` are the facilities that count as a lane."""
    estimator = RouteEstimator(model, journeys)
    has_lane = pl.col("facility").is_in(list(built))
    kinds = model.graph.segments.select(lane_value=has_lane, footway=(pl.col("kind") != "street") & ~has_lane)
    features = {"eta": estimator.length_km} | {kind.name: estimator.length_km * kind.to_numpy() for kind in kinds}
    found = estimator.fit(features, model.cost_function.costs, _WIDE_PRIOR)
    if found is None:
        raise InputError("no journey passes enough junctions to show a choice of route", "Load more rides with points.")
    scales = dict.fromkeys(("eta", "turn", "crossing", "climb", "footway"), -1.0) | {"lane_value": UNIT_M / 1000}
    coefficients = {
        name: (value * scales[name], found.errors[name] * abs(scales[name]))
        for name, value in found.values.items()
        if name in scales
    }
    return RouteCoefficients(coefficients, found.rides, found.pairs, found.outings, found.log_likelihood)
