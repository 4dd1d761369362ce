"""The import paths of earlier releases work, and say where things have gone."""

import subprocess
import sys

import pytest

from laneplan.models.legacy import MOVED

OLD_CODE = """
from laneplan.tasks import ingest, planning
from laneplan.tasks.matching import Matcher, choice_sets
from laneplan.tasks.routing.tastes import Tastes
from laneplan.tasks.streets import *
from laneplan.models.answer import Project

import laneplan.tasks.demand.matching
assert Matcher is laneplan.tasks.demand.matching.Matcher and planning.solve is laneplan.solve
assert build_network and ingest.read_rides and Tastes.__name__ == "RouteCoefficients" and Project.__name__ == "Corridor"
"""


def test_a_script_for_an_earlier_release_runs_and_is_told_what_to_change():
    done = subprocess.run([sys.executable, "-c", OLD_CODE], capture_output=True, text=True, check=True)
    for old in ("ingest", "matching", "routing.tastes", "streets"):
        assert f"laneplan.tasks.{old} has moved to {MOVED[f'laneplan.tasks.{old}']}" in done.stderr
    assert "Project is now laneplan.models.answer.Corridor" in done.stderr


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from laneplan.models.answer import Projects  # noqa: F401
    with pytest.raises(ImportError):
        from laneplan.tasks.planning import solved  # noqa: F401
