"""Matched rides, kept so that no ride is matched twice."""

import polars as pl

from laneplan.models.frames import conform
from laneplan.models.rides import OUTCOMES, ROUTES, Matches
from laneplan.tasks.store.database import Database


def matched_by(db: Database, month: str) -> pl.DataFrame:
    """The `ride_id` and `matcher_id` of each ride of a month that has an outcome."""
    return db.frame("SELECT ride_id, matcher_id FROM ride_outcomes WHERE month = $month", month=month)


def save_matches(db: Database, month: str, matcher_id: str, matches: Matches) -> None:
    delete_matches(db, month, matches.outcomes)
    db.append("ride_outcomes", conform(matches.outcomes, OUTCOMES), month=month, matcher_id=matcher_id)
    db.append("ride_routes", conform(matches.routes, ROUTES), month=month)


def delete_matches(db: Database, month: str, rides: pl.DataFrame) -> None:
    for table in ("ride_outcomes", "ride_routes"):
        sql = f"DELETE FROM {table} WHERE month = $month AND ride_id IN (FROM gone)"
        db.run(sql, month=month, gone=rides.select("ride_id"))


def load_matches(db: Database, month: str) -> Matches:
    outcomes = db.frame("FROM ride_outcomes WHERE month = $month", month=month)
    routes = db.frame("FROM ride_routes WHERE month = $month", month=month)
    return Matches(conform(outcomes, OUTCOMES).sort("ride_id"), conform(routes, ROUTES).sort("ride_id", "part"))
