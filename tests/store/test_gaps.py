"""What a month of files lacks."""

from datetime import UTC, datetime

import polars as pl
import pytest

from laneplan.models.delivery import POINTS, Batch, Delivery
from laneplan.models.settings import Settings
from laneplan.steps.demand.completeness import completeness
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import forget_faults, list_deliveries, save_deliveries
from laneplan.tasks.store.migrations import migrate
from laneplan.tasks.store.rides import month_rides


@pytest.fixture
def db():
    db = Database()
    migrate(db)
    return db


def at(hour):
    return datetime(2024, 6, 10, hour, tzinfo=UTC)


def gaps(db):
    settings = Settings.model_validate({"streets": {"file": "a.pbf"}, "files": [{"name": "s", "paths": ["."]}]})
    return completeness(db, settings, "2024-06", month_rides(db, ["s"], "2024-06", "UTC").rides.clear()).gaps


def test_an_hour_without_a_saved_answer_is_a_gap(db):
    save_deliveries(db, "s", [Delivery(str(hour), "loaded", endpoint="trips", hour=at(hour)) for hour in (1, 2, 5)])
    assert gaps(db) == ['the source "s" has no file for 2 h of trips']


def test_a_file_that_broke_and_was_taken_away_leaves_its_rides_and_no_gap(db):
    points = pl.DataFrame([("1", "b", at(1), 10.0, 50.0)], POINTS, orient="row")
    save_deliveries(db, "s", [Delivery("a.csv", "loaded", "good", batch=Batch(points=points))])
    save_deliveries(db, "s", [Delivery(key, "set_aside", "bad", "it is empty") for key in ("a.csv", "b.csv")])
    assert gaps(db) == ["a.csv and 1 more files were set aside: it is empty"]
    forget_faults(db, "s", ["a.csv", "b.csv"])
    assert gaps(db) == []
    assert list_deliveries(db, "s").select("key", "points").rows() == [("a.csv", 1)]
