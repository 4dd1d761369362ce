"""Tables of points, of trips and of counted pairs."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from laneplan.models.base import checked
from laneplan.models.errors import InputError
from laneplan.models.sources import FileSource
from support.feeds import batch_of, cause_of, saved

OSLO = ZoneInfo("Europe/Oslo")
CLOCKS_GO_BACK = datetime(2024, 10, 27, 1, tzinfo=UTC)
STATIONS = "id,name,latitude,longitude\n007,Elm,41.1,-87.1\n5379.10,Oak,41.2,-87.2\n"
ENDS = "start_lat,start_lng,end_lat,end_lng"


def test_each_bad_row_is_counted_with_its_line_and_no_rider_is_kept(tmp_path):
    text = (
        "Routes & locations,,,,,\n,,,,,\nRoute ID,Bike,Date,Latitude,Longitude,User ID\n"
        'a,"1,032",2019-09-12 05:09:17+00,42.3,-72.5,rider-1\n'
        "a,7,-,42.3,-72.5,rider-1\n"
        "a,7,2019-09-12 05:09:22+00,0,0,rider-1\n"
        ",7,2019-09-12 05:09:27+00,42.3,-72.5,rider-1\n"
        "a,7,2019-09-12 05:09:32+00,42,3,-72,5,rider-1\n"
        "a,7,2019-09-12 05:09:37+00,42.3,-7"
    )
    batch = batch_of(saved(tmp_path, text), None)
    assert batch.points.rows() == [("a", "1032", datetime(2019, 9, 12, 5, 9, 17, tzinfo=UTC), -72.5, 42.3)]
    reasons = [(place, reason.split()[1]) for place, reason in batch.rejects.sort("place").rows()]
    assert reasons == [(f"line {n}", word) for n, word in enumerate(["time", "position", "trip", "row's", "row's"], 5)]
    assert "rider-1" not in repr([frame.rows() for frame in vars(batch).values()])


def test_columns_can_be_set_by_hand_but_not_to_a_rider(tmp_path):
    path = saved(tmp_path, "Fahrt;Tag;Um;Nord;Ost\n1;01.06.2024;08:00;59,9° N;10,7° W\n")
    assert "neither the columns of points" in cause_of(path)
    columns = {"trip_id": "fahrt", "date": "Tag", "time": "Um", "lat": "Nord", "lon": "Ost"}
    points = batch_of(path, columns=columns).points
    assert points.rows() == [("1", None, datetime(2024, 6, 1, 6, tzinfo=UTC), -10.7, 59.9)]
    assert "no column is headed Tour" in cause_of(path, columns=columns | {"trip_id": "Tour"})
    with pytest.raises(InputError, match="names riders"):
        checked(FileSource, {"name": "a", "paths": "a.csv", "columns": {"trip_id": "User ID"}})


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,2024-06-01 08:00,-122.4,37.8", "are swapped"),
        ("a,2024-06-01 08:00,6643000,597000", "not in degrees"),
        ("a,01/06/2024 08:00,59.9,10.7", "date_order"),
        ("a,morning,59.9,10.7", "line 2: the time is missing or unreadable, and no other row"),
        ("1.23457E+15,2024-06-01 08:00,59.9,10.7", "rounded the trip ids"),
    ],
)
def test_a_file_that_would_be_misread_is_set_aside(tmp_path, row, cause):
    assert cause in cause_of(saved(tmp_path, f"trip_id,time,lat,lon\n{row}\n"))


@pytest.mark.parametrize(("first", "last"), [(-70, -50), (-10, 10), (50, 70), (-80, 80), (-70, 20)])
def test_a_ride_through_the_repeated_hour_keeps_its_true_times(tmp_path, first, last):
    times = [CLOCKS_GO_BACK + timedelta(minutes=minute) for minute in range(first, last)]
    rows = "".join(f"a,{time.astimezone(OSLO):%Y-%m-%d %H:%M:%S},59.9,10.7\n" for time in times)
    assert batch_of(saved(tmp_path, "trip_id,time,lat,lon\n" + rows)).points["time"].to_list() == times


def test_trips_across_both_clock_changes_last_what_they_did(tmp_path):
    spans = [
        "2024-10-27 02:55,2024-10-27 02:05",
        "2024-10-27 02:55,2024-10-27 03:05",
        "2024-03-31 01:55,2024-03-31 03:05",
    ]
    text = f"started_at,ended_at,{ENDS}\n" + "".join(f"{span},59.9,10.7,59.8,10.7\n" for span in spans)
    trips = batch_of(saved(tmp_path, text)).trips
    assert (trips["ended_at"] - trips["started_at"]).to_list() == [timedelta(minutes=10)] * 3


def test_a_header_that_says_utc_overrides_the_city(tmp_path):
    points = batch_of(saved(tmp_path, "trip,Time (UTC),lat,lon\na,2024-06-01 08:00,59.9,10.7\n")).points
    assert points["time"].dt.hour().to_list() == [8]


@pytest.mark.parametrize(
    "text",
    [
        f"ride_id,rideable_type,started_at,ended_at,{ENDS},member_casual\n"
        "A,classic_bike,2024-06-13 23:55:00,2024-06-14 00:05:00,41.1,-87.1,41.2,-87.2,member",
        "tripduration,starttime,stoptime,start station latitude,start station longitude,end station latitude,"
        "end station longitude,bikeid\n600,6/13/2024 23:55,6/14/2024 0:05,41.1,-87.1,41.2,-87.2,17",
        "trip_id,start_time,end_time,from_station_id,to_station_id\n1,2024-06-13 23:55,2024-06-14 00:05,007,5379.10",
        "Checkout Date,Checkout Time,Checkout Kiosk,Return Kiosk,Trip Duration Minutes\n06/13/2024,23:55:00,Elm,Oak,10",
        "Date,Start time,End time,From,To\n2024-06-13,23:55,00:05,Elm,Oak",
        "Start date,End date,Start station number,End station number\n2024-06-13 23:55,2024-06-14 00:05,007,5379.10",
    ],
)
def test_operators_trip_tables_give_the_same_trip(tmp_path, text):
    saved(tmp_path, text)
    saved(tmp_path, STATIONS, "Stations_2024.csv")
    start = datetime(2024, 6, 13, 23, 55, tzinfo=UTC)
    trips = batch_of(tmp_path, "UTC").trips["started_at", "ended_at", "start_lon", "start_lat", "end_lon", "end_lat"]
    assert trips.rows() == [(start, start + timedelta(minutes=10), -87.1, 41.1, -87.2, 41.2)]


def test_stations_without_positions_need_a_table_of_them(tmp_path):
    path = saved(tmp_path, "origin;destination;trips\n007;5379.10;1.200\n007;9;3\n")
    assert "Set `stations`" in cause_of(path)
    batch = batch_of(path, stations=saved(tmp_path, STATIONS, "docks.csv"))
    assert batch.trips["end_station_id", "end_lat", "rides", "started_at"].rows() == [("5379.10", 41.2, 1200, None)]
    assert batch.rejects["place"].to_list() == ["line 3"]


def test_scooters_and_rebalancing_are_marked(tmp_path):
    kinds = ["electric_bike,", "electric_scooter,", "bicycle,rebalance"]
    text = f"rideable_type,trip_type,started_at,{ENDS}\n" + "".join(f"{k},2024-06-01 08:00,1,1,2,2\n" for k in kinds)
    assert batch_of(saved(tmp_path, text)).trips["excluded"].to_list() == [None, "not_a_bike", "rebalancing"]


def test_made_up_ids_agree_between_overlapping_files_and_keep_friends_apart(tmp_path):
    def ids(name, *rows):
        text = f"user_id,started_at,{ENDS}\n" + "".join(f"{row},59.9,10.7,59.8,10.7\n" for row in rows)
        return set(batch_of(saved(tmp_path, text, name)).trips["trip_id"])

    first = ids("a.csv", "1,2024-06-01 08:00", "2,2024-06-02 08:00", "3,2024-06-02 08:00")
    second = ids("b.csv", "8,2024-06-03 08:00", "7,2024-06-02 08:00", "6,2024-06-02 08:00")
    assert (len(first), len(second), len(first & second)) == (3, 3, 2)


def test_counts_of_two_periods_add_up_while_a_copy_does_not(tmp_path):
    for name, count in (("2023.csv", 7), ("copy.csv", 7), ("2024.csv", 9)):
        saved(tmp_path, f"{ENDS},count\n1,1,2,2,5\n2,2,1,1,{count}\n", name)
    assert batch_of(tmp_path).trips.unique("trip_id")["rides"].sum() == 5 + 7 + 5 + 9


def test_riders_mixed_in_one_nameless_table_are_not_joined_into_one_ride(tmp_path):
    rows = "".join(f"{n % 2},{1717243200 + n},{59.9 + n % 2 / 10},10.7\n" for n in range(100))
    assert "several rides are mixed" in cause_of(saved(tmp_path, "user_id,time,lat,lon\n" + rows))


def test_typed_and_projected_parquet_is_read(tmp_path):
    import geopandas

    times = pl.Series([datetime(2024, 6, 1, 8), datetime(2024, 6, 1, 8, 1)]).to_pandas()
    shapes = geopandas.points_from_xy([10.7, 10.71], [59.9, 59.9], crs=4326)
    geopandas.GeoDataFrame({"trip_id": 7, "t": times}, geometry=shapes).to_crs(32632).to_parquet(tmp_path / "a.parquet")
    points = batch_of(tmp_path / "a.parquet").points
    assert points["trip_id", "time"].row(0) == ("7", datetime(2024, 6, 1, 6, tzinfo=UTC))
    assert points["lon"].to_list() == pytest.approx([10.7, 10.71])
