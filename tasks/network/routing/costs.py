"""What each arc and each turn costs a cyclist, and how that differs from rider to rider.

A route costs the sum of its arcs and turns, in metres:

    arc  = length · (the felt cost of a metre) · (factor of its kind of way) · (factor of its street) + climb_m · rise
    turn = turn_m if the direction changes by over 45° at a junction, + crossing_m · the multiple of a road it crosses

The felt cost is the link's, raised to the power `lane_liking`. Nothing that a plan builds makes any cost higher.

Riders differ, and the map does not hold all that they mind. A *draw* stands for one kind of rider: it multiplies the
costs of each street and each segment by random factors, and has its own dislike of turns and of traffic. Each draw
takes its cheapest route, so the draws together spread a pair's riders over its plausible routes. The factors follow
from the draw's number and the segments' ids and names, so the same input gives the same routes.

Draws 0 to 15 are riders on a journey. Draws 16 to 31 are riders on an outing, who stray further and seek out tracks.
"""

import hashlib
import zlib
from collections.abc import Mapping
from copy import copy
from functools import cached_property
from statistics import NormalDist

import numpy as np
import polars as pl

from laneplan.models.routing import DRAWS, CostFunction, RouteCosts, Surface
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.hashing import mixed, uniform
from laneplan.tasks.network.routing.metre_costs import STRESS_COSTS, street_cost
from laneplan.tasks.network.routing.search import RouteSearch
from laneplan.tasks.network.routing.turns import BUSY_STRESS, Costs, turns_of

EASY_GRADIENT = 0.01
STEEPEST_GRADIENT = 0.15  # A raster shows steeper ones where a street is really on a bridge or in a cutting.

# Standard deviations of the logarithms of a draw's factors.
STREET_SPREAD = 0.3
SEGMENT_SPREAD = 0.5  # For a segment of 100 m. It falls with the root of the length, as independent errors do.
COEFFICIENT_SPREAD = 0.5
OUTING_SPREAD = 2.0  # Times those of a journey.
OUTING_SURFACES: dict[Surface, float] = {"track": 0.75, "busy": 1.2}

_SLICE_MIDDLES = np.array([NormalDist().inv_cdf((rank + 0.5) / DRAWS) for rank in range(DRAWS)])
_busy = (pl.col("kind") == "street") & (pl.col("stress") >= BUSY_STRESS)
SURFACES: dict[Surface, pl.Expr] = {
    "track": pl.col("facility") == "protected",
    "painted": pl.col("facility") == "painted",
    "busy": _busy & ~pl.col("facility").is_in(["protected", "painted"]),
    "footway": (pl.col("kind") != "street") & ~pl.col("facility").is_in(["protected", "painted"]),
}


