"""Versions of the estimate of all cyclists. One is current, and others stay for as long as a plan rests on them."""

import polars as pl

from laneplan.models.counts import AllRiders, RiderEstimate
from laneplan.tasks.store.database import Database


def find_estimate(db: Database, riders_id: str) -> RiderEstimate | None:
    stored = db.value("SELECT estimate FROM rider_estimates WHERE riders_id = $id", id=riders_id)
    return stored and RiderEstimate.model_validate_json(stored)


def current_riders_id(db: Database) -> str | None:
    return db.value("SELECT riders_id FROM rider_estimates WHERE is_current")


def save_riders(db: Database, riders: AllRiders, min_count: int) -> None:
    riders_id = riders.estimate.riders_id
    if find_estimate(db, riders_id) is None:
        estimate = riders.estimate.model_dump_json()
        db.add_row("rider_estimates", riders_id=riders_id, estimate=estimate, is_current=False, min_count=min_count)
        db.append("rider_streets", riders.streets, riders_id=riders_id)
        db.append("rider_sites", riders.sites, riders_id=riders_id)


def set_current_riders(db: Database, riders_id: str | None) -> None:
    db.run("UPDATE rider_estimates SET is_current = riders_id IS NOT DISTINCT FROM $id", id=riders_id)
    unused = db.column(
        """SELECT riders_id FROM rider_estimates WHERE NOT is_current
           EXCEPT SELECT record ->> '$.data.riders.riders_id' FROM plans"""
    )
    if unused:
        for table in ("estimates", "streets", "sites"):
            db.run(f"DELETE FROM rider_{table} WHERE list_contains($ids, riders_id)", ids=unused)


def load_street_riders(db: Database, estimate: RiderEstimate | None) -> pl.DataFrame:
    sql = "SELECT * EXCLUDE (riders_id) FROM rider_streets WHERE riders_id = $id"
    return db.frame(sql, id=estimate.riders_id if estimate else "")
