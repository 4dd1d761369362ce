"""Versions of plans. They are added, and never changed."""

from collections.abc import Mapping

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.plan import PlanRecord
from laneplan.tasks.store.database import Database


def list_plans(db: Database) -> list[PlanRecord]:
    return [PlanRecord.model_validate_json(record) for record in db.column("SELECT record FROM plans ORDER BY plan_id")]


def latest_version(db: Database, name: str) -> PlanRecord | None:
    record = db.value("SELECT record FROM plans WHERE name = $name ORDER BY version DESC LIMIT 1", name=name)
    return record and PlanRecord.model_validate_json(record)


def find_plan(db: Database, reference: str | None) -> PlanRecord:
    """The plan that a name (its newest version), `NAME@VERSION` or an id refers to. By default, the newest of all."""
    record = db.value(
        """
        SELECT record FROM plans
        WHERE $reference IS NULL OR $reference IN (name, concat(name, '@', version), plan_id::VARCHAR)
        ORDER BY name = $reference DESC, plan_id DESC LIMIT 1
        """,
        reference=reference,
    )
    if record is None and reference is None:
        raise InputError("there is no plan yet", "Make one with `laneplan run` or `laneplan plan`.")
    if record is None:
        raise InputError(f"there is no plan {reference}", "`laneplan plans` lists those that there are.")
    return PlanRecord.model_validate_json(record)


def next_plan_id(db: Database) -> int:
    return db.value("SELECT coalesce(max(plan_id), 0) + 1 FROM plans")


def save_plan(db: Database, record: PlanRecord, inputs: pl.DataFrame, tables: Mapping[str, pl.DataFrame]) -> None:
    """Add a plan, with the rows of its `plan_` tables."""
    db.add_row(
        "plans", plan_id=record.plan_id, name=record.name, version=record.version, record=record.model_dump_json()
    )
    if not db.value("SELECT count(*) FROM plan_inputs WHERE inputs_id = $id", id=record.data.inputs_id):
        db.append("plan_inputs", inputs, inputs_id=record.data.inputs_id)
    for table, rows in tables.items():
        db.append(f"plan_{table}", rows, plan_id=record.plan_id)


def load_inputs(db: Database, inputs_id: str) -> pl.DataFrame:
    return db.frame("SELECT * EXCLUDE (inputs_id) FROM plan_inputs WHERE inputs_id = $id ORDER BY rowid", id=inputs_id)


def plan_segments(db: Database, record: PlanRecord) -> pl.DataFrame:
    """A plan's new segments, with their street's name and their length."""
    return db.frame(
        """
        SELECT segment_id, corridor, phase, name, length_m FROM plan_segments JOIN network_segments USING (segment_id)
        WHERE plan_id = $plan_id AND network_id = $network_id ORDER BY segment_id
        """,
        plan_id=record.plan_id,
        network_id=record.data.network_id,
    )


def plan_item_ids(db: Database, plan_id: int) -> list[int]:
    """The ids of a plan's segments and of its crossings."""
    sql = """
        SELECT segment_id FROM plan_segments WHERE plan_id = $id
        UNION ALL SELECT crossing_id FROM plan_crossings WHERE plan_id = $id ORDER BY 1
    """
    return db.column(sql, id=plan_id)


def plan_items(db: Database, record: PlanRecord) -> pl.DataFrame:
    """The `segment_id`, `name`, `length_m` and `kind` of a plan's segments and of its crossings."""
    streets = plan_segments(db, record).select("segment_id", "name", "length_m", kind=pl.lit("street"))
    sql = "SELECT crossing_id AS segment_id, name, 'crossing' AS kind FROM plan_crossings WHERE plan_id = $id"
    return pl.concat([streets, db.frame(sql, id=record.plan_id)], how="diagonal_relaxed")


def analysed_resamples(db: Database, plan_id: int) -> int | None:
    return db.value("SELECT resamples FROM plan_analyses WHERE plan_id = $id", id=plan_id)


def save_analysis(db: Database, plan_id: int, resamples: int, tables: Mapping[str, pl.DataFrame]) -> None:
    """Replace what has been worked out about a plan. The plan itself stays as it is."""
    for table, rows in {**tables, "analyses": pl.DataFrame({"resamples": [resamples]})}.items():
        db.run(f"DELETE FROM plan_{table} WHERE plan_id = $id", id=plan_id)
        db.append(f"plan_{table}", rows, plan_id=plan_id)