class CostModel:
    """One cost function, worked out on one graph."""

    def __init__(self, graph: Graph, cost_function: CostFunction):
        self.graph = graph
        self.cost_function = cost_function
        self.turns = turns_of(graph)
        self.search = RouteSearch(graph, self.turns)

    def with_coefficients(self, costs: RouteCosts, street_factors: pl.DataFrame) -> "CostModel":
        """A model on the same streets and heights, which shares all that has been worked out about those."""
        other = copy(self)
        other.cost_function = CostFunction(costs, street_factors, self.cost_function.heights)
        for name in ("_segment_factors", "per_metre", "digest"):
            vars(other).pop(name, None)
        return other

    def costs(self, draw: int | None = None) -> Costs:
        """Those of one kind of rider, by the number of its draw. Without one, those of the mean rider."""
        graph = self.graph
        coefficients = self.cost_function.costs
        turn_m = coefficients.turn_m
        per_metre = self.per_metre
        factor = self._segment_factors
        if draw is not None:
            turn_m *= float(np.exp(COEFFICIENT_SPREAD * _evenly_normal(draw)))
            # The slices are taken in another order than for turns, so that the two dislikes do not go together.
            traffic_dislike = np.exp(COEFFICIENT_SPREAD / coefficients.lane_liking * _evenly_normal(5 * draw + 2))
            per_metre = per_metre**traffic_dislike
            factor = factor * self._noise(draw)
            if draw >= DRAWS:
                factor *= self._outing_factors
        arc = graph.arcs.length * per_metre * factor[graph.segment] + coefficients.climb_m * self.rise_m
        turn = turn_m * self.turns.is_turn + coefficients.crossing_m * self.turns.crossings
        return Costs(arc * self._tie_breaks + 1e-9, turn.astype(np.float32))

    def with_works(self, works: pl.DataFrame) -> "CostModel":
        """The model once some `segment_id`s have their `new_facility`, and all crossings are treated.

        Each arc and each turn depends on one segment or crossing alone, so a plan's costs are a mix of the two models'.
        """
        today = self.graph.segments
        works = works.select("segment_id", "new_facility")
        after = as_built(today.join(works, on="segment_id", how="left", maintain_order="left"))
        cost = street_cost(pl.col("facility"), pl.col("stress")).alias("cost")
        ratio = (after.select(cost)["cost"] / today.select(cost)["cost"]).to_numpy()
        # A sidewalk stays a sidewalk, and a lane is no better than a track.
        link_cost = np.where(self.graph.is_side_path, self.graph.cost, self.graph.cost * ratio[self.graph.segment])
        surface = _surface_factor(self.cost_function.costs.surfaces).alias("factor")
        of_surface = after.with_columns(surface)["factor"] / today.with_columns(surface)["factor"]

        other = copy(self)
        vars(other).pop("digest", None)
        other.per_metre = np.minimum(self._felt(link_cost.clip(1.0)), self.per_metre)
        other.turns = self.turns._replace(crossings=self.turns.treated_crossings)
        other._segment_factors = self._segment_factors * of_surface.to_numpy().clip(max=1.0)
        other._outing_factors = np.minimum(self._outing_factors, _outing_factors(after))
        return other

    @cached_property
    def digest(self) -> str:
        """Names all that routes follow from. It outlasts a change to the streets' file that changes no cost."""
        graph = self.graph
        layout = (graph.arcs.head, graph.arcs.length, graph.segment, graph.segments["length_m"].to_numpy())
        arrays = (*layout, self._street_keys, *self.costs(), *self.costs(0), *self.costs(DRAWS))
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]

    @cached_property
    def per_metre(self) -> np.ndarray:
        """By arc: the felt cost of a metre."""
        return self._felt(self.graph.cost)

    def _felt(self, link_cost: np.ndarray) -> np.ndarray:
        """What a link costs beyond the worst street is for riding the wrong way or on steps, and is not raised.

        Nor is a sidewalk's cost: those who mind the traffic ride there, and stay on the street.
        """
        of_stress = np.where(self.graph.is_side_path, 1.0, np.minimum(link_cost, max(STRESS_COSTS.values())))
        return link_cost * of_stress ** (self.cost_function.costs.lane_liking - 1)

    @cached_property
    def _outing_factors(self) -> np.ndarray:
        return _outing_factors(self.graph.segments)

    @cached_property
    def rise_m(self) -> np.ndarray:
        """By arc: how far it rises beyond an easy gradient."""
        arcs = self.graph.arcs
        height = self.node_heights
        rise = height[arcs.head] - height[arcs.head[np.arange(len(arcs.head)) ^ 1]]
        return felt_rise(np.nan_to_num(rise), arcs.length)

    @cached_property
    def node_heights(self) -> np.ndarray:
        """By node of the graph, in metres. NaN where unknown."""
        nodes = pl.DataFrame({"node": self.graph.node_ids})
        heights = nodes.join(self.cost_function.heights, on="node", how="left", maintain_order="left")
        return heights["height_m"].to_numpy()

    @cached_property
    def _segment_factors(self) -> np.ndarray:
        return self._by_segment(_segment_factor(self.cost_function))

    @cached_property
    def _tie_breaks(self) -> np.ndarray:
        """Without ties, a pair's route is the same whichever other pairs are routed with it."""
        return 1 + 1e-6 * uniform(np.arange(len(self.graph.cost)))

    @cached_property
    def _street_keys(self) -> np.ndarray:
        """By segment: a number that the segments of a named street share."""
        segments = self.graph.segments
        keys = {name: zlib.crc32(name.encode()) for name in segments["name"].drop_nulls().unique()}
        named = pl.col("name").replace_strict(keys, default=None, return_dtype=pl.Int64)
        return self._by_segment(pl.coalesce(named, "segment_id"))

    def _by_segment(self, value: pl.Expr) -> np.ndarray:
        return self.graph.segments.with_columns(value=value)["value"].to_numpy()

    @cached_property
    def _slices(self) -> tuple[np.ndarray, np.ndarray]:
        return _shuffled_slices(mixed(self._street_keys, 1)), _shuffled_slices(self._by_segment(pl.col("segment_id")))

    def _noise(self, draw: int) -> np.ndarray:
        segments = self.graph.segments
        scale = self.cost_function.costs.spread * (OUTING_SPREAD if draw >= DRAWS else 1.0)
        spread_of_segment = scale * SEGMENT_SPREAD * np.sqrt(100 / segments["length_m"].to_numpy().clip(50))
        of_street = scale * STREET_SPREAD * _evenly_normal(self._slices[0][draw % DRAWS])
        of_segment = spread_of_segment * _evenly_normal(self._slices[1][draw % DRAWS])
        return np.exp(of_street + of_segment - spread_of_segment**2 / 2)


