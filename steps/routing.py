"""Finding routes for the pairs of places that the cyclist has not ridden before, a block at a time."""

from dataclasses import dataclass

import polars as pl

from laneplan.models.cyclist import Cyclist
from laneplan.models.network import Network
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import Mapper
from laneplan.steps.progress import progress
from laneplan.tasks.demand.tables import pair_totals, with_route_weights
from laneplan.tasks.graph.choices import choices_of
from laneplan.tasks.graph.costs import CostModel
from laneplan.tasks.graph.graph import Graph
from laneplan.tasks.routing.drawing import draw_routes
from laneplan.tasks.routing.trips import COUNTS
from laneplan.tasks.store.routes import load_choices, packed_block, stored_routes
from laneplan.tasks.store.warehouse import reading

BLOCK_CHOICES = 100_000

_last_model: dict[str, CostModel] = {}


@dataclass(frozen=True)
class Block:
    """All that a worker needs, so that it need not see the workspace."""

    cyclist_id: str
    network: Network
    cyclist: Cyclist
    choices: pl.DataFrame


@dataclass(frozen=True)
class RoutedPairs:
    totals: list[pl.DataFrame]
    """What the pairs put on each segment, in parts that are each shaped as `demand_segments`."""
    new_blocks: list[tuple[bytes, bytes]]
    """For `route_blocks`."""


def cost_model(cyclist_id: str, network: Network, cyclist: Cyclist, graph: Graph | None = None) -> CostModel:
    """The last one is remembered."""
    model = _last_model.get(cyclist_id)
    if model is None:
        _last_model.clear()
        model = _last_model[cyclist_id] = CostModel(graph or Graph(network), cyclist)
    return model


def route_block(block: Block) -> pl.DataFrame:
    """The `choice_id`, `route_id` and `segments` of each choice."""
    model = cost_model(block.cyclist_id, block.network, block.cyclist)
    by_draw = block.choices.partition_by("draw", maintain_order=True)
    routes = pl.concat(draw_routes(model, choices, choices["draw"][0]) for choices in by_draw)
    return routes.select("choice_id", "route_id", "segments")


def route_pairs(
    workspace: WorkspacePaths,
    pairs: pl.DataFrame,
    cyclist_id: str,
    network: Network,
    cyclist: Cyclist,
    mapper: Mapper,
    stage: str,
) -> RoutedPairs:
    """Nothing is stored: the new blocks are to be saved together with the demand that rests on them."""
    segment_ids = network.segments["segment_id"].sort()
    choices = choices_of(pairs.drop("source", "vehicle_kind"), COUNTS)
    with reading(workspace) as db:
        known = load_choices(db, cyclist_id)
        old = choices.join(known, on="choice_id")
        blocks = stored_routes(db, cyclist_id, old["route_id"])
        totals = [pair_totals(with_route_weights(routes, old), segment_ids) for routes in blocks]
    choices = choices.join(known, on="choice_id", how="anti")
    due = choices.unique("choice_id").select("choice_id", "draw", "origin", "destination")
    due = due.sort("draw", "origin", "destination")
    # The choices of one origin and draw share one search, so they stay in one block.
    first_of_search = pl.int_range(pl.len()).min().over("draw", "origin")
    parts = due.with_columns(block=first_of_search // BLOCK_CHOICES).partition_by("block", include_key=False)

    stored_ids = known.select("route_id")
    new_blocks = []
    with progress(stage, due.height, "routes") as advance:
        for routed in mapper(route_block, (Block(cyclist_id, network, cyclist, part) for part in parts)):
            chosen = routed.drop("segments")
            routes = routed.select("route_id", "segments").filter(pl.col("route_id").is_first_distinct())
            totals.append(pair_totals(with_route_weights(routes, choices.join(chosen, on="choice_id")), segment_ids))
            unseen = routes.join(stored_ids, on="route_id", how="anti", maintain_order="left")
            stored_ids = pl.concat([stored_ids, unseen.select("route_id")])
            new_blocks.append(packed_block(chosen, unseen))
            advance(routed.height)
    return RoutedPairs(totals, new_blocks)
