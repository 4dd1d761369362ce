"""Which kinds of vehicle are demand and stock, and which hours of a feed are covered."""

from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from laneplan.models.delivery import EVENTS, NOT_SERVED, OTHER_STOCK, STOCK, TRIPS, VEHICLES, Batch, Delivery
from laneplan.models.frames import conform
from laneplan.models.sources import KindSettings
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import save_deliveries
from laneplan.tasks.store.hours import covered_hours
from laneplan.tasks.store.migrations import migrate
from laneplan.tasks.store.rides import month_rides
from laneplan.tasks.store.supply import load_events, load_snapshots

JUNE = datetime(2024, 6, 1, tzinfo=UTC), datetime(2024, 7, 1, tzinfo=UTC)
NOON = datetime(2024, 6, 10, 12, tzinfo=UTC)
FLEET = ["bike", "scooter", "stranger"]
BOTH = KindSettings(vehicle_kinds=("bicycle", "scooter"))


@pytest.fixture
def db():
    db = Database()
    migrate(db)
    return db


def deliver_fleet(db, listed=True):
    records = pl.DataFrame({"trip_id": FLEET, "vehicle_id": FLEET}).with_columns(started_at=NOON, time=NOON)
    vehicles = pl.DataFrame([("bike", True, "bicycle"), ("scooter", False, "scooter")], VEHICLES, orient="row")
    batch = Batch(conform(records, TRIPS), events=conform(records, EVENTS), vehicles=vehicles.head(2 * listed))
    save_deliveries(db, "s", [Delivery("a", "loaded", endpoint="trips", batch=batch)])


@pytest.mark.parametrize(
    ("kinds", "listed", "expected"),
    [
        (KindSettings(), True, [("bicycle", None), ("scooter", "not_a_bike"), ("unknown", "unknown_vehicle")]),
        (BOTH, True, [("bicycle", None), ("scooter", None), ("unknown", "unknown_vehicle")]),
        (KindSettings(assume_kind="bicycle"), True, [("bicycle", None), ("scooter", "not_a_bike"), ("bicycle", None)]),
        (KindSettings(), False, [("unknown", None)] * 3),
    ],
)
def test_rides_and_events_count_by_the_same_kinds(db, kinds, listed, expected):
    deliver_fleet(db, listed)
    rides = month_rides(db, ["s"], "2024-06", "UTC", {"s": kinds}).rides.sort("trip_id")
    assert rides.select("vehicle_kind", "excluded").rows() == expected
    demand = rides.filter(pl.col("excluded").is_null())["vehicle_id"]
    assert load_events(db, "s", kinds, *JUNE)["vehicle_id"].equals(demand)


@pytest.mark.parametrize(("kinds", "count"), [(["bicycle"], 2), (["scooter"], 5), (["bicycle", "scooter"], 7)])
def test_snapshots_count_the_kinds_that_are_demand(db, kinds, count):
    bikes = pl.DataFrame([(NOON, "1", 10.0, 50.0, 2)], STOCK, orient="row")
    scooters = pl.DataFrame([(NOON, "1", 10.0, 50.0, 5, "scooter")], OTHER_STOCK, orient="row")
    save_deliveries(db, "g", [Delivery("a", "loaded", batch=Batch(stock=bikes, other_stock=scooters))])
    assert load_snapshots(db, ["g"], KindSettings(vehicle_kinds=kinds), *JUNE).stock["bikes"].sum() == count


@pytest.mark.parametrize(
    ("not_served", "gaps"),
    [
        (lambda hour: hour.hour < 6, 0),
        (lambda hour: hour.weekday() == 6, 0),
        (lambda hour: hour.hour < 6 or hour == NOON, 1),
        (lambda hour: hour.day in (10, 11, 12), 72),
        (lambda hour: hour.day < 25, 24 * 24),
    ],
)
def test_a_404_that_follows_the_clock_is_a_closure_and_any_other_a_gap(db, not_served, gaps):
    answers = []
    for hour in (JUNE[0] + timedelta(hours=number) for number in range(720)):
        state, cause = ("missing", NOT_SERVED) if not_served(hour) else ("loaded", None)
        answers.append(Delivery(str(hour), state, "", cause, "trips", hour))
    save_deliveries(db, "s", answers)
    assert 720 - len(covered_hours(db, "s", "trips", JUNE, "UTC")) == gaps
