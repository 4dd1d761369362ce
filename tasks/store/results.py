"""Publishing `results.duckdb`, whole or not at all, and reading it back."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
import polars as pl

from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.doubts import month_doubts
from laneplan.models.fingerprint import code_version, fingerprint
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.reading.files.atomic import once_free, replacing
from laneplan.tasks.reading.files.manifest import version_of
from laneplan.tasks.store.appraisals import fill_appraisals
from laneplan.tasks.store.database import Database, quoted, sql_text
from laneplan.tasks.store.demands import current_months
from laneplan.tasks.store.disclosed import disclosed_rows
from laneplan.tasks.store.warehouse import reading

OLDEST_READER = "v1.2.0"
_DOUBTS = pl.Schema({"month": pl.String(), "doubts": pl.List(pl.String)})
_WORKING_TABLES = """
    CREATE TEMP TABLE all_records (plan_id BIGINT, record JSON);
    CREATE TEMP TABLE all_street_riders AS FROM warehouse.rider_streets LIMIT 0;
    CREATE TEMP TABLE all_curve_entries (plan_id BIGINT, segment_id BIGINT, budget DOUBLE);
    CREATE TEMP TABLE all_gains AS SELECT * EXCLUDE (rides, ridden_per_day) FROM warehouse.plan_gains LIMIT 0;
    CREATE TEMP TABLE all_curve_gains AS FROM all_gains;
"""


def publish(workspace: WorkspacePaths, settings: Settings) -> bool:
    """Write a new file and rename it into place, so that readers keep the one they have. False if it is up to date."""
    with reading(workspace) as warehouse:
        state = fingerprint(_state(warehouse), version_of(settings, "results"))
        if _published_state(workspace) == state:
            return False
        doubts = month_doubts(list(current_months(warehouse).values()))
        appraisal = settings.appraisal or AppraisalSettings()
        disclosed = list(disclosed_rows(warehouse, settings.privacy.min_count, appraisal))
        warehouse.close()  # The turn stays ours. A read-only connection could not write the new file.
        with replacing(workspace.results) as draft, closing(Database()) as db:
            db.run(f"ATTACH {quoted(workspace.warehouse)} AS warehouse (READ_ONLY)")
            db.run(f"ATTACH {quoted(draft)} AS results (STORAGE_VERSION '{OLDEST_READER}'); USE results")
            with db.transaction():
                layout = sql_text("results/tables.sql") + sql_text("results/views.sql")
                db.run(layout)
                _comment(db, layout)
                about = {"code_version": code_version(), "timezone": settings.zone}
                db.add_row("about", fingerprint=state, min_count=settings.privacy.min_count, **about)
                db.run(_WORKING_TABLES)
                for table, rows in disclosed:
                    db.append(table, rows)
                db.run(
                    sql_text("results/fill.sql"),
                    month_doubts=pl.DataFrame(list(doubts.items()), _DOUBTS, orient="row"),
                    sources=pl.DataFrame({"source": settings.source_names}, {"source": pl.String}),
                )
                fill_appraisals(db, settings)
            db.run("CHECKPOINT results; USE memory; DETACH results")
            changes = Path(f"{workspace.results}.wal")  # An analyst's, to the old file.
            once_free(workspace.results, lambda: changes.unlink(missing_ok=True))
    return True


@contextmanager
def reading_results(workspace: WorkspacePaths) -> Iterator[Database]:
    """A private copy of the published file, since an analyst may hold the file itself open for writing."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "results.duckdb")
        once_free(workspace.results, lambda: shutil.copyfile(workspace.results, copy))
        with closing(Database(str(copy), read_only=True)) as db:
            yield db


def _state(warehouse: Database) -> list[object]:
    queries = (
        "SELECT network_id FROM networks WHERE is_current",
        "SELECT month, demand_id FROM months ORDER BY ALL",
        "SELECT source, state, count(*), sum(rejected) FROM deliveries GROUP BY ALL ORDER BY ALL",
        "SELECT count(*), max(record ->> 'created_at') FROM plans",
        "SELECT riders_id FROM rider_estimates WHERE is_current",
        "SELECT effects_id FROM effects",
        "FROM plan_analyses ORDER BY ALL",
    )
    return [warehouse.run(query).fetchall() for query in queries]


def _published_state(workspace: WorkspacePaths) -> str | None:
    try:
        with reading_results(workspace) as db:
            return db.value("SELECT fingerprint FROM about")
    except (FileNotFoundError, duckdb.Error):
        return None


def _comment(db: Database, layout: str) -> None:
    """Store the layout's comments. A column without its own takes that of the first column of its name."""
    own: dict[tuple[str, str], str] = {}
    first: dict[str, str] = {}
    statements = []
    for about, kind, table, body in re.findall(r"-- (.+)\nCREATE (TABLE|VIEW) (\w+)((?:.+\n)+)", layout):
        statements.append(f"COMMENT ON {kind} {table} IS {quoted(about)}")
        for column, meaning in re.findall(r"(?m)^ +(\w+) \S+ -- (.+)$", body):
            own[table, column] = meaning
            first.setdefault(column, meaning)
    inherits = {"latest_plans": "plans", "plan_streets": "plan_segments", "street_demand": "segment_demand"}
    inherits["plan_flows"] = "segment_demand"
    sql = "SELECT table_name, column_name FROM duckdb_columns() WHERE database_name = 'results'"
    for table, column in db.run(sql).fetchall():
        meaning = own.get((table, column)) or own.get((inherits.get(table, ""), column)) or first[column]
        statements.append(f"COMMENT ON COLUMN {table}.{column} IS {quoted(meaning)}")
    db.run(";".join(statements))
