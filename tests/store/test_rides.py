"""Deliveries in, rides out: nothing counts twice, and the latest record holds."""

from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneplan.models.delivery import POINTS, TRIPS, VEHICLES, Batch, Delivery
from laneplan.models.frames import conform
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import deliveries_digest, list_deliveries, save_deliveries
from laneplan.tasks.store.migrations import migrate
from laneplan.tasks.store.rides import month_rides, ride_months, with_points

NOON = datetime(2024, 6, 10, 12, tzinfo=UTC)
LONG_ID = "6f1c2a9e-0000-4000-8000-000000000001"


def empty_store():
    db = Database()
    migrate(db)
    return db


@pytest.fixture
def db():
    return empty_store()


def points(trip_id, minutes, lon=10.0, start=NOON):
    rows = [{"time": start + timedelta(minutes=m), "lon": lon + m / 1e4} for m in minutes]
    return conform(pl.DataFrame(rows).with_columns(trip_id=pl.lit(trip_id), vehicle_id=pl.lit("b"), lat=50.0), POINTS)


def trip(trip_id, first=0, last=9, **more):
    times = {"started_at": NOON + timedelta(minutes=first), "ended_at": NOON + timedelta(minutes=last)}
    return conform(pl.DataFrame([{"trip_id": trip_id, "vehicle_id": "b", "rides": 1.0} | times | more]), TRIPS)


def deliver(db, key, source="s", endpoint=None, **frames):
    content = str([frame.rows() for frame in frames.values()])
    return save_deliveries(db, source, [Delivery(key, "loaded", content, endpoint=endpoint, batch=Batch(**frames))])


def june(db, zone="UTC"):
    found = month_rides(db, ["s", "t"], "2024-06", zone)
    return found.rides, with_points(db, found.rides, found.pieces).points.sort("time")


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=3), st.sampled_from(["7", LONG_ID]))
def test_a_ride_is_the_same_however_files_cut_and_repeat_it(overlaps, trip_id):
    db = empty_store()
    for number, (a, b) in enumerate([(0, 4), *overlaps, (5, 9)]):
        deliver(db, f"{number}.csv", points=points(trip_id, range(min(a, b), max(a, b) + 1)))
    rides, found = june(db)
    assert rides.select("started_at", "ended_at").rows() == [(NOON, NOON + timedelta(minutes=9))]
    assert found.drop("ride_id").equals(points(trip_id, range(10)).select("time", "lon", "lat"))


def test_a_copy_of_a_file_leaves_the_rides_id_unchanged(db):
    deliver(db, "a.csv", points=points("7", range(5)))
    before = june(db)[0]["ride_id"].to_list()
    deliver(db, "copy of a.csv", points=points("7", range(5)))
    assert june(db)[0]["ride_id"].to_list() == before


@pytest.mark.parametrize("files", [1, 2])
def test_a_short_id_used_again_next_day_is_another_ride(db, files):
    days = [points("1", range(5), start=NOON + timedelta(days=day)) for day in (0, 1)]
    for number, frame in enumerate(days if files == 2 else [pl.concat(days)]):
        deliver(db, f"{number}.csv", points=frame)
    assert june(db)[0]["points"].to_list() == [5, 5]


def test_a_changed_file_replaces_its_rides_and_an_unchanged_one_is_not_stored_again(db):
    deliver(db, "a.csv", points=pl.concat([points("1", range(5)), points("2", range(5))]))
    assert deliver(db, "a.csv", points=points("2", range(5))) == 1
    assert deliver(db, "a.csv", points=points("2", range(5))) == 0
    assert june(db)[0]["trip_id"].to_list() == ["2"]


@pytest.mark.parametrize("order", [1, -1])
def test_the_record_published_last_holds_with_its_own_route(db, order):
    first = {"trips": trip(LONG_ID, published_at=NOON), "points": points(LONG_ID, range(10))}
    fixed = {"trips": trip(LONG_ID, 2, published_at=NOON + timedelta(days=1)), "points": points(LONG_ID, [2, 9], 11.0)}
    for key, frames in [("first", first), ("fixed", fixed)][::order]:
        deliver(db, key, endpoint="trips", **frames)
    rides, found = june(db)
    assert rides["started_at"].to_list() == [NOON + timedelta(minutes=2)]
    assert found["lon"].round(0).to_list() == [11.0, 11.0]


def test_a_corrected_point_replaces_the_one_of_its_time(db):
    deliver(db, "a", points=points(LONG_ID, range(3)))
    deliver(db, "b", points=points(LONG_ID, [1], 11.0))
    assert june(db)[1]["lon"].round(0).to_list() == [10.0, 11.0, 10.0]


