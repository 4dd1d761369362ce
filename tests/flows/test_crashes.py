"""However a run ends, the next one arrives at the tables of a run that nothing disturbed."""

import multiprocessing
import os
import resource
import signal
import subprocess
import sys
import threading

import pytest

from laneplan.tasks.store.database import Database
from support.crashes import run_until
from support.workspaces import CITY, FILES, SCENARIO, laneplan, query, tables

pytestmark = pytest.mark.usefixtures("prefect_url")

KILLS = 9


def in_new_process(*arguments):
    """Forked from a process that has loaded the libraries, which saves each some seconds."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        [
            "laneplan.flows.monthly",
            "laneplan.steps.pipeline",
            "laneplan.tasks.planning.scenarios.analysis",
            "laneplan.tasks.presenting.report.page",
        ]
    )
    process = context.Process(target=run_until, args=arguments)
    process.start()
    process.join()
    return process.exitcode


@pytest.fixture(scope="module")
def statements(simulated_town, finished_run, tmp_path_factory):
    """How many statements a whole run sends to DuckDB."""
    folder = simulated_town.workspace(tmp_path_factory.mktemp("counted") / "town", FILES, CITY, SCENARIO)
    count, original = [], Database.run
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Database, "run", lambda *args, **values: count.append(1) or original(*args, **values))
        assert laneplan("run", "-w", folder) == 0
    return len(count)


def assert_recovers(folder, finished_run):
    if (folder / "results.duckdb").exists():
        assert query(folder, "FROM segment_demand") == query(finished_run, "FROM segment_demand")
    assert laneplan("run", "-w", folder) == 0
    for file in ("results.duckdb", "warehouse.duckdb"):
        assert tables(folder, file) == tables(finished_run, file)
    assert {path.name for path in folder.iterdir()} == {path.name for path in finished_run.iterdir()}


@pytest.mark.parametrize("point", range(KILLS))
@pytest.mark.usefixtures("without_prefect")
def test_a_killed_run_is_finished_by_the_next(simulated_town, finished_run, statements, tmp_path, point):
    folder = simulated_town.workspace(tmp_path / "town", FILES, CITY, SCENARIO)
    assert in_new_process(folder, int(statements * (point + 1) / (KILLS + 0.5)), point % 3 * 0.01) == -signal.SIGKILL
    assert_recovers(folder, finished_run)


@pytest.mark.parametrize("limit_kb", [8, 300, 700, 3000])
@pytest.mark.usefixtures("without_prefect")
def test_a_run_whose_writes_fail_says_so_and_is_finished_by_the_next(simulated_town, finished_run, tmp_path, limit_kb):
    folder = simulated_town.workspace(tmp_path / "town", FILES, CITY, SCENARIO)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit_kb * 1024,) * 2)

    command = [sys.executable, "-m", "laneplan.cli", "run", "-w", folder]
    failed = subprocess.run(
        command, preexec_fn=limit, capture_output=True, text=True, env=os.environ | {"LANEPLAN_DEBUG": ""}
    )
    assert failed.returncode == 1
    assert "the disk's space" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert_recovers(folder, finished_run)


def test_two_runs_at_once_store_everything_once(simulated_town, finished_run, tmp_path):
    folder = simulated_town.workspace(tmp_path / "town", FILES, CITY, SCENARIO)
    codes = []
    runs = [threading.Thread(target=lambda: codes.append(in_new_process(folder, None, 0))) for _ in range(2)]
    for run in runs:
        run.start()
    for run in runs:
        run.join()
    assert codes == [0, 0]
    assert tables(folder) == tables(finished_run)
