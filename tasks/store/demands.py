"""Versions of each month's demand."""

from collections.abc import Collection
from dataclasses import fields

import polars as pl

from laneplan.models.demand import MonthSummary
from laneplan.models.demand_kinds import DEMAND_KIND
from laneplan.models.errors import TransientError
from laneplan.models.supply import MonthDemand
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.routes import drop_unused_routes

_TABLES = [field.name for field in fields(MonthDemand)]


def month_inputs(db: Database) -> dict[str, str]:
    """For each month that has demand, the fingerprint of the deliveries and settings that it was built from."""
    return dict(db.run("SELECT month, inputs_id FROM months ORDER BY month").fetchall())


def current_months(db: Database) -> dict[str, MonthSummary]:
    """The current version of each month by its id, oldest month first."""
    rows = db.run("SELECT demand_id, summary FROM months JOIN demands USING (demand_id) ORDER BY month").fetchall()
    return {demand_id: MonthSummary.model_validate_json(summary) for demand_id, summary in rows}


def networks_of(db: Database, demand_ids: Collection[str]) -> list[str]:
    return db.column(
        "SELECT DISTINCT network_id FROM demands WHERE list_contains($ids, demand_id)", ids=list(demand_ids)
    )


def has_demand(db: Database, demand_id: str) -> bool:
    return bool(db.value("SELECT count(*) FROM demands WHERE demand_id = $id", id=demand_id))


def find_demand(db: Database, demand_id: str) -> MonthSummary:
    return MonthSummary.model_validate_json(db.value("SELECT summary FROM demands WHERE demand_id = $id", id=demand_id))


def check_demands(db: Database, demand_ids: Collection[str]) -> None:
    """Raise `TransientError` if one of these versions is gone."""
    if not all(has_demand(db, demand_id) for demand_id in demand_ids):
        raise TransientError("a run replaced the demand while this plan was being made", "Ask again.")


def save_demand(db: Database, demand_id: str, network_id: str, summary: MonthSummary, demand: MonthDemand) -> None:
    if not has_demand(db, demand_id):
        db.add_row("demands", demand_id=demand_id, network_id=network_id, summary=summary.model_dump_json())
        for table in _TABLES:
            db.append(f"demand_{table}", getattr(demand, table), demand_id=demand_id)


def set_month(db: Database, month: str, demand_id: str | None, inputs_id: str) -> None:
    """Make a version the month's current one. None is for a month without rides."""
    db.run("DELETE FROM months WHERE month = $month", month=month)
    if demand_id:
        db.add_row("months", month=month, demand_id=demand_id, inputs_id=inputs_id)


def drop_unused_demands(db: Database) -> None:
    """The versions on which no month and no plan rests, and the routes that they alone need."""
    unused = db.column(
        """
        SELECT demand_id FROM demands
        EXCEPT SELECT demand_id FROM months
        EXCEPT SELECT unnest(json_keys(record, '$.data.months')) FROM plans
        """
    )
    if unused:
        for table in ("demands", *(f"demand_{name}" for name in _TABLES)):
            db.run(f"DELETE FROM {table} WHERE list_contains($ids, demand_id)", ids=unused)
    drop_unused_routes(db)


def load_routes(db: Database, demand_ids: Collection[str]) -> pl.DataFrame:
    return _of_versions(db, "demand_routes", demand_ids).sort("ride_id", "part")


def load_pairs(db: Database, demand_id: str) -> pl.DataFrame:
    sql = "SELECT * EXCLUDE (demand_id) FROM demand_pairs WHERE demand_id = $id ORDER BY rowid"
    return db.frame(sql, id=demand_id).cast({"demand_kind": DEMAND_KIND})


def load_monthly_flows(db: Database, demand_ids: Collection[str]) -> pl.DataFrame:
    """The exact counts: a row for each version and each segment that has trips of any kind."""
    flows = _of_versions(db, "demand_segments", demand_ids)
    return flows.with_columns(pl.col(pl.Float64).fill_null(0.0)).sort("segment_id", "demand_id")


def _of_versions(db: Database, table: str, demand_ids: Collection[str]) -> pl.DataFrame:
    return db.frame(f"FROM {table} WHERE list_contains($ids, demand_id)", ids=list(demand_ids))
