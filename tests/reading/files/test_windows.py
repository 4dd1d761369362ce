"""What Windows does differently, acted out by mocks."""

import subprocess
from pathlib import Path

import pytest

from laneplan import InputError, TransientError, Workspace
from laneplan.flows import server
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.planning.solver.milp import highs
from laneplan.tasks.reading.files import atomic
from laneplan.tasks.store.results import reading_results


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(atomic, "HAS_EXCLUSIVE_FILES", True)
    monkeypatch.setattr(atomic, "PATIENCE_S", 0.25)


def refusing(times, action):
    """The action, which fails so many times as it does on a file that is open."""
    refusals = iter(range(times))

    def attempt(*arguments):
        if next(refusals, None) is not None:
            raise PermissionError(13, "The file is being used by another process")
        return action(*arguments)

    return attempt


def test_an_open_export_stays_whole_and_one_that_is_let_go_is_replaced(windows, tmp_path, monkeypatch):
    export = tmp_path / "plan.csv"
    export.write_text("old")
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", refusing(1000, replace))
    with (
        pytest.raises(TransientError, match=r"plan\.csv: another program has it open"),
        atomic.replacing(export) as draft,
    ):
        draft.write_text("new")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"plan.csv": "old"}

    monkeypatch.setattr(Path, "replace", refusing(1, replace))
    with atomic.replacing(export) as draft:
        draft.write_text("new")
    assert export.read_text() == "new"


def test_results_that_an_analyst_holds_are_named(windows, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.copyfile", refusing(1000, None))
    with (
        pytest.raises(TransientError, match=r"results\.duckdb: another program"),
        reading_results(WorkspacePaths(tmp_path)),
    ):
        pass


def test_ctrl_c_is_kept_from_child_processes(tmp_path, monkeypatch):
    flags = []

    def start(command, **options):
        flags.append(options["creationflags"])
        raise FileNotFoundError

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", start)
    with pytest.raises(FileNotFoundError):
        highs.run_apart({}, lambda: False)
    with pytest.raises(FileNotFoundError), server._started(WorkspacePaths(tmp_path), None):
        pass
    assert flags == [0x200, 0x200]


@pytest.mark.parametrize("path", [r"C:\Users\streets.osm", r"data\town.osm"])
def test_backslashes_in_the_settings_are_explained(tmp_path, path):
    (tmp_path / "laneplan.toml").write_bytes(f'[streets]\r\nfile = "{path}"\r\n'.encode("utf-8-sig"))
    with pytest.raises(InputError, match="forward slashes"):
        Workspace(tmp_path).check()
