"""Finding the cheapest routes under costs on arcs and turns. Both methods find the same ones."""

from collections.abc import Callable
from functools import partial
from threading import Lock

import numpy as np

from laneplan.tasks.network.graph.graph import Graph, Locations
from laneplan.tasks.network.graph.legs import Legs
from laneplan.tasks.network.routing.dijkstra import cheapest_legs
from laneplan.tasks.network.routing.hierarchy import Hierarchy, customised, hierarchy_of
from laneplan.tasks.network.routing.hierarchy_queries import unpacked_legs
from laneplan.tasks.network.routing.turns import Costs, Turns

FEW_ORIGINS = 20
"""Up to this many plain searches take less time than customising the hierarchy does."""

Query = Callable[[Locations, Locations], Legs]
"""The route of each pair of locations that is connected, numbered by its row. Sort the pairs by origin first."""


class RouteSearch:
    """For one graph, under any costs. Threads may share it."""

    def __init__(self, graph: Graph, turns: Turns):
        self._graph = graph
        self._turns = turns
        self._hierarchy: Hierarchy | None = None
        self._building = Lock()

    def under(self, costs: Costs, origins: int) -> Query:
        """A query that is made ready for so many `origins` in all."""
        if origins <= FEW_ORIGINS:
            return partial(cheapest_legs, self._graph, self._turns, costs)
        with self._building:
            if self._hierarchy is None:
                self._hierarchy = hierarchy_of(self._turns)
            hierarchy = self._hierarchy
        leaving = costs.arc.repeat(np.diff(self._turns.first))
        metric = customised(hierarchy, leaving + costs.turn)
        return partial(unpacked_legs, self._graph, hierarchy, metric, costs.arc)
