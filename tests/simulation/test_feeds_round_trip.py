"""The same simulated rides come out of every MDS version and file format."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from laneplan.models.sources import GbfsSource, MdsSource
from laneplan.tasks.reading.ingest import fetch_mds, poll_gbfs, read_rides
from laneplan.tasks.reading.ingest.common.checks import merged
from laneplan.tasks.reading.ingest.rides import rides_of
from laneplan.tasks.simulation.feeds import FORMATS, serve_feeds, write_gbfs, write_mds, write_rides
from support.feeds import HOUR, START, batch_of, small_fleet

FLEET = small_fleet()
RIDDEN = FLEET.trips.filter(pl.col("excluded").is_null()).sort("started_at")
BIKE_EVENTS = FLEET.events.join(FLEET.vehicles.filter("is_bike"), on="vehicle_id", how="semi")
VERSIONS = ["0.3", "0.4", "1.0", "1.2", "2.0"]
TIMES, ENDS = ["started_at", "ended_at"], ["start_lon", "start_lat", "end_lon", "end_lat"]


def assert_true_rides(rides, columns):
    assert_frame_equal(rides.rides[columns], RIDDEN[columns], check_exact=True)
    points = FLEET.points.join(RIDDEN.select("trip_id", ride_id=pl.int_range(pl.len())), on="trip_id")
    assert_frame_equal(rides.points, points[rides.points.columns], check_row_order=False, check_exact=True)


@pytest.mark.parametrize("version", VERSIONS)
def test_saved_mds_gives_the_true_rides_and_events(tmp_path, version):
    write_mds(FLEET, tmp_path, version, compress=version == "1.0", hours_a_file=2 if version == "0.4" else 1)
    rides, ids = read_rides([tmp_path])
    assert_true_rides(rides, TIMES + ENDS)
    assert ids["trip_id"].equals(RIDDEN["trip_id"])
    events = batch_of(tmp_path).events
    assert_frame_equal(events, FLEET.events if version == "2.0" else BIKE_EVENTS, check_row_order=False)


@pytest.mark.parametrize("version", VERSIONS)
def test_served_mds_gives_the_true_rides_and_events(version):
    with serve_feeds(FLEET, version, token="s3cret") as server:
        source = MdsSource(name="bikes", url=server.url, version=version, token_env="TOKEN")
        deliveries = list(fetch_mds(source, START, START + 4 * HOUR, (), {"TOKEN": "s3cret"}))
    batch = merged(delivery.batch for delivery in deliveries)
    assert_true_rides(rides_of(batch)[0], TIMES + ENDS)
    assert_frame_equal(batch.events, BIKE_EVENTS, check_row_order=False)


@pytest.mark.parametrize("file_format", [name for name in FORMATS if name not in ("trips.csv", "pairs.csv")])
def test_every_format_of_points_gives_the_true_rides(tmp_path, file_format):
    nameless = write_rides(FLEET, tmp_path, file_format).rename(tmp_path / "download")
    assert_true_rides(read_rides([nameless])[0], TIMES)


def test_a_trip_table_gives_the_true_times_and_ends(tmp_path):
    rides, _ = read_rides([write_rides(FLEET, tmp_path, "trips.csv")])
    assert_frame_equal(rides.rides[TIMES + ENDS], RIDDEN[TIMES + ENDS], check_exact=True)


def test_counted_pairs_give_the_true_ends_and_total(tmp_path):
    trips = batch_of(write_rides(FLEET, tmp_path, "pairs.csv")).trips
    assert_frame_equal(trips[[*ENDS, "rides"]], RIDDEN[[*ENDS, "rides"]], check_row_order=False)


@pytest.mark.parametrize("version", ["1.1", "2.3", "3.0"])
def test_gbfs_shows_each_parked_bike_once_whether_polled_or_saved(tmp_path, version):
    parked = BIKE_EVENTS.sort("time").unique("vehicle_id", keep="last").select("lon", "lat", bikes=1)
    with serve_feeds(FLEET, gbfs_version=version) as server:
        stations, snapshot = poll_gbfs(GbfsSource(name="bikes", url=server.gbfs_url))
    write_gbfs(FLEET, tmp_path, [server.now], version)
    assert_frame_equal(stations.batch.stations, FLEET.stations)
    for stock in (snapshot.batch.stock, batch_of(tmp_path).stock):
        assert_frame_equal(stock["lon", "lat", "bikes"], parked, check_row_order=False)
        assert set(stock["time"]) == {server.now}
        assert stock["station_id"].drop_nulls().len() == 3
