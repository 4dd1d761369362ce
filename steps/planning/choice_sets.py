"""The routes among which riders choose by a logit."""

import polars as pl

from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import RouteChoice
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.demand.matching import choice_sets
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.drawn_choice_sets import drawn_choice_sets
from laneplan.tasks.store.networks import load_network
from laneplan.tasks.store.routes import load_cost_function
from laneplan.tasks.store.warehouse import reading


def plan_choice_sets(workspace: WorkspacePaths, inputs: PlanInputs, route_choice: RouteChoice) -> pl.DataFrame:
    """By the cost function that the plan's data names, or else by the paper's method."""
    cyclist_id = inputs.data.choice_cyclist_id
    with reading(workspace) as db:
        network = load_network(db, inputs.data.network_id)
        cost_function = load_cost_function(db, cyclist_id) if cyclist_id else None
    if cost_function:
        model = CostModel(Graph(network), cost_function)
        return drawn_choice_sets(model, inputs.routes, inputs.uses, route_choice)
    segment_ids = inputs.segments["segment_id"]
    of_kinds = []
    first_id = 0
    for kind in sorted(inputs.kinds):
        routes = inputs.of_kinds(kind).routes
        ridden = FlatRoutes.of(routes["segments"]).column(segment_ids.to_numpy())
        sets = choice_sets(network, routes.select("weight", segment_ids=ridden))
        positions = FlatRoutes.of_ids(sets["segment_ids"], segment_ids).column()
        of_kinds.append(sets.with_columns(kind.label, pl.col("od_id") + first_id, segments=positions))
        first_id += sets.height
    return pl.concat(of_kinds).drop("segment_ids")
