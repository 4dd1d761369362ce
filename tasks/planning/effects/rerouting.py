"""The routes of the pairs without and with the lanes that opened, and what the model says their riders gained."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from laneplan.models.network import Network
from laneplan.models.routing import DRAWS
from laneplan.tasks.compiled import in_threads
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.past_network import without_lanes
from laneplan.tasks.network.routing.costs import CostModel, street_savings
from laneplan.tasks.network.routing.pair_routes import draw_routes

_KINDS_OF_RIDER = 8


@dataclass(frozen=True)
class Rerouted:
    """Matrices are by pair and segment, and the segments are sorted by id."""

    segments: pl.DataFrame
    before: csr_array  # 1 where the route passes.
    after: csr_array
    saving_m: np.ndarray  # By segment: the felt metres that its new lane saves.

    @property
    def gain_km(self) -> csr_array:
        """Felt kilometres, by the rule of a half: those who come to a lane gain half of what it saves."""
        return csr_array((self.before + self.after) * (self.saving_m / 2000))


def reroute(network: Network, today: CostModel, pairs: pl.DataFrame, is_new: pl.Expr, *, varied: bool) -> Rerouted:
    """Route the pairs without and with the segments' lanes that are `is_new`. Lanes that opened later are in neither.

    `today` is the model on the whole network. The routes are the mean rider's. With `varied`, each origin has one of
    several kinds of rider, so that parallel streets share the flows.
    """
    segments = network.segments.sort("segment_id").with_columns(is_new=is_new.fill_null(False))
    new = segments.filter("is_new")
    later = segments.filter(~pl.col("is_new"), pl.col("opened_on") > new["opened_on"].max())
    after = without_lanes(network, later["segment_id"])
    before = without_lanes(after, new["segment_id"])
    works = before.segments.sort("segment_id").with_columns(
        segments.select(new_facility=pl.when("is_new").then("facility"))
    )
    without, with_lanes = (_passes(_model_on(state, today), pairs, varied) for state in (before, after))
    return Rerouted(segments, without, with_lanes, street_savings(works, today.cost_function).to_numpy())


def _model_on(network: Network, today: CostModel) -> CostModel:
    model = CostModel(Graph(network), today.cost_function)
    model.search = today.search  # Only the costs differ, so what was prepared for searching holds.
    return model


def _passes(model: CostModel, pairs: pl.DataFrame, varied: bool) -> csr_array:
    rows = pairs.select("origin", "destination").with_row_index("pair")
    if varied:
        draw = pl.col("origin").rank("dense") % _KINDS_OF_RIDER * (DRAWS // _KINDS_OF_RIDER)
        by_draw = rows.with_columns(draw=draw).partition_by("draw")
        routed = pl.concat(in_threads(lambda some: draw_routes(model, some, some["draw"][0]), by_draw))
    else:
        routed = draw_routes(model, rows, None)
    routes = FlatRoutes.of(routed["segments"])
    steps = (routed["pair"].to_numpy()[routes.route], routes.segment)
    return csr_array((np.ones(len(routes.segment)), steps), (pairs.height, model.graph.segments.height)).sign()
