"""One plan's forecast: the riders of each street before and after, and what each of its items gains for them.

It adds up the `stayers`, who keep their routes, and the `movers`, whose new routes `planning.forecast` searches for.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from laneplan.models.forecast import Alternatives
from laneplan.models.plan_inputs import AMOUNTS, PlanInputs
from laneplan.models.planning import Measures
from laneplan.models.scenario import Scenario
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.planning.scenarios.movers import moved_flows, response_of, switches_of
from laneplan.tasks.planning.scenarios.stayers import Stayers, with_gain


@dataclass(frozen=True)
class Forecast:
    gains: pl.DataFrame
    """A row for each item of the plan, as `GAINS`."""
    flows: pl.DataFrame
    """The segments that are ridden before or after, as in the warehouse's `plan_flows`."""
    moved: np.ndarray
    """By segment: the change in riding, as the scenario weighs it."""


def forecast_of(
    inputs: PlanInputs, scenario: Scenario, ids: Sequence[int], found: Alternatives | None = None
) -> Forecast:
    """The flows after are today's, plus the change in the router's. So traces keep their own routes as the start.

    Parameters
    ----------
    inputs, scenario
        What the plan is made from. The inputs have to have a cost function.
    ids
        The segments and crossings that the plan builds.
    found
        The riders' routes under this plan, if they are known.

    Returns
    -------
    Forecast
        Flows are riders a day, and gains are felt metres a day.
    """
    plan = inputs.items["segment_id"].is_in(list(ids)).to_numpy()
    moves = _Moves(found or response_of(inputs).under(plan), plan)
    routes = inputs.today.routes
    flat = FlatRoutes.of(routes["segments"])
    stayers = Stayers(inputs, scenario)
    journey_m = stayers.journey_gains(ids)
    own_m = journey_m[moves.riders["route"].to_numpy()]

    def passing_m(amount: str) -> np.ndarray:
        """A rider who moves takes the gain of their own route along, and adds that of moving."""
        weight = moves.riders[amount].to_numpy()
        count = inputs.segments.height
        on_own_routes = flat.flows(routes[amount].to_numpy() * journey_m, count)
        on_own_routes += FlatRoutes.of(moves.riders["segments"]).flows(weight * moves.gain_m, count)
        return (on_own_routes + moves.flows(weight * (own_m + moves.gain_m))).clip(0)

    moved = {amount: moves.flows(moves.riders[amount].to_numpy()) for amount in AMOUNTS}
    before = flat.flows(routes["trips"].to_numpy(), inputs.segments.height)
    after = (before + moved["trips"]).clip(0)
    flows = inputs.segments.select(
        "segment_id", before_per_day=before, after_per_day=after, passing_m=passing_m("trips")
    )

    # `crossing_flows` holds only for crossings, so the streets' rows are then replaced by their own flows.
    cyclists = moves.riders["cyclists"].to_numpy()
    trip_km = moves.riders["length_m"].to_numpy() / 1000
    gains = with_gain(stayers.gains(ids), "moved_m", moves.shares(cyclists), moves.shares(cyclists * trip_km))
    is_street = (inputs.items["kind"] != "crossing").to_numpy()
    arrivals = moves.crossing_flows(cyclists)
    arrivals[is_street] = moved["cyclists"]
    of_movers = np.bincount(moves.riders["route"].to_numpy(), cyclists * moves.gain_m, routes.height)
    passing = stayers.flows(routes["cyclists"].to_numpy() * journey_m + of_movers)
    passing = (passing + moves.crossing_flows(cyclists * (own_m + moves.gain_m))).clip(0)
    passing[is_street] = passing_m("cyclists")
    gains = gains.with_columns(arrivals=arrivals, passing_m=passing).filter(plan)
    return Forecast(gains, flows.filter(before + after > 0), moved["weight"])


def with_moved_riders(measures: Measures, inputs: PlanInputs, ids: Sequence[int], moved: np.ndarray) -> Measures:
    """A plan's measures on today's routes, with its coverage changed by the riders who have `moved`."""
    routes = inputs.today.routes
    before = FlatRoutes.of(routes["segments"]).flows(routes["weight"].to_numpy(), inputs.segments.height)
    after = (before + moved).clip(0)
    is_covered = inputs.segments.select(pl.col("existing") | pl.col("segment_id").is_in(list(ids))).to_series()

    def with_change(ratio: float, size: float | np.ndarray) -> float:
        share_before = np.average(is_covered, weights=before * size)
        share_after = np.average(is_covered, weights=after * size)
        return round(float(np.clip(ratio + share_after - share_before, 0, 1)), 12)

    length_m = inputs.segments["length_m"].to_numpy()
    changed = {
        "coverage_ratio": with_change(measures.coverage_ratio, 1.0),
        "distance_coverage_ratio": with_change(measures.distance_coverage_ratio, length_m),
    }
    return measures.model_copy(update=changed)


class _Moves:
    """The riders who take an alternative under one plan."""

    def __init__(self, alternatives: Alternatives, plan: np.ndarray):
        self.riders = alternatives.riders
        self._alternatives = alternatives
        switches = switches_of(alternatives, np.ones(self.riders.height))
        self._taken = switches.taken(plan)
        self._rider = alternatives.rider[self._taken]
        self._advantage_m = alternatives.advantage_m[self._taken].multiply(plan).tocsr()
        self.gain_m = np.zeros(self.riders.height)  # By rider.
        self.gain_m[self._rider] = switches.leads(plan)[self._taken]

    def flows(self, weight: np.ndarray) -> np.ndarray:
        """By segment: the `weight` of the riders who arrive, less those who leave."""
        return moved_flows(self._alternatives, self._taken, weight)

    def crossing_flows(self, weight: np.ndarray) -> np.ndarray:
        """The same by item, for those of the plan. It holds for crossings, which a route takes whole or not at all."""
        return weight[self._rider] @ self._advantage_m.sign()

    def shares(self, weight: np.ndarray) -> np.ndarray:
        """By item: its part of the gain of moving. A rider's is shared among the items that drew them."""
        drawing_m = self._advantage_m.maximum(0)
        return ((weight * self.gain_m)[self._rider] / drawing_m.sum(axis=1).clip(1e-9)) @ drawing_m
