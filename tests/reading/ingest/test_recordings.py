"""GPX, GeoJSON and movingpandas, and the splitting of long recordings."""

import json
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from laneplan.tasks.reading.ingest import from_trajectories, read_rides, save_trajectories, to_trajectories
from laneplan.tasks.reading.ingest.ride_files.tables.recordings import STOP_DIAMETER_M
from laneplan.tasks.reading.ingest.rides import rides_of
from support.feeds import START, batch_of, cause_of, saved, small_fleet

pytestmark = pytest.mark.filterwarnings("ignore:::movingpandas")


def day_out():
    """Rides of 11 minutes with a red light in them, parted by a stay of 20 minutes and by a gap of an hour."""
    ride = [4.0] * 30 + [0.0] * 6 + [4.0] * 30
    speeds = np.array(ride + [0.0] * 120 + ride + ride)
    seconds = np.arange(len(speeds)) * 10 + (np.arange(len(speeds)) >= len(speeds) - len(ride)) * 3600
    north = speeds.cumsum() * 10 + np.random.default_rng(0).normal(0, 3, len(speeds))
    times = [START + timedelta(seconds=int(second)) for second in seconds]
    return pl.DataFrame({"time": times, "lon": 10.7, "lat": 59.9 + north / 111_195})


def gpx(points, sport="cycling"):
    rows = (f'<trkpt lat="{y}" lon="{x}"><time>{t.isoformat()}</time></trkpt>' for t, x, y in points.rows())
    return f"<gpx><trk><name>Café</name><type>{sport}</type><trkseg>{''.join(rows)}</trkseg></trk></gpx>"


def test_a_recording_is_split_at_stays_and_gaps_but_not_at_red_lights(tmp_path):
    path = saved(tmp_path, gpx(day_out()))
    batch = batch_of(path)
    assert batch.points["trip_id"].unique_counts().to_list() == pytest.approx([66, 66, 66], abs=3)
    assert batch.points.height + batch.rejects.height == day_out().height
    assert batch_of(path, stop_minutes=30).points["trip_id"].n_unique() == 2
    assert batch_of(path, split_at_stops=False).points["trip_id"].n_unique() == 1


def test_the_stay_is_where_movingpandas_finds_it(tmp_path):
    import movingpandas

    path = saved(tmp_path, gpx(day_out()))
    whole = to_trajectories(rides_of(batch_of(path, split_at_stops=False))[0])
    stay = movingpandas.TrajectoryStopDetector(whole).get_stop_time_ranges(STOP_DIAMETER_M, timedelta(minutes=5))[0]
    rides = read_rides([path])[0].rides.select(pl.col("started_at", "ended_at").dt.replace_time_zone(None))
    assert abs(rides["ended_at"][0] - stay.t_0) <= timedelta(seconds=30)
    assert abs(rides["started_at"][1] - stay.t_n) <= timedelta(seconds=30)


def test_a_ride_has_the_same_id_in_another_file_and_format(tmp_path):
    day_out().tail(66).write_csv(tmp_path / "last.csv")
    whole, last = batch_of(saved(tmp_path, gpx(day_out()))), batch_of(tmp_path / "last.csv")
    assert set(last.points["trip_id"]) == {whole.points["trip_id"][-1]}


def test_gpx_times_are_converted_point_by_point_in_the_declared_encoding(tmp_path):
    times = ["2024-06-01T06:00:00Z", "2024-06-01T08:00:01.000+02:00", "2024-06-01T08:00:02"]
    points = "".join(f'<trkpt lat="59.9" lon="10.7"><time>{time}</time></trkpt>' for time in times)
    text = f'<?xml version="1.0" encoding="windows-1251"?><gpx><trk><name>Утро</name>{points}</trk></gpx>'
    read = batch_of(saved(tmp_path, text.encode("cp1251"))).points["time"]
    assert read.dt.to_string("%T").to_list() == ["06:00:00", "06:00:01", "06:00:02"]


def test_a_planned_route_or_a_run_says_why_it_is_no_ride(tmp_path):
    assert "no times" in cause_of(saved(tmp_path, '<gpx><rte><rtept lat="59.9" lon="10.7"/></rte></gpx>'))
    assert "no times" in cause_of(saved(tmp_path, '{"type": "LineString", "coordinates": [[1, 1], [2, 2]]}'))
    run = batch_of(saved(tmp_path, gpx(day_out(), "running")))
    assert run.points.is_empty()
    assert run.rejects["reason"].str.contains("by bike").sum() == day_out().height


@pytest.mark.parametrize(
    "properties",
    [
        {"coordinateProperties": {"times": [1717243200000, 1717243230000, 1717243320000]}},
        {"start_time": "2024-06-01T12:00:00Z", "end_time": "2024-06-01T12:02:00Z"},
        {"start_time": "2024-06-01 14:00", "end_time": "2024-06-01 14:02"},
        None,
    ],
)
def test_geojson_lines_are_timed_by_a_list_by_their_ends_or_by_a_fourth_coordinate(tmp_path, properties):
    line = [[10.7, 59.9, 0, 1717243200], [10.7, 59.901, 0, 1717243230], [10.7, 59.904, 0, 1717243320]]
    geometry = {"type": "LineString", "coordinates": [vertex[:2] for vertex in line] if properties else line}
    feature = {"type": "Feature", "geometry": geometry, "properties": properties}
    points = batch_of(saved(tmp_path, json.dumps(feature, indent=2))).points
    assert (points["time"].dt.epoch("ms") / 1000).to_list() == pytest.approx([v[3] for v in line], abs=0.01, rel=0)


def test_rides_survive_movingpandas_and_become_a_source_file(tmp_path):
    rides, _ = rides_of(small_fleet())
    collection = to_trajectories(rides)
    save_trajectories(collection, tmp_path / "rides.parquet")
    for again, _ in (from_trajectories(collection), read_rides([tmp_path / "rides.parquet"])):
        assert_frame_equal(again.points, rides.points, check_row_order=False)


@pytest.mark.parametrize("zoned", [True, False])
def test_an_analysts_projection_and_local_times_are_converted(zoned):
    import geopandas
    import movingpandas

    local = pl.col("time").dt.convert_time_zone("Europe/Oslo")
    frame = day_out().with_columns(local if zoned else local.dt.replace_time_zone(None), name=pl.lit("a")).to_pandas()
    points = geopandas.GeoDataFrame(frame, geometry=geopandas.points_from_xy(frame.lon, frame.lat, crs=4326))
    collection = movingpandas.TrajectoryCollection(points.to_crs(32632), "name", t="time")
    rides, ids = from_trajectories(collection, None if zoned else "Europe/Oslo")
    assert_frame_equal(rides.points.drop("ride_id"), day_out())
    assert ids["trip_id"].to_list() == ["a"]
