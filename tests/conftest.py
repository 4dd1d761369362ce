import os
import shutil
import signal
import tempfile
from contextlib import contextmanager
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

OSM_SUFFIXES = {".osm", ".pbf"}
SLOW_FIXTURES = {"browser", "prefect_url", "shared", "simulated_town", "without_reports"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out whole runs, servers, browsers and real data")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--quick"):
        return
    slow = {item for item in items if SLOW_FIXTURES & set(item.fixturenames) or item.get_closest_marker("slow")}
    config.hook.pytest_deselected(items=list(slow))
    items[:] = [item for item in items if item not in slow]


@pytest.fixture(scope="session", autouse=True)
def no_runs_if_quick(request):
    """A test that runs a workspace of its own needs no mark to stay out of the quick tier."""
    with pytest.MonkeyPatch.context() as patch:
        if request.config.getoption("--quick"):
            patch.setattr("laneplan.steps.pipeline.run_pipeline", lambda *_, **__: pytest.skip("it is a whole run"))
        yield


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


@pytest.fixture
def without_prefect(monkeypatch):
    """For tests of `laneplan run` that are not about the flow, whose reports to its server take seconds."""
    from laneplan import Workspace

    @contextmanager
    def no_server(workspace, meanwhile):
        yield meanwhile()

    def run(folder, months, refetch):
        return Workspace(folder).run(months or (), refetch=refetch).summary

    monkeypatch.setattr("laneplan.flows.server.prefect_server", no_server)
    monkeypatch.setattr("laneplan.flows.monthly.run", run)


@pytest.fixture(scope="session", autouse=True)
def networks_built_once():
    """Most workspaces have one of a few street files. With no other setting, equal files give equal networks."""
    from laneplan.steps.network import streets

    built, build = {}, streets.build_network

    def build_once(settings, *, rides=None):
        is_plain = settings.model_dump(exclude_defaults=True).keys() == {"file"} and rides is None
        if not is_plain or settings.file.suffix not in OSM_SUFFIXES:
            return build(settings, rides=rides)
        key = settings.file.name, settings.file.read_bytes()
        if key not in built:
            built[key] = build(settings)
        return built[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streets, "build_network", build_once)
        yield
