"""The contraction hierarchy finds the routes that a plain search finds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneplan.models.routing import DRAWS, CostFunction
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.graph import Graph, Locations
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.search import FEW_ORIGINS
from laneplan.tasks.network.routing.turns import Costs
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.simulation.town import write_town
from support.streets import network_of, way


def assert_both_agree(model, costs, pairs):
    rng = np.random.default_rng(0)
    length = model.graph.arcs.length
    origins = 2 * np.sort(rng.integers(len(length) // 2, size=pairs))
    destinations = 2 * rng.integers(len(length) // 2, size=pairs)
    start, end = (
        Locations(arcs, length[arcs] * rng.choice([0.1, 0.5, 0.8], pairs), np.zeros(pairs))
        for arcs in (origins, destinations)
    )
    plain = model.search.under(costs, FEW_ORIGINS)(start, end)
    contracted = model.search.under(costs, FEW_ORIGINS + 1)(start, end)
    assert len(plain.arc) >= pairs / 10
    for expected, found in zip(plain, contracted, strict=True):
        assert found == pytest.approx(expected)


def test_one_hierarchy_serves_every_kind_of_rider(tmp_path):
    path = write_town(tmp_path / "town.osm.pbf", size_km=1.5, sidewalks=True)
    model = CostModel(Graph(build_network(StreetSettings(file=path))), CostFunction())
    for draw in (None, 0, 7, DRAWS + 3):
        assert_both_agree(model, model.costs(draw), 500)


@pytest.mark.slow
@settings(max_examples=20)
@given(st.lists(st.lists(st.tuples(*[st.sampled_from([0, 30, 90, 200])] * 2), min_size=2, max_size=5), max_size=8))
def test_loops_twin_streets_and_islands_under_any_costs(tmp_path_factory, lines):
    ways = [way((500, 0), (600, 0)), *(way(*points) for points in lines)]
    model = CostModel(Graph(network_of(tmp_path_factory.mktemp("tangle"), ways)), CostFunction())
    rng = np.random.default_rng(1)
    arc = rng.lognormal(4, 1.5, len(model.graph.cost))
    assert_both_agree(model, Costs(arc, rng.exponential(50, len(model.turns.onto)).astype(np.float32)), 200)
