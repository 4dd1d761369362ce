import numpy as np
import polars as pl
import pytest
import shapely

from laneplan.models.matching import MatchSettings
from laneplan.models.rides import Rides
from laneplan.models.streets import StreetSettings
from laneplan.tasks.demand.matching import Matcher, traces
from laneplan.tasks.demand.matching.cleaning import clean
from laneplan.tasks.demand.matching.parameters import HmmParameters
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.reading.ingest import read_rides
from laneplan.tasks.simulation.town import CENTRE, write_town
from laneplan.tasks.simulation.traces import simulate_routes, simulate_traces
from support.streets import along, grid, metres, names, network_of, random_trips, segment_error, traced, way


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    spurs = [way((400, 0), (400, -120), name="Spur"), way((0, 9), (1000, 9), highway="footway")]
    return network_of(tmp_path_factory.mktemp("grid"), grid() + spurs)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path = write_town(tmp_path_factory.mktemp("town") / "town.osm.pbf", size_km=2, sidewalks=True)
    return build_network(StreetSettings(file=path))


def routes(network, points, noise_m=0, seed=0, **timing):
    points = points + np.random.default_rng(seed).normal(0, noise_m, points.shape)
    found = Matcher(network).match(traced(points, **timing)).routes
    return [names(network, part) for part in found["segment_ids"]]


@pytest.mark.parametrize("interval_s", [1, 5, 15, 30, 60])
def test_simulated_rides_among_sidewalks_are_recovered_at_any_sampling(town, interval_s):
    truth = simulate_traces(town, random_trips(100, CENTRE, 900), interval_s=interval_s, noise_m=8)
    matches = Matcher(town, MatchSettings(keep_all=True)).match(Rides(truth.rides, truth.points))
    assert segment_error(town, matches.routes, truth.routes) < (0.04 if interval_s < 60 else 0.1)


def test_the_simulations_routes_are_those_of_its_traces(town):
    trips = random_trips(50, CENTRE, 900)
    assert simulate_routes(town, trips)["segment_ids"].equals(simulate_traces(town, trips).routes["segment_ids"])


def test_a_routes_line_is_connected_and_lies_on_the_streets(network):
    points = along((30, 200), (400, 200), (400, 600), (250, 600), (400, 600), (400, 900))
    route = Matcher(network).match(traced(points + 4), geometry=True).routes.row(0, named=True)
    line = metres(route["geometry"])
    assert shapely.hausdorff_distance(line, shapely.LineString(points), densify=0.1) < 10
    assert line.length == pytest.approx(route["length_m"], rel=1e-3)
    assert line.length == pytest.approx(1370, abs=30)


def test_a_ride_on_the_sidewalk_counts_for_its_street(network):
    assert routes(network, along((0, 10), (1000, 10))) == [["y0"] * 5]


@pytest.mark.parametrize("seed", range(5))
def test_a_long_jittery_halt_at_a_junction_adds_no_spur(network, seed):
    points = np.vstack([along((0, 400), (400, 400)), np.full((200, 2), 400), along((400, 400), (800, 400))])
    assert routes(network, points, 10, seed) == [["y400"] * 4]


@pytest.mark.parametrize("offset", [70, 200, 3000, 4e6])
def test_a_stray_fix_adds_no_detour(network, offset):
    points = along((0, 400), (800, 400))
    points[20, 1] += offset
    assert routes(network, points) == [["y400"] * 4]


def test_a_real_u_turn_survives(network):
    points = along((0, 0), (400, 0), (400, -110), (400, 0), (800, 0))
    assert routes(network, points, 5) == [["y0", "y0", "Spur", "y0", "y0"]]


def test_a_real_loop_survives(network):
    points = along((0, 400), (600, 400), (600, 600), (400, 600), (400, 400), (800, 400))
    assert routes(network, points, 5) == [["y400"] * 3 + ["x600", "y600", "x400"] + ["y400"] * 2]


def test_the_wrong_way_along_a_one_way_street_is_matched(tmp_path):
    ways = [way((0, 0), (600, 0), name="One way", oneway="yes"), way((0, 0), (0, 50), (600, 50), (600, 0))]
    assert routes(network_of(tmp_path, ways), along((600, 0), (0, 0)), 5) == [["One way"]]


def test_a_ride_that_leaves_the_map_yields_its_parts_and_a_lower_quality(network):
    points = along((600, 200), (1600, 200), (1600, 800), (600, 800))
    assert routes(network, points, 4) == [["y200"] * 2, ["y800"] * 2]
    assert Matcher(network).match(traced(points)).outcomes["quality"][0] == pytest.approx(800 / 2600, abs=0.03)


def test_a_gap_is_not_bridged(network):
    points = along((0, 200), (1000, 200), (1000, 1000))
    kept = np.r_[:21, 70 : len(points)]
    assert routes(network, points[kept], seconds=kept * 5) == [["y200"] * 2, ["x1000"] * 2]


def test_no_link_is_invented_between_streets_that_do_not_meet(tmp_path):
    network = network_of(tmp_path, [way((0, 0), (400, 0), name="A"), way((430, 0), (900, 0), name="B")])
    assert routes(network, along((0, 0), (900, 0)), 3) == [["A"], ["B"]]


def test_a_steady_offset_does_not_move_a_ride_to_the_parallel_street(tmp_path):
    ways = [way((-300, 0), (0, 0), (900, 0), (1200, 0), name="True"), way((0, 0), (0, 30), (900, 30), (900, 0))]
    assert routes(network_of(tmp_path, ways), along((-300, 15), (1200, 15))) == [["True"] * 3]


def test_a_result_depends_on_neither_order_nor_company_nor_buffers(town, monkeypatch):
    truth = simulate_traces(town, random_trips(60, CENTRE, 900))
    points = truth.points.filter(pl.col("ride_id") % 5 > 0)
    matcher = Matcher(town)
    whole = matcher.match(Rides(truth.rides, points))
    monkeypatch.setattr(traces, "_RECORDS", 16)
    monkeypatch.setattr(traces, "_BATCH_POINTS", 100)
    shuffled = pl.concat([points, points]).sample(fraction=1, shuffle=True, seed=0)
    parts = [matcher.match(Rides(rides, shuffled)) for rides in truth.rides.iter_slices(17)]
    assert pl.concat(part.routes for part in parts).equals(whole.routes)
    assert pl.concat(part.outcomes for part in parts).equals(whole.outcomes)


def test_sparse_traces_get_the_route_of_a_very_wide_search_more_often_than_if_pruned_as_dense(shared):
    track = shared / "data" / "truth" / "track-56"
    graph = Graph(build_network(StreetSettings(file=track / "streets.osm.pbf")))
    rides, _ = read_rides([track / "5s.csv"])
    rng = np.random.default_rng(0)
    draws = []
    for ride in range(120):
        thinned = rides.points.gather_every(12, offset=ride % 12)
        east, north = rng.normal(0, 1e-4, (2, thinned.height))  # About 10 m.
        draws.append(thinned.with_columns(ride_id=ride, lon=thinned["lon"] + east, lat=thinned["lat"] + north))
    points = clean(pl.concat(draws), 400)

    def ridden(**limits):
        legs, ride, _ = traces.TraceMatcher(graph, HmmParameters(10.0, **limits)).match(points, 1)
        is_ridden = legs.end - legs.start > 1
        return set(zip(ride[is_ridden], legs.arc[is_ridden], strict=True))

    wide = ridden(beam=45.0, branching=45.0, wide_beam=45.0, sparse_m=0.0)
    assert len(ridden() ^ wide) < len(ridden(sparse_m=np.inf) ^ wide)
