"""The riders who keep their routes, and what each item of a plan gains for them, in felt metres."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from laneplan.models.demand_kinds import DemandKind
from laneplan.models.forecast import CONTINUITY_M, GAINS
from laneplan.models.frames import conform
from laneplan.models.plan_inputs import PlanInputs, route_weights
from laneplan.models.planning import UNIT_M, Utility
from laneplan.models.scenario import Scenario
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.scenarios.crossings import item_routes, own_item_routes
from laneplan.tasks.planning.scenarios.resampling import thinned
from laneplan.tasks.planning.solver.scoring import route_bonuses, shares_of_gain

CONTINUITY = Utility()
"""Every plan's continuity is valued alike, whatever α it was chosen with."""


def route_km(routes: pl.DataFrame, inputs: PlanInputs) -> np.ndarray:
    """Of routes that are in rows of the inputs' `segments`."""
    return FlatRoutes.of(routes["segments"]).sums(inputs.segments["length_m"].to_numpy()) / 1000


class Stayers:
    """Today's riders on today's routes."""

    def __init__(self, inputs: PlanInputs, scenario: Scenario):
        self._inputs = inputs = inputs.today
        self._scenario = scenario
        self._flat = FlatRoutes.of(own_item_routes(inputs, scenario))
        self._km = route_km(inputs.routes, inputs)

    def savings(self) -> pl.DataFrame:
        """A row for every item, as `GAINS`. It has no gain from continuity or from moving."""
        routes = self._inputs.routes
        # Each draw of a pair carries all of the pair's rides.
        draws = pl.when(pl.col("pair").is_null()).then(1).otherwise(pl.len().over("pair"))
        rides = self._inputs.uses.with_columns(pl.col("rides") / draws).filter(DemandKind.RIDES.rows)
        cyclists = routes["cyclists"].to_numpy()
        flows = self._inputs.items.select(
            "segment_id",
            "saving_m",
            rides=self.flows(route_weights(rides, routes.height, "rides")),
            ridden_per_day=self.flows(route_weights(rides, routes.height, "trips")),
            trips_per_day=self.flows(routes["trips"].to_numpy()),
            today=self.flows(cyclists),
            ridden_km=self.flows(cyclists * self._km),
        )
        saved_m = pl.col("today") * pl.col("saving_m")
        flows = flows.with_columns(saved_m=saved_m, trip_km=pl.col("ridden_km") / pl.col("today"))
        return conform(flows, GAINS).with_columns(pl.col(pl.Float64).fill_nan(0.0).fill_null(0.0))

    def gains(self, ids: Sequence[int], *, in_order: bool = False) -> pl.DataFrame:
        """The `savings`, with a plan's items' shares of its continuity. `in_order` is as for `shares_of_gain`."""
        inputs = self._inputs
        sample = thinned(inputs, inputs.routes["weight"].to_numpy(), np.random.default_rng(0))
        problem = _runs_problem(inputs.items, item_routes(sample.routes, inputs, self._scenario)["segments"])

        def joined(weight: np.ndarray) -> np.ndarray:
            shares = shares_of_gain(problem.with_weights(weight), ids, CONTINUITY, in_order=in_order)
            return CONTINUITY_M * (shares - problem.flows(weight) * problem.length_m / UNIT_M).clip(0)

        cyclists = sample.routes["cyclists"].to_numpy()
        times_km = cyclists * route_km(sample.routes, inputs)
        return with_gain(self.savings(), "joined_m", joined(cyclists), joined(times_km))

    def journey_gains(self, ids: Sequence[int]) -> np.ndarray:
        """By route: the felt metres that a plan gains for one rider."""
        items = self._inputs.items
        saving_m = items.select(pl.col("saving_m") * pl.col("segment_id").is_in(list(ids))).to_series().to_numpy()
        problem = _runs_problem(items, self._flat.column())
        bonus = route_bonuses(problem, ids, CONTINUITY) - route_bonuses(problem, (), CONTINUITY)
        return self._flat.sums(saving_m) + CONTINUITY_M * bonus

    def flows(self, weight: np.ndarray) -> np.ndarray:
        """By item: the `weight` of the routes that pass."""
        return self._flat.flows(weight, self._inputs.items.height)


def with_gain(gains: pl.DataFrame, name: str, gain_m: np.ndarray, times_trip_km: np.ndarray) -> pl.DataFrame:
    """Set a gain that was 0 so far. `times_trip_km` is the same with each rider's part times their journey's length."""
    so_far = pl.sum_horizontal("saved_m", "joined_m", "moved_m")
    trip_km = (so_far * pl.col("trip_km") + pl.Series(times_trip_km)) / (so_far + pl.Series(gain_m))
    is_gained = so_far + pl.Series(gain_m) > 0
    return gains.with_columns(pl.Series(name, gain_m), trip_km=pl.when(is_gained).then(trip_km).otherwise(0.0))


def _runs_problem(items: pl.DataFrame, routes: pl.Series) -> solver.Problem:
    segments = items.select("segment_id", "from_node", "to_node", "length_m", "existing")
    return solver.Problem.from_frames(segments, pl.DataFrame({"segment_positions": routes}).with_columns(weight=1.0))
