"""Reading plans and tables back from the published results."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import duckdb
import polars as pl

from laneplan.models.access import Access
from laneplan.models.effects import Effects
from laneplan.models.errors import InputError
from laneplan.models.plan import PlanRecord
from laneplan.models.published import PlanBrief, PublishedPlan
from laneplan.models.settings import Settings
from laneplan.models.units import METRIC, Units
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.results import publish, reading_results

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_STREETS = """
    SELECT * EXCLUDE (network_id) REPLACE (coalesce(collisions, CASE WHEN $has_collisions THEN 0 END) AS collisions)
    FROM (FROM all_segments WHERE network_id = $network_id)
    LEFT JOIN (SELECT * EXCLUDE (plan_id, district) FROM plan_segments WHERE plan_id = $plan_id) USING (segment_id)
    LEFT JOIN (SELECT * EXCLUDE (inputs_id) FROM city_inputs WHERE inputs_id = $inputs_id) USING (segment_id)
    LEFT JOIN (SELECT * EXCLUDE (plan_id) FROM plan_flows WHERE plan_id = $plan_id) USING (segment_id)
    LEFT JOIN (SELECT * EXCLUDE (plan_id) FROM plan_candidates WHERE plan_id = $plan_id) USING (segment_id)
    LEFT JOIN (SELECT * EXCLUDE (plan_id) FROM plan_street_access WHERE plan_id = $plan_id) USING (segment_id)
    ORDER BY segment_id
"""
_CROSSINGS = """
    SELECT * EXCLUDE (network_id) FROM (FROM all_crossings WHERE network_id = $network_id)
    LEFT JOIN (SELECT * EXCLUDE (plan_id, name, stress) FROM plan_crossings WHERE plan_id = $plan_id)
        USING (crossing_id)
    ORDER BY number, crossing_id
"""
_WORKS = {
    "corridor": """
        SELECT * EXCLUDE (plan_id), corridor AS number FROM plan_corridors
        JOIN (
            SELECT
                corridor,
                list(segment_id ORDER BY segment_id) AS segment_ids,
                coalesce(sum(length_m) FILTER (new_facility = 'calmed'), 0) AS calmed_m
            FROM plan_streets WHERE plan_id = $id GROUP BY corridor
        ) USING (corridor)
        WHERE plan_id = $id ORDER BY corridor
    """,
    "crossing": """
        SELECT * EXCLUDE (plan_id), [crossing_id] AS segment_ids FROM plan_crossings WHERE plan_id = $id ORDER BY number
    """,
}
_OF_A_PLAN = (
    *("corridors", "districts", "curve", "tradeoffs", "forecasts", "appraisals", "sensitivity"),
    *("district_access", "joins"),
)
_SCHOOLS = """
    SELECT name, lon, lat FROM destinations
    WHERE destination = 'schools' AND $network_id IN (SELECT network_id FROM segments)
"""
_PROFILE = """
    SELECT dimension, bin, sum(rides) AS rides FROM ride_profile WHERE list_contains($months, month)
    GROUP BY ALL ORDER BY ALL
"""
_AREAS = """
    SELECT area, kind, lon, lat, avg(empty_share) AS empty_share, avg(observed_per_day) AS observed_per_day
    FROM area_demand WHERE list_contains($months, month) AND lon IS NOT NULL AND empty_share IS NOT NULL
    GROUP BY ALL ORDER BY ALL
