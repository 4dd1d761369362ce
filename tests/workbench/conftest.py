import shutil

import pytest

from laneplan import Workspace
from support.workspaces import CITY, FILES

SCENARIO = "[scenarios.default]\nbudget_km = 2\nphases = 2\nmin_project_m = 150\n"


@pytest.fixture(scope="session")
def town_after_a_run(simulated_town, tmp_path_factory):
    """Tests that change it use `town`."""
    workspace = Workspace(simulated_town.workspace(tmp_path_factory.mktemp("bench") / "town", FILES, CITY, SCENARIO))
    workspace.run()
    return workspace


@pytest.fixture
def town(town_after_a_run, tmp_path):
    return Workspace(shutil.copytree(town_after_a_run.paths.folder, tmp_path / "town"))


@pytest.fixture(scope="session")
def session(town_after_a_run):
    return town_after_a_run.session()
