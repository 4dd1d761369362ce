import subprocess
import sys
import threading

import duckdb
import pytest

from laneplan.models.errors import InputError
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.store import migrations, warehouse
from laneplan.tasks.store.warehouse import reading, writing
from support.workspaces import files_of, laneplan, query

HOLD = """
import sys, pathlib
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.store.warehouse import writing
with writing(WorkspacePaths(pathlib.Path(sys.argv[1]))) as db:
    db.add_row("vehicles", source="other", vehicle_id="1")
    print("holding", flush=True)
    sys.stdin.readline()
"""


def add_vehicle(workspace):
    with writing(workspace) as db:
        db.add_row("vehicles", source="ours", vehicle_id="1")


def sources(workspace):
    with reading(workspace) as db:
        return db.column("SELECT source FROM vehicles")


def test_reading_makes_no_file(tmp_path):
    assert sources(WorkspacePaths(tmp_path)) == []
    assert not list(tmp_path.iterdir())


def test_a_block_that_fails_writes_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), writing(WorkspacePaths(tmp_path)) as db:
        db.add_row("vehicles", source="ours", vehicle_id="1")
        raise ZeroDivisionError
    assert sources(WorkspacePaths(tmp_path)) == []


@pytest.mark.parametrize(("killed", "expected"), [(False, ["other", "ours"]), (True, ["ours"])])
def test_a_second_writer_waits_its_turn_and_a_dead_one_leaves_no_lock(tmp_path, killed, expected):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLD, tmp_path], **pipes) as other:
        assert other.stdout.readline() == "holding\n"
        second = threading.Thread(target=add_vehicle, args=[WorkspacePaths(tmp_path)])
        second.start()
        second.join(0.5)
        assert second.is_alive()
        if killed:
            other.kill()
    second.join(60)
    assert sources(WorkspacePaths(tmp_path)) == expected


@pytest.mark.parametrize("command", ["run", "plan", "report", "status"])
def test_a_workspace_from_a_newer_release_is_refused_untouched(planned, capsys, command):
    with duckdb.connect(planned / "warehouse.duckdb") as db:
        db.sql("INSERT INTO format_version VALUES (999)")
    before = files_of(planned)
    assert laneplan(command, "-w", planned) == 2
    assert "Upgrade laneplan" in capsys.readouterr().err
    assert files_of(planned) == before


def test_a_damaged_warehouse_is_named(tmp_path):
    WorkspacePaths(tmp_path).warehouse.write_bytes(b"not a database" * 1000)
    with pytest.raises(InputError, match=r"warehouse\.duckdb.*backup"):
        sources(WorkspacePaths(tmp_path))


@pytest.mark.parametrize(
    ("step", "version"), [("ALTER TABLE vehicles ADD COLUMN colour VARCHAR", 1), ("FROM nowhere", 0)]
)
def test_a_migration_keeps_the_rows_and_is_applied_whole_or_not_at_all(tmp_path, monkeypatch, step, version):
    add_vehicle(WorkspacePaths(tmp_path))
    newest = max(migrations.migrations())
    later = migrations.migrations() | {newest + 1: f"UPDATE vehicles SET source = 'migrated'; {step}"}
    for module in (migrations, warehouse):
        monkeypatch.setattr(module, "migrations", lambda: later)
    if version:
        assert sources(WorkspacePaths(tmp_path)) == ["migrated"]
    else:
        with pytest.raises(duckdb.Error):
            sources(WorkspacePaths(tmp_path))
        assert query(tmp_path, "SELECT source FROM vehicles", "warehouse.duckdb") == [("ours",)]
    assert query(tmp_path, "SELECT max(version) FROM format_version", "warehouse.duckdb") == [(newest + version,)]
