import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The tests must not reach a Prefect server, or touch a profile, of whoever runs them.
for variable in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[variable]
_prefect_home = tempfile.TemporaryDirectory()
os.environ["PREFECT_HOME"] = _prefect_home.name
# Nor may any test reach the real geocoder or extracts. Port 0 is one at which nothing can listen.
os.environ["LANEPLAN_GEOCODER_URL"] = os.environ["LANEPLAN_EXTRACTS_URL"] = "http://127.0.0.1:0"
os.environ["LANEPLAN_CACHE_DIR"] = str(Path(_prefect_home.name, "downloads"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Idle threads spin, and would slow the other test process.

# A shell starts background jobs with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and official schemas beside the checkout. The project does not ship it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder of real data is not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def simulated_town(tmp_path_factory):
    from support.workspaces import make_town

    return make_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def prefect_url(tmp_path_factory):
    """A real Prefect server on loopback, to which every flow of the tests reports."""
    from laneplan.flows.server import prefect_server
    from laneplan.models.workspace import WorkspacePaths

    with prefect_server(WorkspacePaths(tmp_path_factory.mktemp("server")), lasting_port=0) as url:
        os.environ["PREFECT_API_URL"] = url
        yield url
        del os.environ["PREFECT_API_URL"]


@pytest.fixture(scope="session")
def finished_run(simulated_town, prefect_url, tmp_path_factory):
    """A workspace with the city's files, after one run. Tests that change it use `planned`."""
    from support.workspaces import CITY, FILES, SCENARIO, laneplan

    folder = simulated_town.workspace(tmp_path_factory.mktemp("run") / "town", FILES, CITY, SCENARIO)
    assert laneplan("run", "-w", folder) == 0
    return folder


@pytest.fixture
def planned(finished_run, tmp_path):
    return shutil.copytree(finished_run, tmp_path / "town")


@pytest.fixture(scope="session")
def run_for_value(simulated_town, tmp_path_factory):
    """A workspace that plans lanes, calming and crossings for value, after one run. Tests change `valued` instead."""
    from laneplan import Workspace
    from support.workspaces import APPRAISED, FILES, FOR_VALUE

    folder = simulated_town.workspace(tmp_path_factory.mktemp("value") / "town", FILES, APPRAISED, FOR_VALUE)
    Workspace(folder).run()
    return folder


@pytest.fixture
def valued(run_for_value, tmp_path):
    from laneplan import Workspace

    return Workspace(shutil.copytree(run_for_value, tmp_path / "town"))


@pytest.fixture
def without_reports(monkeypatch):
    """For tests that never look at the report, which takes a third of a small run."""
    monkeypatch.setattr("laneplan.steps.pipeline.refresh_report", lambda *_: None)
