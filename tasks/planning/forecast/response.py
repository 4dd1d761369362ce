"""The two questions about riders' response: who moves under one plan, and where could any plan draw them?"""

import io
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from laneplan.models.fingerprint import code_version, fingerprint
from laneplan.models.forecast import BUSIEST_SHARES, STREET_GROUPS, Alternatives
from laneplan.models.plan_inputs import BUILDABLE, PlanInputs
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.hashing import mixed
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.planning.forecast.rerouting import Moves, PricedRoutes, Rerouter, joined_moves
from laneplan.tasks.planning.forecast.riders import all_riders, sampled

FORECAST_RIDERS = 40_000
SOLVER_RIDERS = 10_000
"""The sizes of the two samples."""


class Response:
    """Of the riders in a plan's inputs, which have a cost function."""

    def __init__(self, inputs: PlanInputs):
        assert inputs.network is not None and inputs.cost_function is not None
        self._inputs = inputs
        of_city = inputs.city.select("segment_id", "never_build")
        items = inputs.items.drop("never_build").join(of_city, on="segment_id", maintain_order="left")
        self._items = items.with_columns(pl.when(BUILDABLE).then("new_facility"))
        self._rerouter = Rerouter(CostModel(Graph(inputs.network), inputs.cost_function), self._items)

    def prepare(self) -> None:
        """Do the part of `under` that needs no plan."""
        _ = self._todays_riders

    def under(self, plan: np.ndarray) -> Alternatives:
        """Today's riders, with the route that each moves to once this mask of the items is built."""
        riders, own = self._todays_riders
        return Alternatives(riders, *self._rerouter.moves(riders, own, [plan]))

    def to_any_plan(self, *given: np.ndarray) -> Alternatives:
        """The routes that a range of trial plans, and any `given` masks of the items, draw riders to.

        No budget, and no rule for single segments, has a part in the trial plans.
        """
        riders = self._sample(self._inputs, SOLVER_RIDERS)
        trials = self._trial_plans()

        def moves_under(plans: Sequence[np.ndarray]) -> Moves:
            return self._rerouter.moves(riders, self._own_routes(riders), plans)

        moves = Moves(*self._kept(self._rerouter.digest(riders, trials), lambda: moves_under(trials)))
        if given:
            moves = joined_moves([moves, moves_under(given)])
        return Alternatives(riders, *moves)

    @cached_property
    def _todays_riders(self) -> tuple[pl.DataFrame, PricedRoutes]:
        riders = self._sample(self._inputs.today, FORECAST_RIDERS)
        return riders, self._own_routes(riders)

    def _own_routes(self, riders: pl.DataFrame) -> PricedRoutes:
        return PricedRoutes(*self._kept(self._rerouter.digest(riders), lambda: self._rerouter.own_routes(riders)))

    def _kept(self, digest: str, search: Callable[[], Sequence[Any]]) -> Sequence[Any]:
        searches = self._inputs.searches
        search_id = fingerprint(digest, code_version())
        if content := searches.new.get(search_id) or searches.find(search_id):
            return _unpacked(content)
        found = search()
        searches.new[search_id] = _packed(found)
        return found

    def _sample(self, inputs: PlanInputs, most_riders: int) -> pl.DataFrame:
        riders = sampled(all_riders(self._rerouter.graph, inputs.routes, inputs.uses), most_riders)
        return riders.with_columns(inputs.routes["segments"].gather(riders["route"]))

    def _trial_plans(self) -> list[np.ndarray]:
        inputs = self._inputs
        flow = FlatRoutes.of(inputs.routes["segments"]).flows(
            inputs.routes["weight"].to_numpy(), inputs.segments.height
        )
        flows = inputs.segments.select("segment_id", flow=flow)
        items = self._items.join(flows, on="segment_id", how="left", maintain_order="left")
        is_allowed = pl.col("new_facility").is_not_null() & ~pl.col("never_build")
        saved_m = (pl.col("flow") * pl.col("saving_m") * is_allowed).fill_null(0.0)
        items = items.with_row_index("row").with_columns(saved_m=saved_m, is_allowed=is_allowed)
        items = items.sort((pl.col("saved_m") / pl.col("length_m")).round(9), "row", descending=True)
        items = items.with_columns(share=pl.col("saved_m").cum_sum() / pl.col("saved_m").sum()).sort("row")

        allowed = items["is_allowed"].to_numpy()
        street = items.select(pl.when(pl.col("name").is_null()).then("segment_id").otherwise(_first_of_name()))
        group = mixed(street.to_series().to_numpy()) % STREET_GROUPS
        busiest = [items["share"].to_numpy() <= share for share in BUSIEST_SHARES]
        groups = [group == number for number in range(STREET_GROUPS)]
        return [allowed, *(allowed & part for part in (*busiest, *groups))]


def _first_of_name() -> pl.Expr:
    return pl.col("segment_id").min().over("name")


def _packed(columns: Sequence[np.ndarray | csr_array]) -> bytes:
    """A search takes seconds, so it is kept for the next what-if: as one row of Arrow IPC, with a list an array."""
    arrays = {}
    for number, column in enumerate(columns):
        if isinstance(column, np.ndarray):
            arrays[f"{number}"] = column
        else:
            parts = {"data": column.data, "indices": column.indices, "indptr": column.indptr, "shape": column.shape}
            arrays |= {f"{number}.{name}": np.asarray(part) for name, part in parts.items()}
    stream = io.BytesIO()
    frame = pl.DataFrame([pl.Series(name, array).implode() for name, array in arrays.items()])
    frame.write_ipc(stream, compression="zstd")
    return stream.getvalue()


def _unpacked(content: bytes) -> list[np.ndarray | csr_array]:
    parts_by_column: dict[str, list[np.ndarray]] = {}
    for lists in pl.read_ipc(content):
        parts_by_column.setdefault(lists.name.partition(".")[0], []).append(lists[0].to_numpy(writable=True))
    columns: list[np.ndarray | csr_array] = []
    for *arrays, last in parts_by_column.values():
        if arrays:
            columns.append(csr_array(tuple(arrays), shape=tuple(last)))
        else:
            columns.append(last)
    return columns
