"""Finding the routes of origin-destination pairs. What months share is found once, and what is stored not again."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from laneplan.models.network import Network
from laneplan.models.routing import CostFunction
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import Mapper
from laneplan.steps.progress import progress
from laneplan.tasks.demand.months.tables import pair_totals, with_route_weights
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.pair_routes import draw_routes
from laneplan.tasks.network.routing.pairs import COUNTS, draws_of
from laneplan.tasks.store.routes import load_draws, packed_block, stored_routes
from laneplan.tasks.store.warehouse import reading

BLOCK_DRAWS = 100_000

_last_model: dict[str, CostModel] = {}


@dataclass(frozen=True)
class CostsOnStreets:
    """All that routes follow from, so that a worker need not see the workspace."""

    key: str
    """Names the other two."""
    network: Network
    cost_function: CostFunction

    @property
    def model(self) -> CostModel:
        """A process remembers the last one."""
        model = _last_model.get(self.key)
        if model is None:
            _last_model.clear()
            model = _last_model[self.key] = CostModel(Graph(self.network), self.cost_function)
        return model


@dataclass(frozen=True)
class RoutedPairs:
    totals: list[list[pl.DataFrame]]
    """For each month: what its pairs put on each segment, in parts that are each shaped as `demand_segments`."""
    new_blocks: list[tuple[bytes, bytes]]
    """For `route_blocks`."""


def route_pairs(
    workspace: WorkspacePaths, riding: CostsOnStreets, pairs_by_month: Sequence[pl.DataFrame], mapper: Mapper
) -> RoutedPairs:
    """Route the pairs' draws that have no stored route, and add up what each month puts on each segment.

    Nothing is stored: the new blocks are to be saved together with the demand that rests on them.

    Parameters
    ----------
    workspace
        Whose stored routes are used again.
    riding
        The network and the cost function, which all these months share.
    pairs_by_month
        For each month, its rows of `pairs_of`.
    mapper
        Runs the searches, a job for each draw.
    """
    routes_id = riding.model.digest
    segment_ids = riding.network.segments["segment_id"].sort()
    totals: list[list[pl.DataFrame]] = [[] for _ in pairs_by_month]

    def add_totals(routes: pl.DataFrame, drawn: pl.DataFrame) -> None:
        for (month,), of_month in drawn.partition_by("month", as_dict=True).items():
            totals[month].append(pair_totals(with_route_weights(routes, of_month), segment_ids))

    numbered = (pairs.with_columns(month=pl.lit(month, pl.Int16)) for month, pairs in enumerate(pairs_by_month))
    pair_draws = draws_of(pl.concat(numbered).drop("source", "vehicle_kind"), COUNTS)
    with reading(workspace) as db:
        known = load_draws(db, routes_id)
        old = pair_draws.join(known, on="draw_id")
        for routes in stored_routes(db, routes_id, old["route_id"]):
            add_totals(routes, old.join(routes.select("route_id"), on="route_id", how="semi"))
    pair_draws = pair_draws.join(known, on="draw_id", how="anti")
    due = pair_draws.select("draw_id", "draw", "origin", "destination").unique("draw_id")

    stored_ids = known.select("route_id")
    new_blocks = []
    draws = due.sort("draw").partition_by("draw")
    with progress("Routing", due.height, "routes") as advance:
        for routed in _in_blocks(mapper(partial(route_one_draw, riding), draws)):
            drawn = routed.drop("segments")
            routes = routed.select("route_id", "segments").filter(pl.col("route_id").is_first_distinct())
            add_totals(routes, pair_draws.join(drawn, on="draw_id"))
            unseen = routes.join(stored_ids, on="route_id", how="anti", maintain_order="left")
            stored_ids = pl.concat([stored_ids, unseen.select("route_id")])
            new_blocks.append(packed_block(drawn, unseen))
            advance(routed.height)
    return RoutedPairs(totals, new_blocks)


def route_one_draw(riding: CostsOnStreets, pair_draws: pl.DataFrame) -> pl.DataFrame:
    """The `draw_id`, `route_id` and `segments` of some pairs, all under the same draw."""
    return draw_routes(riding.model, pair_draws, pair_draws["draw"][0]).select("draw_id", "route_id", "segments")


def _in_blocks(parts: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    waiting = []
    for part in parts:
        waiting.append(part)
        if sum(frame.height for frame in waiting) >= BLOCK_DRAWS:
            yield pl.concat(waiting)
            waiting = []
    if waiting:
        yield pl.concat(waiting)
