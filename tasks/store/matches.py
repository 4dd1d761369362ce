"""Matched rides, kept so that no ride is matched twice."""

import polars as pl

from laneplan.models.frames import conform
from laneplan.models.rides import OUTCOMES, ROUTES, Matches
from laneplan.tasks.store.database import Database


def matched_by(db: Database, month: str) -> pl.DataFrame:
    """The `ride_id` and `matcher_id` of each ride of a month that has an outcome."""
    return db.frame("SELECT ride_id, matcher_id FROM ride_outcomes WHERE month = $month", month=month)


def has_outcomes(db: Database, month: str) -> bool:
    return bool(db.value("SELECT count(*) FROM ride_outcomes WHERE month = $month", month=month))


def save_matches(db: Database, month: str, matcher_id: str, matches: Matches) -> None:
    delete_matches(db, month, matches.outcomes)
    db.append("ride_outcomes", conform(matches.outcomes, OUTCOMES), month=month, matcher_id=matcher_id)
    db.append("ride_routes", conform(matches.routes, ROUTES), month=month)


def delete_matches(db: Database, month: str, rides: pl.DataFrame) -> None:
    for table in ("ride_outcomes", "ride_routes"):
        sql = f"DELETE FROM {table} WHERE month = $month AND ride_id IN (FROM gone)"
        db.run(sql, month=month, gone=rides.select("ride_id"))


def load_outcomes(db: Database, month: str) -> pl.DataFrame:
    return conform(db.frame("FROM ride_outcomes WHERE month = $month", month=month), OUTCOMES).sort("ride_id")


def load_matched_routes(db: Database, month: str) -> pl.DataFrame:
    return conform(db.frame("FROM ride_routes WHERE month = $month", month=month), ROUTES).sort("ride_id", "part")


def has_untraced(db: Database, month: str) -> bool:
    """Whether the points of any ride turned out to be no trace of it."""
    sql = "SELECT count(*) FROM ride_outcomes WHERE month = $month AND status = 'untraced'"
    return bool(db.value(sql, month=month))


def matched_months(db: Database, matcher_id: str) -> list[tuple[str, int, int]]:
    """The months that have matched rides, the newest first, each with their number and a digest of their ids."""
    sql = """SELECT month, count(*), bit_xor(ride_id) FROM ride_outcomes
             WHERE matcher_id = $id AND status = 'matched' GROUP BY month ORDER BY month DESC"""
    return db.run(sql, id=matcher_id).fetchall()


def whole_matches(db: Database, month: str, matcher_id: str, least_quality: float, most: int) -> pl.DataFrame:
    """The `ride_id` and `segment_ids` of up to `most` of a month's rides that were matched well, and in one part."""
    sql = """
        SELECT ride_id, segment_ids FROM ride_routes
        SEMI JOIN (
            FROM ride_outcomes
            WHERE month = $month AND matcher_id = $id AND status = 'matched' AND quality >= $least_quality
        ) USING (month, ride_id)
        QUALIFY count(*) OVER (PARTITION BY ride_id) = 1 ORDER BY ride_id LIMIT $most"""
    return db.frame(sql, month=month, id=matcher_id, least_quality=least_quality, most=most)