def street_savings(segments: pl.DataFrame, cost_function: CostFunction) -> pl.Series:
    """The felt metres that the mean rider saves on each segment once it has its `new_facility`."""
    per_metre = street_cost(pl.col("facility"), pl.col("stress")) ** cost_function.costs.lane_liking
    today, after = (
        frame.select(saving_m=pl.col("length_m") * per_metre * _segment_factor(cost_function)).to_series()
        for frame in (segments, as_built(segments))
    )
    return (today - after).clip(0).fill_null(0.0)


def _segment_factor(cost_function: CostFunction) -> pl.Expr:
    learned = cost_function.street_factors
    of_street = pl.col("segment_id").replace_strict(learned["segment_id"], learned["factor"], default=1.0)
    return of_street * _surface_factor(cost_function.costs.surfaces)


def as_built(segments: pl.DataFrame) -> pl.DataFrame:
    """The `facility` and `stress` that segments have once they get their `new_facility`, where that is better."""
    new = pl.col("new_facility")
    stress = pl.col("stress")
    in_paint = pl.min_horizontal(stress, pl.col("painted_stress").fill_null(stress - 1)).clip(1)
    is_calm = new.is_in(["protected", "calmed"])
    new_stress = pl.when(is_calm).then(1).when(new == "painted").then(in_paint).otherwise(stress)
    is_better = street_cost(new, new_stress) < street_cost(pl.col("facility"), stress)
    is_built = (pl.col("kind") == "street") & new.is_not_null() & is_better
    return segments.with_columns(
        facility=pl.when(is_built).then(new).otherwise("facility"),
        stress=pl.when(is_built).then(new_stress).otherwise(stress),
    )


def _outing_factors(segments: pl.DataFrame) -> np.ndarray:
    return segments.with_columns(factor=_surface_factor(OUTING_SURFACES))["factor"].to_numpy()


def _surface_factor(factors: Mapping[Surface, float]) -> pl.Expr:
    product = pl.lit(1.0)
    for surface, factor in factors.items():
        product *= pl.when(SURFACES[surface]).then(factor).otherwise(1.0)
    return product


def felt_rise(rise_m: np.ndarray, length_m: np.ndarray) -> np.ndarray:
    """The part of each rise that a cyclist minds."""
    return (np.minimum(rise_m, STEEPEST_GRADIENT * length_m) - EASY_GRADIENT * length_m).clip(0)


def _evenly_normal(position: int | np.ndarray) -> np.ndarray:
    """The middle of one of `DRAWS` equally likely slices of the normal distribution."""
    return _SLICE_MIDDLES[position % DRAWS]


def _shuffled_slices(keys: np.ndarray) -> np.ndarray:
    """By draw and key. Each key gets each slice once, in an order of its own, so no street is favoured by chance."""
    return np.stack([mixed(keys, draw) for draw in range(DRAWS)]).argsort(axis=0).astype(np.int8)
