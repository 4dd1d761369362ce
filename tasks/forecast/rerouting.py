"""Routing riders again as if some items were built. An *item* is a segment or a crossing that a plan can build."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csr_array, vstack

from laneplan.models.forecast import Alternatives
from laneplan.tasks.compiled import in_threads
from laneplan.tasks.graph.costs import CostModel, Costs
from laneplan.tasks.graph.legs import Legs, flat_routes
from laneplan.tasks.graph.trees import cheapest_legs
from laneplan.tasks.graph.turns import turn_numbers
from laneplan.tasks.routing.places import places_of
from laneplan.tasks.routing.trips import MOST_DETOUR, SLACK_M

_NEGLIGIBLE_M = 1e-3


class _Routed(NamedTuple):
    """A row a rider."""

    cost_m: np.ndarray  # Today's.
    savings_m: csr_array  # By item.
    passes: csr_array  # By segment: 1 if the route passes.
    route_id: np.ndarray
    length_m: np.ndarray


class _Found(NamedTuple):
    """Some rows of `Alternatives`."""

    rider: np.ndarray
    detour_m: np.ndarray
    advantage_m: csr_array
    shift: csr_array


class Rerouter:
    """`items` are sorted by `segment_id`, and have the `new_facility` that each would get, or null."""

    def __init__(self, model: CostModel, items: pl.DataFrame):
        self.graph = model.graph
        self._today = model
        self._built = model.with_works(items)
        self._count = items.height
        rows = items.with_row_index("row").drop_nulls("new_facility")

        def item_of(ids: pl.Series) -> np.ndarray:
            """Ends in the row of no item, which is what the index -1 finds."""
            found = ids.replace_strict(rows["segment_id"], rows["row"], default=self._count, return_dtype=pl.Int32)
            return np.append(found.to_numpy(), self._count).astype(np.int32)

        self._item_of_arc = item_of(self.graph.segments["segment_id"])[self.graph.segment]
        self._item_of_turn = item_of(self.graph.crossings["crossing_id"])[model.turns.crossing_row]

    def alternatives(self, riders: pl.DataFrame, plans: Sequence[np.ndarray]) -> Alternatives:
        """The routes, other than today's, that the riders take under these plans. Each plan is a mask of the items."""
        by_draw = riders.with_row_index("rider").partition_by("draw", maintain_order=True)
        segments = self.graph.segments.height
        found = [_Found(np.empty(0, np.int64), np.empty(0), csr_array((0, self._count)), csr_array((0, segments)))]
        for parts in in_threads(lambda some: self._of_one_draw(some, plans), by_draw):
            found += parts
        rider = np.concatenate([part.rider for part in found])
        order = np.argsort(rider, kind="stable")
        return Alternatives(
            riders=riders,
            rider=rider[order],
            detour_m=np.concatenate([part.detour_m for part in found])[order],
            advantage_m=vstack([part.advantage_m for part in found], format="csr")[order],
            shift=vstack([part.shift for part in found], format="csr")[order],
        )

    def _of_one_draw(self, riders: pl.DataFrame, plans: Sequence[np.ndarray]) -> list[_Found]:
        draw = riders["draw"][0]
        today = self._today.costs(draw)
        built = self._built.costs(draw)
        start = places_of(self.graph, riders["origin"].to_numpy())
        end = places_of(self.graph, riders["destination"].to_numpy())

        def routed(plan: np.ndarray) -> _Routed:
            is_built = np.append(plan, False)
            arc = np.where(is_built[self._item_of_arc], built.arc, today.arc)
            turn = np.where(is_built[self._item_of_turn], built.turn, today.turn)
            legs = cheapest_legs(self.graph, self._today.turns, Costs(arc, turn), start, end)
            return self._priced(legs, today, built)

        own = routed(np.zeros(self._count, np.bool_))
        is_direct = riders["length_m"].to_numpy() <= MOST_DETOUR * own.length_m + SLACK_M
        may_move = is_direct | ~riders["is_matched"].to_numpy()
        known = [own]
        found = []
        for plan in plans:
            other = routed(plan)
            is_new = [(other.route_id != route.route_id) | _differ(other.cost_m, route.cost_m) for route in known]
            rows = np.flatnonzero(may_move & np.all(is_new, axis=0))
            known.append(other)
            advantage_m = other.savings_m[rows] - own.savings_m[rows]
            advantage_m.data[np.abs(advantage_m.data) < _NEGLIGIBLE_M] = 0
            advantage_m.eliminate_zeros()
            detour_m = (other.cost_m - own.cost_m)[rows].clip(_NEGLIGIBLE_M)
            rider = riders["rider"].to_numpy()[rows].astype(np.int64)
            found.append(_Found(rider, detour_m, advantage_m, other.passes[rows] - own.passes[rows]))
        return found

    def _priced(self, legs: Legs, today: Costs, built: Costs) -> _Routed:
        _, routes, length_m = flat_routes(self.graph, legs)
        count = len(length_m)
        share = (legs.end - legs.start) / self.graph.arcs.length[legs.arc].clip(1e-9)
        goes_on = np.flatnonzero(legs.route[1:] == legs.route[:-1])
        turn = turn_numbers(self.graph, self._today.turns, legs.arc[goes_on], legs.arc[goes_on + 1])

        route = np.concatenate([legs.route, legs.route[goes_on]])
        item = np.concatenate([self._item_of_arc[legs.arc], self._item_of_turn[turn]])
        cost_m = np.concatenate([share * today.arc[legs.arc], today.turn[turn]])
        saving_m = cost_m - np.concatenate([share * built.arc[legs.arc], built.turn[turn]])
        saves = (item < self._count) & (saving_m > 0)
        savings_m = csr_array((saving_m[saves], (route[saves], item[saves])), shape=(count, self._count))
        steps = (np.ones(len(routes.segment)), (routes.route, routes.segment))
        passes = csr_array(steps, shape=(count, self.graph.segments.height)).sign()
        return _Routed(np.bincount(route, cost_m, count), savings_m, passes, routes.digests(), length_m)


def _differ(cost_m: np.ndarray, other_m: np.ndarray) -> np.ndarray:
    """Two routes along the same segments may still differ, as on a street and on its sidewalk."""
    return np.abs(cost_m - other_m) > _NEGLIGIBLE_M
