"""Stations as layers, and trips whose tables say less than usual."""

import geopandas
import polars as pl
import pytest
import shapely

from support.feeds import batch_of, cause_of, saved

STATIONS = "name,lat,lon\n甲一公園,39.962,-83.000\n乙二路口,39.970,-83.003\n"
HOURLY = "2024-06-13 08:00:00,甲一公園,2024-06-13 08:00:00,乙二路口,00:09:00,2024-06-13\n" * 2
TRIPS = "started_at,ended_at,start_station_id,end_station_id\n2024-06-13 08:00,2024-06-13 08:10,1,2\n"


def seconds(batch):
    return batch.trips.select((pl.col("ended_at") - pl.col("started_at")).dt.total_seconds()).to_series().to_list()


def test_a_table_without_a_header_has_its_durations(tmp_path):
    (tmp_path / "stations.csv").write_text(STATIONS, encoding="utf-8")
    assert seconds(batch_of(saved(tmp_path, HOURLY), "UTC", stations=tmp_path / "stations.csv")) == [540, 540]


def test_the_systems_name_before_each_station_is_no_matter_and_an_unknown_station_is_named(tmp_path):
    trips = saved(tmp_path, "rent_time,rent_station,return_time,return_station,rent,infodate\n" + HOURLY)
    stations = tmp_path / "stations.csv"
    stations.write_text(STATIONS.replace("\n甲", "\nBike2.0_甲").replace("\n乙", "\nBike2.0_乙"), encoding="utf-8")
    assert batch_of(trips, "UTC", stations=stations).trips["end_lat"].to_list() == [39.97, 39.97]
    stations.write_text("name,lat,lon\nElm,39.9,-83.0\nOak,39.8,-83.1\n", encoding="utf-8")
    assert '"乙二路口", for example' in cause_of(trips, "UTC", stations=stations)


@pytest.mark.parametrize(
    ("name", "is_named"),
    [("a.geojson", True), ("a.geojson", False), ("a.gpkg", True), ("a.gpkg", False), ("a.shp", True)],
)
def test_stations_may_be_any_layer_in_any_coordinate_system(tmp_path, name, is_named):
    points = shapely.points([(10.0, 50.0), (10.02, 50.01)])
    layer = geopandas.GeoDataFrame({"id": [1, 2], "name": ["Elm", "Oak"]}, geometry=points, crs=4326)
    (tmp_path / "rides").mkdir()
    path = tmp_path / name if is_named else tmp_path / "rides" / name
    layer.to_crs(25832).to_file(path)
    (tmp_path / "rides" / "trips.csv").write_text(TRIPS)
    trips = batch_of(tmp_path / "rides", "UTC", stations=path if is_named else None).trips
    assert trips.select("start_lon", "start_lat", "end_lon", "end_lat").row(0) == pytest.approx((10, 50, 10.02, 50.01))


def test_trips_with_a_duration_and_no_time_are_undated(tmp_path):
    (tmp_path / "stations.csv").write_text("id,name,lat,lon\n1,Elm,50.0,10.0\n2,Oak,50.01,10.02\n")
    path = saved(tmp_path, "start_station_code,end_station_code,duration_sec\n1,2,600\n1,2,600\n2,1,540\n")
    trips = batch_of(path, "UTC", stations=tmp_path / "stations.csv").trips
    assert (trips["trip_id"].n_unique(), trips["rides"].sum(), trips["started_at"].count()) == (3, 3, 0)
