"""Reading a plan back from the published results."""

from laneplan.models.plan import PlanRecord
from laneplan.models.published import PublishedPlan
from laneplan.models.workspace import Workspace
from laneplan.tasks.store.results import reading_results

_STREETS = """
    SELECT * EXCLUDE (network_id) FROM (FROM all_segments WHERE network_id = $network_id)
    LEFT JOIN (SELECT * EXCLUDE (plan_id) FROM plan_segments WHERE plan_id = $plan_id) USING (segment_id)
    LEFT JOIN (SELECT * EXCLUDE (plan_id) FROM plan_flows WHERE plan_id = $plan_id) USING (segment_id)
    LEFT JOIN (SELECT * EXCLUDE (plan_id) FROM plan_candidates WHERE plan_id = $plan_id) USING (segment_id)
    ORDER BY segment_id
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


def load_published(workspace: Workspace, record: PlanRecord) -> PublishedPlan:
    months = [month.month for month in record.data.months.values()]
    with reading_results(workspace) as db:
        own = {
            table: db.frame(f"SELECT * EXCLUDE (plan_id) FROM plan_{table} WHERE plan_id = $id", id=record.plan_id)
            for table in ("corridors", "districts", "curve", "tradeoffs")
        }
        comments = db.run("SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal").fetchall()
        return PublishedPlan(
            record=record,
            min_count=db.value("SELECT min_count FROM about"),
            streets=db.frame(_STREETS, network_id=record.data.network_id, plan_id=record.plan_id),
            profile=db.frame(_PROFILE, months=months),
            areas=db.frame(_AREAS, months=months),
            meanings={(table, column): comment for table, column, comment in comments},
            **own,
        )
