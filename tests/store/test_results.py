import re
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from laneplan import InputError, Workspace
from support.workspaces import CITY, FILES, SCENARIO, laneplan, query, write_settings

ANALYST = """
import sys, duckdb
db = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read")
for line in sys.stdin:
    print(db.sql("SELECT count(*) FROM plans").fetchall()[0][0], flush=True)
"""
TABLES_PAGE = Path(__file__).parents[2] / "docs" / "reference" / "tables.md"


def test_every_table_view_and_column_has_a_comment(finished_run):
    for listing, name in (("columns", "table_name"), ("tables", "table_name"), ("views", "view_name")):
        assert (
            query(finished_run, f"SELECT {name} FROM duckdb_{listing}() WHERE NOT internal AND comment IS NULL") == []
        )


def test_the_file_has_the_storage_version_of_duckdb_1_2(finished_run):
    sql = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = 'results'"
    assert query(finished_run, sql)[0][0].startswith("v1.2.0")


def test_no_single_ride_is_published(finished_run, simulated_town):
    names = {name for (name,) in query(finished_run, "SELECT column_name FROM duckdb_columns() WHERE NOT internal")}
    assert not names & {"ride_id", "trip_id", "vehicle_id", "started_at", "segment_ids"}
    trips = simulated_town.month.batch.trips
    for file in ("results.duckdb", "report.html"):
        content = (finished_run / file).read_bytes()
        assert not any(text.encode() in content for text in [*trips["trip_id"][:20], *trips["vehicle_id"][:20]])


@pytest.mark.parametrize("least", [1, 10, 40])
def test_counts_below_the_threshold_are_hidden_and_no_others(planned, least):
    write_settings(planned, FILES, CITY, SCENARIO, f"[privacy]\nmin_count = {least}\n")
    assert laneplan("report", "-w", planned) == 0
    sql = f"SELECT month, segment_id, rides FROM demand_segments JOIN months USING (demand_id) WHERE rides >= {least}"
    shown = query(planned, "SELECT month, segment_id, rides FROM segment_demand")
    assert shown
    assert sorted(shown) == sorted(query(planned, sql, "warehouse.duckdb"))
    busy = query(
        planned, f"SELECT segment_id FROM demand_segments GROUP BY ALL HAVING sum(rides) >= {least}", "warehouse.duckdb"
    )
    assert sorted(query(planned, "SELECT segment_id FROM plan_flows WHERE observed_per_day NOTNULL")) == sorted(busy)
    assert query(planned, f"FROM ride_profile WHERE rides < {least}") == []


def test_hidden_bins_cannot_be_told_from_the_months_total(finished_run):
    sql = """
        SELECT any_value(routed) - sum(coalesce(rides, 0)), count(*) - count(rides) FROM ride_profile
        JOIN (SELECT month, sum(rides) AS routed FROM ride_outcomes WHERE status = 'matched' GROUP BY month)
        USING (month)
        GROUP BY month, dimension HAVING count(rides) < count(*)"""
    hidden = query(finished_run, sql)
    assert hidden
    assert all(rides >= 10 and bins > 1 for rides, bins in hidden)


@pytest.mark.parametrize("mode", ["read", "write"])
def test_an_analyst_keeps_the_file_open_while_plans_are_published(planned, mode):
    command = [sys.executable, "-c", ANALYST, planned / "results.duckdb", mode]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as analyst:
        analyst.stdin.write("\n")
        assert analyst.stdout.readline() == "1\n"
        assert laneplan("report", "-w", planned) == 0
        assert laneplan("plan", "-w", planned, "--budget-km", 1) == 0
        analyst.stdin.write("\n")
        assert analyst.stdout.readline() == "1\n"
        assert query(planned, "SELECT count(*) FROM plans") == [(2,)]


def test_the_manual_lists_every_table_and_its_queries_answer(planned):
    assert laneplan("plan", "-w", planned, "--budget-km", 3, "--name", "default", "--route-choice") == 0
    page = TABLES_PAGE.read_text(encoding="utf-8")
    with duckdb.connect(planned / "results.duckdb", read_only=True) as db:
        assert [name for (name,) in db.sql("SHOW TABLES").fetchall() if f"`{name}`" not in page] == []
        examples = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
        assert len(examples) >= 6
        assert [sql for sql in examples if not db.sql(sql).fetchall()] == []


@pytest.mark.parametrize("sql", ["SELECT 1 a, 2 a", "FROM nowhere", "SELECT union_value(n := 2) AS either"])
def test_a_query_that_gives_no_frame_is_refused_in_words(finished_run, sql):
    with pytest.raises(InputError):
        Workspace(finished_run).query(sql)
