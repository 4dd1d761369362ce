import subprocess
import sys
from contextlib import closing
from pathlib import Path

import duckdb
import polars as pl
import pytest

from laneplan.tasks.store.database import Database


def test_a_closed_file_is_whole_and_free_for_another_process(tmp_path):
    path = str(tmp_path / "city's.duckdb")
    with closing(Database(path)) as db:
        db.run("CREATE TABLE numbers AS FROM range(5)")
    assert not Path(f"{path}.wal").exists()
    script = "import duckdb, sys; duckdb.connect(sys.argv[1]).execute('DELETE FROM numbers WHERE range > 1')"
    subprocess.run([sys.executable, "-c", script, path], check=True)
    with closing(Database(path, read_only=True)) as db:
        assert db.column("FROM numbers") == [0, 1]


@pytest.mark.parametrize("name", ["kept", "passing", "given", "other.main.kept"])
def test_nothing_of_one_visit_is_seen_in_the_next(name):
    with closing(Database()) as db:
        db.run(
            "CREATE TABLE kept AS FROM given; CREATE TEMP TABLE passing AS FROM kept", given=pl.DataFrame({"a": [1]})
        )
        db.run("ATTACH ':memory:' AS other; CREATE TABLE other.kept AS FROM passing")
    with closing(Database()) as db, pytest.raises((duckdb.CatalogException, duckdb.BinderException)):
        db.run(f"FROM {name}")


def test_what_was_spilled_is_removed_and_the_next_file_can_spill_too(tmp_path):
    for path in (tmp_path / "first.duckdb", tmp_path / "second.duckdb"):
        with closing(Database(str(path))) as db:
            db.run("SET memory_limit = '40MB'; CREATE TEMP TABLE large AS SELECT hash(range) FROM range(10_000_000)")
            assert Path(f"{path}.tmp").exists()
        assert not Path(f"{path}.tmp").exists()
