"""Riders are simulated over all paths of a town, and their tastes have to be found again."""

import numpy as np
import polars as pl
import pytest

from laneplan.models.routing import CostFunction
from laneplan.tasks.demand.learning.coefficients import fit_coefficients
from laneplan.tasks.demand.learning.fitting import learn_cost_function
from laneplan.tasks.demand.learning.recursive_logit import Moves, Paths, fit_paths
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.locations import location_numbers
from support.riders import GridTown
from support.streets import degrees, network_of

pytestmark = pytest.mark.slow


def simulated(tmp_path, seed, pairs, rides, outing_share=0.0, lane_per_km=5, liked=None):
    rng = np.random.default_rng(seed)
    town = GridTown.draw(rng, size=12)
    paths = town.paths(rng, town.odds(20, lane_per_km, liked), pairs, rides, outing_share)
    graph = Graph(network_of(tmp_path, town.ways()))
    ends = [location_numbers(graph, graph.snap(degrees(town.corners[[p[end] for p in paths]]))) for end in (0, -1)]
    segments = pl.Series(town.segment_rows(graph.segments, paths), dtype=pl.List(pl.Int32))
    journeys = pl.DataFrame({"origin": ends[0], "destination": ends[1], "segments": segments})
    return CostModel(graph, CostFunction()), journeys.with_row_index("ride_id")


@pytest.mark.parametrize(("seed", "outing_share"), [(10, 0.0), (11, 0.15), (12, 0.3)])
def test_the_ratio_of_lane_to_distance_is_recovered_within_a_tenth(tmp_path, seed, outing_share):
    model, journeys = simulated(tmp_path, seed, 300, 8, outing_share)
    estimates = fit_coefficients(model, FlatRoutes.of(journeys["segments"]), ["painted"])
    (eta, _), (lane, _), (turn, _) = (estimates.coefficients[name] for name in ("eta", "lane_value", "turn"))
    assert 5 * lane / eta == pytest.approx(5 / 20, rel=0.1)
    assert eta == pytest.approx(20, rel=0.1)
    assert abs(1000 * turn / eta) < 10  # Metres. These riders do not mind turning.
    assert estimates.route_choice.eta == pytest.approx(20, rel=0.1)


def test_riders_who_ignore_lanes_give_no_coefficients_to_plan_with(tmp_path):
    model, journeys = simulated(tmp_path, 4, 100, 5, lane_per_km=-1)
    assert fit_coefficients(model, FlatRoutes.of(journeys["segments"]), ["painted"]).route_choice is None


def test_two_ways_to_one_place_give_the_textbook_logit():
    moves = Moves(np.array([0, 0, 1]), np.array([1, 2, 2]), np.ones((3, 1)), np.eye(3)[:, [2]])
    zeros, steps = np.zeros(2, int), (np.array([0, 1, 1]), np.array([2, 1, 2]))
    paths = Paths(zeros, zeros, np.array([[1.0], [2.0]]), np.array([800.0, 200.0]), *steps)
    fit = fit_paths(moves, paths, np.array([-1.0]), np.array([1e3]))
    direct, around = paths.weight * fit.is_journey
    assert fit.coefficients[0] == pytest.approx(np.log(around / direct), abs=0.05)
    assert fit.covariance[0, 0] == pytest.approx(1 / direct + 1 / around, rel=0.05)


def test_what_is_particular_to_a_street_is_learned_and_helps_on_held_out_rides(tmp_path):
    model, journeys = simulated(tmp_path, 5, 200, 6, liked={"east 5": 9, "north 6": -25})
    cost_function, fit = learn_cost_function(model, journeys)
    factors = dict(
        model.graph.segments.join(cost_function.street_factors, on="segment_id")
        .group_by("name")
        .agg(pl.mean("factor"))
        .rows()
    )
    assert fit.used
    assert fit.fitted_error < 0.7 * fit.default_error
    assert (min(factors, key=factors.get), max(factors, key=factors.get)) == ("east 5", "north 6")


def test_the_defaults_stay_where_the_fit_does_no_better_or_has_too_few_rides(tmp_path):
    from laneplan.tasks.network.routing.pair_routes import draw_routes

    model, journeys = simulated(tmp_path, 6, 40, 1)
    as_the_defaults = pl.concat(draw_routes(model, journeys.drop("segments"), draw % 16) for draw in range(48))
    cost_function, fit = learn_cost_function(model, as_the_defaults.with_columns(ride_id=pl.int_range(pl.len())))
    assert (fit.used, cost_function) == (False, model.cost_function)
    assert learn_cost_function(model, journeys.head(10)) == (model.cost_function, None)
