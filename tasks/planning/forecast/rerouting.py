"""Routing riders again as if some items were built. An *item* is a segment or a crossing that a plan can build."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csr_array, vstack

from laneplan.tasks.compiled import in_threads
from laneplan.tasks.network.graph.hashing import mixed
from laneplan.tasks.network.graph.legs import Legs, flat_routes
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.locations import locations_of
from laneplan.tasks.network.routing.pairs import MOST_DETOUR, SLACK_M
from laneplan.tasks.network.routing.turns import Costs, turn_numbers

_NEGLIGIBLE_M = 1e-3


class PricedRoutes(NamedTuple):
    """A row a rider."""

    cost_m: np.ndarray  # Today's.
    savings_m: csr_array  # By item.
    passes: csr_array  # By segment: 1 if the route passes.
    route_id: np.ndarray  # Routes along the same segments may still differ, as on a street and on its sidewalk.
    length_m: np.ndarray


class Moves(NamedTuple):
    """The rows of `Alternatives`."""

    rider: np.ndarray
    detour_m: np.ndarray
    advantage_m: csr_array
    shift: csr_array


class Rerouter:
    """`items` are sorted by `segment_id`, and have the `new_facility` that each would get, or null.

    Riders are sorted by their `draw` and then by their `origin`.
    """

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
        self._arc_keys = mixed(np.arange(len(self.graph.cost)))

    def own_routes(self, riders: pl.DataFrame) -> PricedRoutes:
        """Those that the router gives the riders today."""

        def of_one_draw(some: pl.DataFrame) -> PricedRoutes:
            today, built = self._costs(some)
            return self._priced(self._legs(some, today), today, built)

        parts = in_threads(of_one_draw, riders.partition_by("draw", maintain_order=True))
        nobody = self._priced(Legs.room_for(0), self._today.costs(), self._today.costs())
        return PricedRoutes(*map(_stacked, zip(nobody, *parts, strict=True)))

    def moves(self, riders: pl.DataFrame, own: PricedRoutes, plans: Sequence[np.ndarray]) -> Moves:
        """The routes, other than their `own`, that riders take under these plans. Each plan is a mask of the items."""
        is_direct = pl.col("length_m") <= MOST_DETOUR * pl.Series(own.length_m) + SLACK_M
        may_move = riders.with_row_index("rider").filter(is_direct | ~pl.col("is_matched"))
        by_draw = may_move.partition_by("draw", maintain_order=True)
        found = in_threads(lambda some: self._of_one_draw(some, own, plans), by_draw)
        nobody = Moves(np.empty(0, np.int64), np.empty(0), own.savings_m[:0], own.passes[:0])
        return joined_moves([nobody, *(part for parts in found for part in parts)])

    def digest(self, riders: pl.DataFrame, plans: Sequence[np.ndarray] = ()) -> str:
        """Names all that the `own_routes` and the `moves` follow from."""
        columns = riders.select("draw", "origin", "destination", "length_m", "is_matched")
        arrays = (*(column.to_numpy() for column in columns), *plans)
        return hashlib.sha256(b"".join([self._digest, *(array.tobytes() for array in arrays)])).hexdigest()[:16]

    @cached_property
    def _digest(self) -> bytes:
        models = f"{self._today.digest} {self._built.digest} {self._count}".encode()
        return hashlib.sha256(models + self._item_of_arc.tobytes() + self._item_of_turn.tobytes()).digest()

    def _costs(self, riders: pl.DataFrame) -> tuple[Costs, Costs]:
        draw = riders["draw"][0]
        return self._today.costs(draw), self._built.costs(draw)

    def _legs(self, riders: pl.DataFrame, costs: Costs) -> Legs:
        start = locations_of(self.graph, riders["origin"].to_numpy())
        end = locations_of(self.graph, riders["destination"].to_numpy())
        return self._today.search.under(costs, riders["origin"].n_unique())(start, end)

    def _of_one_draw(self, riders: pl.DataFrame, own: PricedRoutes, plans: Sequence[np.ndarray]) -> list[Moves]:
        today, built = self._costs(riders)
        numbers = riders["rider"].to_numpy().astype(np.int64)
        known_ids = [own.route_id[numbers]]
        found = []
        for plan in plans:
            is_built = np.append(plan, False)
            arc = np.where(is_built[self._item_of_arc], built.arc, today.arc)
            turn = np.where(is_built[self._item_of_turn], built.turn, today.turn)
            legs = self._legs(riders, Costs(arc, turn))
            route_id = self._route_ids(legs)
            is_new = (route_id != known_ids).all(axis=0)
            known_ids.append(route_id)

            rider = numbers[is_new]
            other = self._priced(legs.take(is_new[legs.route]), today, built)
            advantage_m = other.savings_m - own.savings_m[rider]
            advantage_m.data[np.abs(advantage_m.data) < _NEGLIGIBLE_M] = 0
            advantage_m.eliminate_zeros()
            detour_m = (other.cost_m - own.cost_m[rider]).clip(_NEGLIGIBLE_M)
            found.append(Moves(rider, detour_m, advantage_m, other.passes - own.passes[rider]))
        return found

    def _route_ids(self, legs: Legs) -> np.ndarray:
        """An arc of which nothing is ridden, at either end, has no part in the id."""
        first_legs = np.flatnonzero(np.diff(legs.route, prepend=-1))
        return np.add.reduceat(self._arc_keys[legs.arc] * (legs.end > legs.start), first_legs)

    def _priced(self, legs: Legs, today: Costs, built: Costs) -> PricedRoutes:
        _, routes, length_m = flat_routes(self.graph, legs)
        count = len(length_m)
        share = (legs.end - legs.start) / self.graph.arcs.length[legs.arc].clip(1e-9)
        is_first = np.diff(legs.route, prepend=-1) != 0
        row = np.cumsum(is_first) - 1
        goes_on = np.flatnonzero(~is_first[1:])
        turn = turn_numbers(self.graph, self._today.turns, legs.arc[goes_on], legs.arc[goes_on + 1])

        route = np.concatenate([row, row[goes_on]]).astype(np.int32)
        item = np.concatenate([self._item_of_arc[legs.arc], self._item_of_turn[turn]])
        cost_m = np.concatenate([share * today.arc[legs.arc], today.turn[turn]])
        saving_m = cost_m - np.concatenate([share * built.arc[legs.arc], built.turn[turn]])
        saves = (item < self._count) & (saving_m > 0)
        savings_m = csr_array((saving_m[saves], (route[saves], item[saves])), shape=(count, self._count))
        steps = (np.ones(len(routes.segment), np.int8), routes.segment, routes.first.astype(np.int32))
        passes = csr_array(steps, shape=(count, self.graph.segments.height))
        passes.sum_duplicates()
        return PricedRoutes(
            np.bincount(route, cost_m, count), savings_m, passes.sign(), self._route_ids(legs), length_m
        )


def joined_moves(parts: Sequence[Moves]) -> Moves:
    """In the order of their riders."""
    moves = Moves(*map(_stacked, zip(*parts, strict=True)))
    order = np.argsort(moves.rider, kind="stable")
    return Moves(*(column[order] for column in moves))


def _stacked(parts: Sequence[np.ndarray | csr_array]) -> np.ndarray | csr_array:
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    return vstack(parts, format="csr")
