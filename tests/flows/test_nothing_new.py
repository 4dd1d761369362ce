"""A run that has nothing to do says so without Prefect."""

import pytest

from laneplan import Workspace
from laneplan.flows import server
from support.workspaces import laneplan


def append(file, text):
    file.write_text(file.read_text(encoding="utf-8") + text, encoding="utf-8")


CHANGES = {
    "a new ride file": lambda town: (town / "rides" / "more.csv").touch(),
    "a ride file taken away": lambda town: (town / "rides" / "2024-07-01.csv").unlink(),
    "a touched street file": lambda town: (town / "town.osm.pbf").touch(),
    "a new scenario": lambda town: append(town / "laneplan.toml", "\n[scenarios.small]\nbudget_km = 1\n"),
    "a lost report": lambda town: (town / "report.html").unlink(),
    "lost results": lambda town: (town / "results.duckdb").unlink(),
    "a what-if under the scenario's name": lambda town: Workspace(town).what_if(name="default", budget_km=1),
}


def test_only_a_change_makes_the_next_run_start_prefect(planned, capsys, monkeypatch):
    city = Workspace(planned)
    summary = city.run().summary
    append(planned / "laneplan.toml", "\n# A comment changes nothing.\n")
    monkeypatch.setattr(server, "prefect_server", None)
    assert laneplan("run", "-w", planned) == 0
    assert summary in capsys.readouterr().out
    assert city.last_run(["2024-06"]) is None


@pytest.mark.parametrize("change", CHANGES)
def test_any_change_is_noticed(planned, change):
    city = Workspace(planned)
    city.run()
    assert city.last_run() is not None
    CHANGES[change](planned)
    assert city.last_run() is None
