"""What each route counts for in a scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from laneplan.models.demand_kinds import DemandKind
from laneplan.models.plan_inputs import route_weights
from laneplan.models.scenario import Scenario
from laneplan.tasks.network.graph.flat_routes import FlatRoutes

FITTING_ROUNDS = 8
MOST_OVER_MEDIAN = 10.0
"""For all cyclists, no route is scaled up by more than this many times the usual factor. One ride is poor evidence."""


def scenario_weight(scenario: Scenario) -> pl.Expr:
    """Of rides that have a `source`, a `vehicle_kind` and their rides a day."""
    per_day = pl.col("observed_per_day" if scenario.demand == "observed" else "corrected_per_day")
    return per_day * _factor("source", scenario.source_weights) * _factor("vehicle_kind", scenario.vehicle_weights)


def for_all_cyclists(routes: pl.DataFrame, uses: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    """The uses, with the rides scaled so that their flows come near `all_riders_per_day`.

    A census is of all cyclists already, and is scaled only where no ride has a weight. Potential trips never are.
    Each round multiplies a route's weight by the geometric mean, along it, of all riders over the flow.
    """
    flat = FlatRoutes.of(routes["segments"])
    has_rides = uses.select(DemandKind.RIDES.rows.any()).item()
    sample = DemandKind.RIDES if has_rides else DemandKind.CENSUS
    weight = route_weights(uses.filter(sample.rows), routes.height)
    target = segments["all_riders_per_day"].fill_null(0.0).to_numpy()
    known_m = segments["length_m"].to_numpy() * (target > 0)
    route_m = flat.sums(known_m)
    is_fitted = (route_m > 0) & (weight > 0)
    if not is_fitted.any():
        return uses
    factor = np.ones(routes.height)
    for _ in range(FITTING_ROUNDS):
        flow = flat.flows(weight * factor, len(target))
        log_ratio = np.log(target.clip(1e-9) / flow.clip(1e-9))
        factor *= np.exp(flat.sums(known_m * log_ratio) / route_m.clip(1e-9))
        usual = np.median(factor[is_fitted])
        factor = np.where(is_fitted, np.minimum(factor, MOST_OVER_MEDIAN * usual), usual)
    scaled = pl.col("weight") * pl.Series(factor[uses["route"].to_numpy()])
    return uses.with_columns(weight=pl.when(sample.rows).then(scaled).otherwise("weight"))


def _factor(column: str, weights: Mapping[Any, float]) -> pl.Expr:
    if not weights:
        return pl.lit(1.0)
    return pl.col(column).replace_strict(dict(weights), default=1.0, return_dtype=pl.Float64)


def with_cyclists(routes: pl.DataFrame, uses: pl.DataFrame, segments: pl.DataFrame, *, known: bool) -> pl.DataFrame:
    """Add the uses' `cyclists`: today's `trips`, scaled to the estimate of all cyclists if that is `known`."""
    is_potential = DemandKind.POTENTIAL.rows
    cyclists = uses["trips"]
    if known:
        sample = uses.with_columns(weight="trips")
        if uses.select(is_potential.all()).item():  # The counts tell how many ride, and only the potential tells where.
            sample = sample.with_columns(DemandKind.CENSUS.label)
        cyclists = for_all_cyclists(routes, sample, _less_census(routes, uses, segments))["weight"]
    counts = ~is_potential | is_potential.all()
    return uses.with_columns(cyclists=pl.when(counts).then(cyclists).otherwise(0.0))


def _less_census(routes: pl.DataFrame, uses: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    """A census's cyclists are among all cyclists. So beside one, the rides stand for the rest, and for no fewer."""
    kinds = [uses.filter(kind.rows) for kind in (DemandKind.RIDES, DemandKind.CENSUS)]
    if any(kind.is_empty() for kind in kinds):
        return segments
    flat = FlatRoutes.of(routes["segments"])
    weights = (route_weights(kind, routes.height, "trips") for kind in kinds)
    rides, census = (pl.Series(flat.flows(weight, segments.height)) for weight in weights)
    estimate = pl.col("all_riders_per_day")
    rest = pl.max_horizontal(estimate - census, pl.min_horizontal(estimate, rides))
    return segments.with_columns(all_riders_per_day=pl.when(estimate.is_not_null()).then(rest))