def test_telemetry_waits_for_its_trip_and_scooters_are_no_demand(db):
    deliver(db, "telemetry", endpoint="telemetry", points=points(LONG_ID, range(10)))
    assert june(db)[0]["excluded"].to_list() == ["awaiting_trip"]
    deliver(db, "trips", endpoint="trips", trips=trip(LONG_ID))
    assert june(db)[0].select("excluded", "points").rows() == [(None, 10)]
    deliver(db, "vehicles", vehicles=pl.DataFrame([("b", False, "scooter")], VEHICLES, orient="row"))
    deliver(db, "vehicles", vehicles=pl.DataFrame([("another", True, "bicycle")], VEHICLES, orient="row"))
    assert june(db)[0]["excluded"].to_list() == ["not_a_bike"]


def test_telemetry_without_trip_ids_is_cut_to_each_trip_of_its_vehicle(db):
    deliver(db, "telemetry", endpoint="telemetry", points=points(None, range(30)))
    deliver(db, "trips", endpoint="trips", trips=pl.concat([trip("1", 0, 4), trip("2", 20, 26)]))
    rides, found = june(db)
    assert rides["by_vehicle"].all()
    assert found.group_by("ride_id", maintain_order=True).len()["len"].to_list() == [5, 7]


@pytest.mark.parametrize(("trip_id", "excluded"), [(LONG_ID, [None, "in_another_source"]), ("1", [None, None])])
def test_two_sources_share_a_ride_only_under_a_unique_id(db, trip_id, excluded):
    for source in "st":
        deliver(db, "trips", source, trips=trip(trip_id))
    assert june(db)[0]["excluded"].to_list() == excluded


def test_a_ride_belongs_to_the_local_month_of_its_start(db):
    deliver(db, "a", points=points("1", range(20), start=datetime(2024, 7, 1, 3, 50, tzinfo=UTC)))
    assert ride_months(db, ["s"], "America/New_York") == ["2024-06"]
    assert [june(db, zone)[0].height for zone in ("America/New_York", "UTC")] == [1, 0]


@pytest.mark.parametrize(("state", "shown"), [("pending", "loaded"), ("missing", "loaded"), ("set_aside", "set_aside")])
def test_a_failed_delivery_does_not_take_away_what_was_loaded(db, state, shown):
    deliver(db, "a", trips=trip("1"))
    save_deliveries(db, "s", [Delivery("a", state, cause="it failed")])
    assert june(db)[0].height == 1
    assert list_deliveries(db, "s")["state"].to_list() == [shown]


@pytest.mark.parametrize(("minute", "lon"), [(2, 10.05), (8, 10.005), (50, 10.02)])
def test_two_riders_files_that_both_begin_with_trip_1_are_two_rides(db, minute, lon):
    other = points("1", range(20), lon=lon, start=NOON + timedelta(minutes=minute))
    for name, frame in {"a.csv": points("1", range(20)), "b.csv": other, "copy of b.csv": other}.items():
        deliver(db, name, points=frame.with_columns(vehicle_id=pl.lit(None, pl.String)))
    assert june(db)[0]["points"].to_list() == [20, 20]


def test_pieces_of_a_ride_without_a_vehicle_join_up(db):
    for number, minutes in enumerate([range(5), range(3, 8), range(9, 12)]):
        deliver(db, f"{number}.csv", points=points("1", minutes).with_columns(vehicle_id=pl.lit(None, pl.String)))
    assert june(db)[0].height == 1


def test_equal_row_numbers_in_two_tables_are_two_rides_and_a_correction_is_none(db):
    deliver(db, "a.csv", trips=trip("1"))
    deliver(db, "b.csv", trips=trip("1", 3, 15, vehicle_id="c"))
    deliver(db, "b corrected.csv", trips=trip("1", 4, 16, vehicle_id="c"))
    assert june(db)[0]["ended_at"].dt.minute().to_list() == [9, 16]


def test_a_title_as_trip_id_may_be_used_again(db):
    days = [points("Morning ride to work", range(5), start=NOON + timedelta(days=day)) for day in (0, 1)]
    deliver(db, "a.csv", points=pl.concat(days))
    assert june(db)[0].height == 2


def test_a_file_of_another_month_leaves_this_one_alone_and_a_broken_file_does_not(db):
    def digest():
        return deliveries_digest(db, ["s"], NOON - timedelta(days=9), NOON + timedelta(days=20))

    deliver(db, "june", points=points("1", range(5)))
    before = digest()
    deliver(db, "august", points=points("1", range(5), start=NOON + timedelta(days=60)))
    assert digest() == before
    save_deliveries(db, "s", [Delivery("august", "set_aside", cause="it broke")])
    assert digest() != before
