import json

import geopandas
import movingpandas
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneplan.cli.main import main
from laneplan.models.errors import InputError
from laneplan.models.matching import MatchSettings
from laneplan.models.rides import OUTCOMES, RIDE_POINTS, RIDES, ROUTES, Rides
from laneplan.models.streets import StreetSettings
from laneplan.tasks.demand.matching import STATUS_WORDS, Matcher, check_coverage
from laneplan.tasks.demand.matching.cleaning import clean, measure
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.reading.ingest import read_rides
from support.streets import along, degrees, grid, names, network_of, osm_xml, traced, untraced, way

STRAIGHT = along((0, 400), (800, 400))


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return network_of(tmp_path_factory.mktemp("grid"), [*grid(), way((3000, 0), (3000, 2000))])


@pytest.mark.parametrize(
    ("rides", "status", "with_keep_all"),
    [
        (traced(STRAIGHT), "matched", "matched"),
        (traced(STRAIGHT[:10]), "too_brief", "matched"),
        (traced(STRAIGHT[:6], 30), "too_short", "matched"),
        (traced(np.zeros((30, 2))), "too_short", "too_short"),
        (traced(along((0, 0), (1000, 0), (1000, 1000)), 1), "too_fast", "matched"),
        (traced(np.vstack([STRAIGHT, STRAIGHT[::-1]] * 2), 170), "too_long", "matched"),
        (traced(STRAIGHT + 9000), "outside_area", "outside_area"),
        (traced(along((0, -90), (800, -90))), "off_street", "off_street"),
        (traced(STRAIGHT[[0, -1]], 200), "inferred", "inferred"),
        (traced(STRAIGHT * np.nan), "no_position", "no_position"),
        (untraced([(0, 0), (600, 400)]), "inferred", "inferred"),
        (untraced([(0, 0), (0, 0)]), "round_trip", "round_trip"),
        (untraced([(0, 0), (0, 5000)]), "outside_area", "outside_area"),
        (untraced([(0, 0), (3000, 0)]), "no_route", "no_route"),
    ],
)
def test_a_ride_gets_the_outcome_that_describes_it(network, rides, status, with_keep_all):
    for keep_all, expected in ((False, status), (True, with_keep_all)):
        matches = Matcher(network, MatchSettings(keep_all=keep_all)).match(rides)
        assert matches.outcomes["status"].to_list() == [expected]
        assert matches.routes.height == (expected in ("matched", "inferred"))
        assert matches.outcomes["quality"].is_null().all() == (expected != "matched")


def test_no_rides_give_empty_frames(network):
    matches = Matcher(network).match(Rides(RIDES.to_frame(), RIDE_POINTS.to_frame()))
    assert (matches.outcomes.schema, matches.routes.schema, matches.outcomes.height) == (OUTCOMES, ROUTES, 0)


def test_points_without_times_are_matched_in_their_order(network):
    ride = traced(along((0, 400), (400, 400), (400, 0)))
    points = ride.points.with_columns(pl.lit(None, RIDE_POINTS["time"]).alias("time"))
    route = Matcher(network).match(Rides(ride.rides, points)).routes["segment_ids"][0]
    assert names(network, route) == ["y400", "y400", "x400", "x400"]


def test_noise_at_one_second_is_not_taken_for_speed(network):
    points = along((0, 400), (800, 400), step_m=4)
    ride = traced(points + np.random.default_rng(0).normal(0, 10, points.shape), 1)
    assert Matcher(network).match(ride).outcomes["status"][0] == "matched"


coordinate = st.one_of(st.floats(-300, 1300), st.sampled_from([0, 400, np.nan, np.inf, 3e6, -1e9]))


@settings(max_examples=60)
@given(st.lists(st.tuples(coordinate, coordinate, st.integers(0, 900)), min_size=1, max_size=25))
def test_any_points_give_exactly_one_known_outcome(network, rows):
    points = np.array(rows, float)
    matches = Matcher(network, MatchSettings(keep_all=True)).match(traced(points[:, :2], seconds=points[:, 2]))
    (status,) = matches.outcomes["status"]
    assert status in STATUS_WORDS
    assert (matches.routes.height > 0) == (status in ("matched", "inferred"))
    assert (matches.routes["segment_ids"].list.len() > 0).all()


def test_measures_agree_with_movingpandas():
    rng = np.random.default_rng(0)
    walk = np.cumsum(rng.normal(10, 15, (200, 2)) * (rng.random((200, 1)) < 0.7), axis=0)
    points = traced(walk, seconds=np.cumsum(rng.integers(3, 20, 200))).points
    frame = points.with_columns(pl.col("time").dt.replace_time_zone(None)).to_pandas()
    theirs = movingpandas.Trajectory(frame, 1, t="time", x="lon", y="lat", crs=4326)
    ours = measure(clean(points.sample(fraction=1, shuffle=True, seed=0), 400)).row(0, named=True)
    assert ours["trace_m"] == pytest.approx(theirs.get_length(), rel=1e-6)
    assert ours["trace_s"] == theirs.get_duration().total_seconds()
    assert (ours["last_lon"], ours["last_lat"]) == theirs.get_end_location().coords[0]


def test_coverage_accepts_a_minority_and_names_what_is_wrong(network):
    lon, lat = degrees(np.vstack([STRAIGHT, *[STRAIGHT + 9000] * 9])).T
    assert check_coverage(network, lon, lat) == pytest.approx(0.1)
    with pytest.raises(InputError, match="swapped"):
        check_coverage(network, lat, lon)
    with pytest.raises(InputError, match="do not cover the rides"):
        check_coverage(network, lon + 1, lat)


def test_the_command_writes_geoparquet_or_nothing(tmp_path, capsys):
    streets, rides, out = tmp_path / "streets.osm", tmp_path / "rides.csv", tmp_path / "out.parquet"
    streets.write_text(osm_xml(grid()))
    trips = {"long": STRAIGHT, "brief": STRAIGHT[:10], "away": STRAIGHT + 9000}
    points = pl.concat(
        traced(xy).points.drop("ride_id").with_columns(trip_id=pl.lit(trip)) for trip, xy in trips.items()
    )
    call = ["match", str(streets), str(rides), "--out", str(out)]

    points.with_columns(lon="lat", lat="lon").write_csv(rides)
    assert main(call) == 2
    assert "swapped" in capsys.readouterr().err
    assert sorted(tmp_path.iterdir()) == [rides, streets]

    points.write_csv(rides)
    for flags, brief in (([], "too_brief"), (["--keep-all"], "matched")):
        assert main(call + flags) == 0
        table = geopandas.read_parquet(out).set_index("trip_id")
        assert table["status"].to_dict() == {"long": "matched", "brief": brief, "away": "outside_area"}
    assert table.to_crs(25832).length["long"] == pytest.approx(800, abs=5)
    assert json.loads(pl.read_parquet_metadata(out)["geo"])["primary_column"] == "geometry"


def test_most_real_rides_in_amherst_match_well(shared):
    folder = shared / "data" / "amherst"
    rides, _ = read_rides(sorted(folder.glob("rides/*_09_1[0-2].csv.gz")), "America/New_York")
    outcomes = Matcher(build_network(StreetSettings(file=folder / "amherst.osm.pbf"))).match(rides).outcomes
    tried = outcomes.filter(pl.col("status").is_in(["matched", "off_street", "too_fast"]))
    assert outcomes.height == rides.rides.height
    assert tried.height > 300 and (tried["status"] == "matched").mean() > 0.98
    assert tried["quality"].median() > 0.9
