"""The routes among which a plan for access chooses, each as the barriers that it has to open."""

import numpy as np
import polars as pl

from laneplan.tasks.network.routing.low_stress_search import barriers_on_routes
from laneplan.tasks.planning.access.model import AccessModel

ROUTES_A_ROUND = 2
"""Of a home's routes to its several destinations of one kind, a search keeps this many of the cheapest."""

_LEAST_PRICE_M = 1e-3  # What is free has to be listed all the same.


def candidate_routes(model: AccessModel, cost: np.ndarray, aversion: float) -> pl.DataFrame:
    """For homes without access today: the `kind`, the `home`, and the `barriers` in their order along a route.

    Parameters
    ----------
    model
        The town.
    cost
        By barrier: what opening it costs, in metres of an ordinary lane. Infinite where it may not be opened.
    aversion
        The metres by which a route is made longer to save one of those.
    """
    cost = np.where(model.barriers["can_open"].to_numpy(), cost + _LEAST_PRICE_M, np.inf)
    price_m = np.where(model.is_open, 0.0, aversion * cost)
    rows = barriers_on_routes(model.network, model.journeys, model.detour, price_m, model.today)
    rows = rows.with_columns(cost=cost[rows["barrier"].to_numpy()])
    routes = rows.group_by("kind", "journey", maintain_order=True).agg(
        pl.col("home").first(), pl.col("cost").sum().round(6), barriers=pl.col("barrier").unique(maintain_order=True)
    )
    routes = routes.sort("kind", "home", "cost", "journey")
    is_cheap = pl.int_range(pl.len()).over("kind", "home") < ROUTES_A_ROUND
    return routes.filter(is_cheap).select("kind", "home", "barriers")
