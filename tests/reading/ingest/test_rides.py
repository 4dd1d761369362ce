"""Rides straight from files, and the times and places that trip tables leave to be worked out."""

import json

import pytest

from laneplan.cli.main import main
from laneplan.models.errors import InputError
from laneplan.tasks.reading.ingest import read_rides
from support.feeds import batch_of, cause_of, saved

ENDS, PLACES = "start_lat,start_lng,end_lat,end_lng", "59.9,10.7,59.91,10.71"
STATIONS = "id,name,latitude,longitude\n1,Elm,41.1,-87.1\n02,Oak,41.2,-87.2\n"


def trace(day, lon=10.7):
    return [f"1,2024-06-{day:02} 08:{minute:02}:00Z,59.9,{lon + minute / 1000}\n" for minute in range(20)]


def table(rows):
    return "trip_id,time,lat,lon\n" + "".join(rows)


def test_a_short_id_names_other_rides_on_other_days_but_not_in_a_further_piece(tmp_path):
    for number, rows in enumerate([trace(1)[:10], trace(1)[10:], trace(2) + trace(3)]):
        saved(tmp_path, table(rows), f"{number}.csv")
    rides, ids = read_rides([tmp_path])
    assert ids["trip_id"].to_list() == ["1"] * 3
    assert rides.points["ride_id"].value_counts()["count"].to_list() == [20] * 3


def test_riders_who_share_a_trip_id_in_one_file_are_not_taken_for_one(tmp_path):
    assert "a trip id of its own" in cause_of(saved(tmp_path, table(trace(1) + trace(1, lon=10.8))))


def test_a_broken_file_is_named_and_passed_over_only_if_someone_is_told(tmp_path):
    broken = saved(tmp_path, "<!DOCTYPE html><html>502</html>", "b.csv")
    saved(tmp_path, table(trace(1)))
    lines = []
    assert read_rides([tmp_path], notify=lines.append)[1].height == 1
    assert "b.csv: it is a web page" in lines[0]
    for paths, notify in (([tmp_path], None), ([broken], lines.append)):
        with pytest.raises(InputError, match="web page"):
            read_rides(paths, notify=notify)


@pytest.mark.parametrize(
    ("headers", "cells", "seconds"),
    [
        ("start_time,Duration (ms)", "2024-06-01 10:00,900000", 900),
        ("start_time,duration [h]", "2024-06-01 10:00,0.25", 900),
        ("start_time,end_time,duration", "2024-06-01 10:00,2024-06-01 10:00,400", 400),
        ("start_date,end_date", "2024-06-01,2024-06-01", None),
        ("start_time,end_time,trips", "2024-06-01 06:00,2024-06-01 18:00,7", None),
    ],
)
def test_a_trip_lasts_as_long_as_its_table_can_tell(tmp_path, headers, cells, seconds):
    trips = batch_of(saved(tmp_path, f"{headers},{ENDS}\n{cells},{PLACES}\n")).trips
    assert trips["started_at"].dt.year().item() == 2024
    assert (trips["ended_at"] - trips["started_at"]).dt.total_seconds().item() == seconds


def test_counts_over_a_period_are_not_one_days(tmp_path):
    trips = batch_of(saved(tmp_path, f"start_date,end_date,trips,{ENDS}\n2024-07-01,2024-07-31,310,{PLACES}\n")).trips
    assert trips.select("started_at", "ended_at", "rides").rows() == [(None, None, 310)]


@pytest.mark.parametrize(
    "headers",
    [
        "trip_start_time,from_station_id,to_station_id",
        "01 - Rental Details Local Start Time,03 - Rental Start Station ID,02 - Rental End Station ID",
    ],
)
def test_stations_are_found_with_or_without_their_leading_zeros(tmp_path, headers):
    saved(tmp_path, STATIONS, "stations.csv")
    saved(tmp_path, f"{headers}\n2018-01-01 00:12:00,001,2\n")
    assert batch_of(tmp_path).trips.select("start_lon", "end_lon").rows() == [(-87.1, -87.2)]


def test_a_line_with_times_for_its_ends_is_one_ride_however_few_its_vertices(tmp_path):
    line = {"type": "LineString", "coordinates": [[10.7, 59.9], [10.75, 59.9], [10.75, 59.92]]}
    times = {"start_time": "2024-06-01 10:00", "end_time": "2024-06-01 10:25"}
    path = saved(tmp_path, json.dumps({"type": "Feature", "geometry": line, "properties": times}), "a.geojson")
    assert batch_of(path).points["trip_id"].value_counts()["count"].to_list() == [3]


def test_match_does_not_write_parquet_under_another_formats_name(tmp_path, capsys):
    assert main(["match", "streets.pbf", "rides.csv", "--out", str(tmp_path / "routes.geojson")]) == 2
    assert "GeoParquet only" in capsys.readouterr().err