"""


def load_published(workspace: WorkspacePaths, record: PlanRecord, units: Units = METRIC) -> PublishedPlan:
    data = record.data
    months = [month.month for month in data.months.values()]
    versions = {"network_id": data.network_id, "inputs_id": data.inputs_id, "plan_id": record.plan_id}
    riders_id = data.riders.riders_id if data.riders else ""
    with reading_results(workspace) as db:
        own = {
            table: db.frame(f"SELECT * EXCLUDE (plan_id) FROM plan_{table} WHERE plan_id = $id", id=record.plan_id)
            for table in _OF_A_PLAN
        }
        comments = db.run("SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal").fetchall()
        return PublishedPlan(
            record=_records(db, [record.plan_id])[0],
            min_count=db.value("SELECT min_count FROM about"),
            streets=db.frame(_STREETS, has_collisions=data.has_collisions, **versions),
            crossings=db.frame(_CROSSINGS, network_id=data.network_id, plan_id=record.plan_id),
            schools=db.frame(_SCHOOLS, network_id=data.network_id),
            features=db.frame("FROM map_features"),
            counters=db.frame("SELECT * EXCLUDE (riders_id) FROM counter_sites WHERE riders_id = $id", id=riders_id),
            assumptions=db.frame("FROM appraisal_assumptions"),
            effects=Effects(
                db.frame("FROM lane_effects"),
                db.frame("FROM lane_effect_periods"),
                tuple(db.column("FROM lane_effect_notes")),
            ),
            profile=db.frame(_PROFILE, months=months),
            areas=db.frame(_AREAS, months=months),
            meanings={(table, column): comment for table, column, comment in comments},
            units=units,
            **own,
        )


def load_brief(workspace: WorkspacePaths, plan_id: int, units: Units) -> PlanBrief:
    with reading_results(workspace) as db:
        [record] = _records(db, [plan_id])
        forecasts = _by_part(db, "plan_forecasts", plan_id)
        appraisals = _by_part(db, "plan_appraisals", plan_id)
        works = {part: db.frame(sql, id=plan_id).to_dicts() for part, sql in _WORKS.items()}
        joins = db.frame("FROM plan_joins WHERE plan_id = $id ORDER BY island", id=plan_id)
        shares = db.frame("SELECT * EXCLUDE (plan_id, homes) FROM plan_access WHERE plan_id = $id", id=plan_id)
        sql = "SELECT count(*) FROM all_crossings WHERE network_id = $id AND stress IS NULL"
        unrated = db.value(sql, id=record.data.network_id)
    islands = joins.rows_by_key(["part", "number"], named=True)
    for part, rows in works.items():
        for row in rows:
            key = (part, row["number"])
            row.update(
                part=part, joins=islands.get(key, []), forecast=forecasts.get(key), appraisal=appraisals.get(key)
            )
    whole = ("plan", 0)
    return PlanBrief(
        record,
        works["corridor"],
        works["crossing"],
        forecasts.get(whole),
        appraisals.get(whole),
        unrated,
        units,
        access=tuple(Access(**row) for row in shares.to_dicts()),
    )


def _by_part(db: Database, table: str, plan_id: int) -> dict[tuple[str, int], dict[str, Any]]:
    rows = db.frame(f"FROM {table} WHERE plan_id = $id", id=plan_id).to_dicts()
    return {(row["part"], row["number"]): row for row in rows}


def published_briefs(workspace: WorkspacePaths, settings: Settings, plan_ids: Sequence[int]) -> list[PlanBrief]:
    """From results that are brought up to date first."""
    publish(workspace, settings)
    return [load_brief(workspace, plan_id, settings.units) for plan_id in plan_ids]


def published_records(workspace: WorkspacePaths, settings: Settings, plan_ids: Sequence[int]) -> list[PlanRecord]:
    """These plans' metadata as it may be shown, from results that are brought up to date first."""
    publish(workspace, settings)
    with reading_results(workspace) as db:
        return _records(db, plan_ids)


def _records(db: Database, plan_ids: Sequence[int]) -> list[PlanRecord]:
    sql = "SELECT plan_id, metadata FROM plans WHERE list_contains($ids, plan_id)"
    metadata = dict(db.run(sql, ids=list(plan_ids)).fetchall())
    return [PlanRecord.model_validate_json(metadata[plan_id]) for plan_id in plan_ids]


def query_published(
    workspace: WorkspacePaths, settings: Settings, sql: str, parameters: Mapping[str, object]
) -> pl.DataFrame:
    """A user's own query, on results that are brought up to date first."""
    if not workspace.warehouse.exists():
        raise InputError("nothing has been published yet", "Run the workspace first.", workspace.folder)
    publish(workspace, settings)
    with reading_results(workspace) as db:
        try:
            rows = db.connection.sql(sql, params=dict(parameters) or None)
            table = None if rows is None else rows.to_arrow_table()
        except duckdb.Error as error:
            raise InputError(
                f"the query failed ({error})", "docs/reference/tables.md lists the tables and columns."
            ) from None
    if table is None:
        return pl.DataFrame()
    name, uses = Counter(table.column_names).most_common(1)[0]
    if uses > 1:
        raise InputError(f"the query gives {uses} columns named {name}", "Give each a name of its own, with AS.")
    try:
        return pl.DataFrame(table)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(f"a frame cannot hold the answer ({error})", "Cast its columns to plainer types.") from None


def with_geometry(frame: pl.DataFrame) -> "GeoDataFrame":
    """A frame whose `geometry` is WKB, as GeoPandas holds it."""
    import geopandas  # It takes a second to load.

    lines = geopandas.GeoSeries.from_wkb(frame["geometry"].to_list(), crs="EPSG:4326")
    return geopandas.GeoDataFrame(frame.drop("geometry").to_pandas(), geometry=lines)
