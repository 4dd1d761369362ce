"""The newest measurement of what lanes did, and the trips that it is made from."""

from collections.abc import Sequence

import polars as pl

from laneplan.models.effects import EFFECT_PERIODS, LANE_EFFECTS, CityResponse, Effects
from laneplan.models.frames import conform
from laneplan.tasks.store.database import Database

_INFERRED = """
    SELECT list_position($ids, demand_id) - 1 AS month, origin, destination, sum(rides) AS rides FROM demand_pairs
    WHERE list_contains($ids, demand_id) AND demand_kind = 'rides' GROUP BY ALL ORDER BY ALL
"""
_TRACED = """
    WITH journeys AS (
        SELECT
            list_position($ids, demand_id) - 1 AS month,
            arg_min(segment_ids[1], part) AS origin,
            arg_max(segment_ids[-1], part) AS destination,
            max(rides) AS rides
        FROM demand_routes WHERE list_contains($ids, demand_id) GROUP BY demand_id, ride_id
    )
    SELECT month, origin, destination, sum(rides) AS rides FROM journeys GROUP BY ALL ORDER BY ALL
"""


def current_effects_id(db: Database) -> str | None:
    return db.value("SELECT effects_id FROM effects")


def save_effects(db: Database, effects_id: str, effects: Effects) -> None:
    for table in ("effects", "effect_rows", "effect_periods"):
        db.run(f"DELETE FROM {table}")
    response = effects.response and effects.response.model_dump_json()
    db.add_row("effects", effects_id=effects_id, notes=list(effects.notes), response=response)
    db.append("effect_rows", effects.table)
    db.append("effect_periods", effects.periods)


def load_effects(db: Database) -> Effects:
    """The exact figures, which have yet to pass the gate for disclosure."""
    return Effects(
        table=conform(db.frame("FROM effect_rows ORDER BY rowid"), LANE_EFFECTS),
        periods=conform(db.frame("FROM effect_periods ORDER BY rowid"), EFFECT_PERIODS),
        notes=tuple(db.value("SELECT notes FROM effects") or ()),
        response=city_response(db),
    )


def city_response(db: Database) -> CityResponse | None:
    stored = db.value("SELECT response FROM effects")
    return CityResponse.model_validate_json(stored) if stored else None


def load_trip_ends(db: Database, demand_ids: Sequence[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `rides` by `month` (a position in `demand_ids`), `origin` and `destination`.

    The first frame has the rides without a trace, whose ends are locations. The second has the others, by their first
    and last segment.
    """
    return db.frame(_INFERRED, ids=list(demand_ids)), db.frame(_TRACED, ids=list(demand_ids))
