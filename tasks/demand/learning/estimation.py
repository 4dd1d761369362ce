"""What riders mind, estimated from their matched routes by a logit over all paths between their ends."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from laneplan.models.routing import RouteCosts
from laneplan.tasks.demand.learning.recursive_logit import Moves, Paths, fit_paths
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.geometry import spread, starts_of
from laneplan.tasks.network.routing.costs import SURFACES, CostModel, felt_rise
from laneplan.tasks.network.routing.segment_graph import JunctionGraph
from laneplan.tasks.network.routing.turns import TURN_COSINE, busyness_of

MOST_SEGMENTS = 6000
"""In a larger network, the fit uses this many segments around the middle of the riding."""

_NEAR_M = 400.0  # Segments further than this from every route are no alternative to any.
_SOLVED_VALUES = 400_000  # States times destinations.
_LONGEST_WALK_M = 6000.0
_USUAL_PER_KM = 25.0  # The utility of a kilometre at which the search starts.
# Where footways form a mesh there are countless near-copies of a path, which a logit would take for so many options.
# A cost for each step makes up for that. This is its prior's spread.
_STEP_KM = 0.01
_FACTOR_LIMITS = (0.4, 3.0)


@dataclass(frozen=True)
class Coefficients:
    """Utilities by the name of their feature, each with its standard error."""

    values: dict[str, float]
    errors: dict[str, float]
    rides: int
    pairs: int
    outings: int
    """Rides that more likely than not went by way of a third place."""
    log_likelihood: float


class RouteEstimator:
    """The matched `routes` of journeys, as walks among all the paths that the riders could have taken."""

    def __init__(self, model: CostModel, routes: FlatRoutes):
        self._model = model
        self._junctions = JunctionGraph.of(model.graph)
        self.length_km = model.graph.segments["length_m"].to_numpy() / 1000
        head = self._junctions.head
        usable = self._segments_near(routes) & (head[::2] != head[1::2])
        self._ways = np.flatnonzero(usable.repeat(2))
        self._steps = self._to_few_destinations(self._without_loops(self._junctions.walks(routes, usable)))

    def fit(self, by_segment: Mapping[str, np.ndarray], prior: RouteCosts, prior_sd: float) -> Coefficients | None:
        """Coefficients for the segments' features, and for turns, crossings and climbs. None if there are no walks.

        Features are in kilometres, and the first is the distance. `prior_sd` is the prior's spread as a share of the
        usual utility of a kilometre.
        """
        if self._steps.is_empty():
            return None
        moves, paths, route_of_path = self._moves_and_paths(np.column_stack(list(by_segment.values())))
        in_km = np.array([prior.turn_m, prior.crossing_m, prior.climb_m]) / 1000
        others = len(by_segment) - 1
        mean = -_USUAL_PER_KM * np.concatenate([[1], np.zeros(others), in_km, [0]])
        sd = _USUAL_PER_KM * np.concatenate([[2], np.full(others, prior_sd), prior_sd * in_km.clip(0.03), [_STEP_KM]])
        with threadpool_limits(1):  # The products are so small that threads only wait for each other.
            fit = fit_paths(moves, paths, mean, sd)
        if fit is None:
            return None
        # A kilometre comes with its usual number of steps, so their cost belongs to the distance.
        totals = fit.is_journey @ paths.features
        folding = np.eye(len(mean))
        folding[0, -1] = totals[-1] / totals[0]
        values = folding @ fit.coefficients
        errors = np.sqrt(np.diag(folding @ fit.covariance @ folding.T))
        names = [*by_segment, "turn", "crossing", "climb"]
        seen = np.count_nonzero(moves.features, axis=0)
        outings = len(np.unique(route_of_path[fit.is_journey < 0.5]))
        return Coefficients(
            values={name: float(values[i]) for i, name in enumerate(names) if seen[i]},
            errors={name: float(errors[i]) for i, name in enumerate(names) if seen[i]},
            rides=len(np.unique(route_of_path)) - outings,
            pairs=len(np.unique(np.column_stack([paths.origin, paths.destination]), axis=0)),
            outings=outings,
            log_likelihood=fit.log_likelihood,
        )

    def costs(self, prior: RouteCosts) -> RouteCosts:
        """The costs: each coefficient over that of the distance. The prior's, if distance does not deter."""
        graph = self._model.graph
        lowest = self._model.per_metre.reshape(-1, 2).min(axis=1)
        metres = graph.arcs.length[::2] + 1e-9
        links = graph.segment[::2]
        felt_km = self.length_km * np.bincount(links, lowest * metres) / np.bincount(links, metres)
        surfaces = {name: graph.segments.select(test).to_series().to_numpy() for name, test in SURFACES.items()}
        found = self.fit({"distance": felt_km} | {name: felt_km * has for name, has in surfaces.items()}, prior, 0.3)
        if found is None or found.values["distance"] >= 0:
            return prior
        ratios = {name: value / found.values["distance"] for name, value in found.values.items()}
        factors = {name: np.clip(1 + ratios[name], *_FACTOR_LIMITS) for name in SURFACES if name in ratios}
        metres_of = {f"{name}_m": 1000 * ratios[name] for name in ("turn", "crossing", "climb") if name in ratios}
        return prior.model_copy(
            update={name: round(max(value, 0.0), 1) for name, value in metres_of.items()}
            | {"surfaces": {name: round(float(factor), 3) for name, factor in factors.items()}}
        )

    def _segments_near(self, routes: FlatRoutes) -> np.ndarray:
        from scipy.spatial import KDTree

        middle = self._model.graph.arcs.node_xy[self._junctions.head].reshape(-1, 2, 2).mean(axis=1)
        apart, _ = KDTree(middle[np.unique(routes.segment)]).query(middle, distance_upper_bound=_NEAR_M)
        near = np.flatnonzero(np.isfinite(apart))
        from_centre = np.linalg.norm(middle[near] - np.median(middle[routes.segment], axis=0), axis=1)
        return np.isin(np.arange(len(middle)), near[np.argsort(from_centre, kind="stable")[:MOST_SEGMENTS]])

    def _without_loops(self, steps: pl.DataFrame) -> pl.DataFrame:
        way = steps["way"].to_numpy()
        steps = steps.with_columns(
            head=self._junctions.head[way], tail=self._junctions.head[way ^ 1], km=self.length_km[way >> 1]
        )
        returns = pl.col("head").is_duplicated() | (pl.col("head") == pl.col("tail").first())
        steps = steps.filter(~returns.any().over("walk"))
        return steps.filter(pl.col("km").cum_sum().over("walk") * 1000 <= _LONGEST_WALK_M)

    def _to_few_destinations(self, steps: pl.DataFrame) -> pl.DataFrame:
        """Each destination costs a solve, so walks are cut short at the last of the most common ones that they pass.

        That biases nothing: in this model the first part of a path is itself a choice between its own two ends.
        """
        ends = steps.group_by("walk").agg(pl.col("head").last()).group_by("head").len()
        common = ends.sort("len", "head", descending=True)["head"].head(_SOLVED_VALUES // max(len(self._ways), 1))
        still_to_come = pl.col("head").is_in(common.implode()).cum_sum(reverse=True).over("walk")
        return steps.filter(still_to_come > 0)

    def _moves_and_paths(self, by_segment: np.ndarray) -> tuple[Moves, Paths, np.ndarray]:
        """The states are the usable ways, and then one for setting out from each origin."""
        head = self._junctions.head
        ways = self._ways
        steps = self._steps
        first_step = np.flatnonzero(steps["walk"].is_first_distinct())
        last_step = np.flatnonzero(steps["walk"].is_last_distinct())
        origins, origin = np.unique(steps["tail"].to_numpy()[first_step], return_inverse=True)
        destinations, destination = np.unique(steps["head"].to_numpy()[last_step], return_inverse=True)

        junction = np.concatenate([head[ways], origins])
        came_by = np.concatenate([ways, np.full(len(origins), -1)])
        leaving = np.argsort(head[ways ^ 1], kind="stable")
        first_leaving = starts_of(head[ways ^ 1][leaving], len(self._model.graph.node_ids))
        source, rank = spread(np.diff(first_leaving)[junction])
        target = leaving[first_leaving[junction[source]] + rank]
        is_onward = ways[target] != came_by[source] ^ 1
        source = source[is_onward]
        target = target[is_onward]
        arrives = (junction[:, None] == destinations) & (came_by[:, None] >= 0)
        moves = Moves(source, target, self._features(came_by[source], ways[target], by_segment), arrives * 1.0)

        way = steps["way"].to_numpy()
        before = np.roll(way, 1)
        before[first_step] = -1
        sums = np.add.reduceat(self._features(before, way, by_segment), first_step)
        step_path = steps["walk"].rle_id().to_numpy().astype(np.int64)
        paths = Paths(len(ways) + origin, destination, sums, np.ones(len(sums)), step_path, np.searchsorted(ways, way))
        return moves, paths, steps["route"].to_numpy()[first_step]

    def _features(self, before: np.ndarray, way: np.ndarray, by_segment: np.ndarray) -> np.ndarray:
        """Of the moves onto `way`. `before` is the way on which each arrives, or -1 at an origin."""
        head = self._junctions.head
        heading = self._junctions.heading
        junction = head[way ^ 1]
        is_within = before >= 0
        cosine = -(heading[before ^ 1] * heading[way]).sum(axis=1)
        is_turn = is_within & (np.bincount(head)[junction] > 2) & (cosine < TURN_COSINE)

        busyness = busyness_of(self._model.graph.segments).repeat(2)
        busiest = np.zeros(head.max() + 1)
        np.maximum.at(busiest, head, busyness)
        busiest = self._as_multiples(busiest)
        crossings = busiest[junction] * (is_within & (busyness[before] == 0) & (busyness[way] == 0))

        height = self._model.node_heights
        rise_m = felt_rise(np.nan_to_num(height[head[way]] - height[junction]), 1000 * self.length_km[way >> 1])
        return np.column_stack([by_segment[way >> 1], is_turn, crossings, rise_m, np.ones(len(way))])

    def _as_multiples(self, busiest: np.ndarray) -> np.ndarray:
        """By junction: the cost of crossing there as the router counts it, where it counts any."""
        graph = self._model.graph
        turns = self._model.turns
        multiples = np.zeros(len(graph.node_ids))
        np.maximum.at(multiples, graph.arcs.head[turns.onto ^ 1], turns.crossings)
        return multiples[: len(busiest)] * (busiest > 0)
