"""Every input is declared once, and a change to any part of one is noticed."""

import gzip
import json
import os
import shutil

import geopandas
import pytest
from filelock import FileLock

from laneplan import Workspace
from laneplan.models.roles import Level, role_of
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.steps.network import streets
from laneplan.steps.planning import choice_sets
from laneplan.tasks.reading.files import manifest
from laneplan.tasks.simulation.town import write_town
from support.surface import settings as every_setting
from support.workspaces import FILES, SCENARIO, edit_settings, laneplan

pytestmark = pytest.mark.usefixtures("without_reports")

# A delivery keeps its reader's settings in its own fingerprint, and a plan its scenario. The rest changes no result.
NOT_IN_A_VERSION = ("files", "mds", "gbfs", "scenarios", "operations", "download", "privacy.keep_points_days")


def test_every_setting_is_read_by_some_step():
    names = [name for name, _ in every_setting(Settings) if not name.startswith(NOT_IN_A_VERSION) and "." in name]
    assert [name for name in names if not any(manifest.is_read_by(step, name) for step in manifest.READS)] == []


def test_every_option_has_a_role():
    options = {**Scenario.model_fields, **type(Scenario(budget_km=1).utility).model_fields}
    assert [name for name, field in options.items() if role_of(field) is None] == ["utility"]


def test_a_stage_sees_its_own_options_and_the_earlier_ones():
    scenario = Scenario(budget=9, avoid_tight=True, window_months=2, size="count", alpha=1.2, phases=2)
    assert scenario.up_to(Level.CITY) == Scenario(budget=0, avoid_tight=True)
    assert scenario.up_to(Level.PROBLEM) == Scenario(budget=0, avoid_tight=True, window_months=2, size="count")
    assert scenario.up_to(Level.SEARCH) == scenario


def write_districts(folder, name, cap_km):
    """The town's districts as a Shapefile, in capitals or gzipped if its name says so. Only changes are written."""
    layer = geopandas.read_file(folder / "districts.geojson").assign(max_km=float(cap_km))
    scratch = folder / "scratch"
    scratch.mkdir(exist_ok=True)
    layer.to_file(scratch / "part.shp")
    for part in scratch.iterdir():
        target = folder / name.replace(".shp", part.suffix).replace(".SHP", part.suffix.upper())
        content = gzip.compress(part.read_bytes(), mtime=0) if name.endswith(".gz") else part.read_bytes()
        if not target.exists() or target.read_bytes() != content:
            target.write_bytes(content)


@pytest.mark.parametrize("name", ["WARDS.SHP", "wards.shp.gz"])
def test_a_change_to_a_shapefiles_attributes_reaches_a_run_and_an_open_session(simulated_town, tmp_path, name):
    folder = simulated_town.workspace(tmp_path / "town", FILES, f'[city]\ndistricts = "{name}"\n', SCENARIO)
    write_districts(folder, name, cap_km=9)
    town = Workspace(folder)
    assert town.run().plans[0].length_km > 1.9
    session = town.session()
    assert town.last_run() and session.ask().plan.length_km > 1.9

    write_districts(folder, name, cap_km=0)
    assert town.last_run() is None
    assert session.ask().plan.length_km == town.run().plans[0].length_km == 0


def test_a_file_that_is_replaced_by_one_of_the_same_size_and_date_is_news(planned):
    town = Workspace(planned)
    town.run()
    costs = planned / "costs.csv"
    before = costs.stat()
    costs.write_text(costs.read_text().replace("900000", "100000"))
    os.utime(costs, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert town.last_run() is None


def test_a_street_file_that_is_replaced_while_it_is_built_is_read_again(simulated_town, tmp_path, monkeypatch):
    town = Workspace(simulated_town.workspace(tmp_path / "town"))
    larger = write_town(tmp_path / "larger.osm.pbf", size_km=1.8)
    build = streets.build_network

    def build_and_replace(*arguments, **more):
        network = build(*arguments, **more)
        shutil.copy(larger, town.settings.streets.file)
        return network

    monkeypatch.setattr(streets, "build_network", build_and_replace)
    town.run()
    assert town.query("FROM segments").height == build(town.settings.streets).segments.height
    assert town.query("FROM segments").height > simulated_town.network.segments.height


def test_each_answer_of_a_session_rests_on_one_version_of_the_inputs(planned):
    (planned / "never.csv").write_text("street\n")
    edit_settings(planned, "[city]", '[city]\nnever_build = "never.csv"')
    session = Workspace(planned).session()
    first = session.ask().projects[0]
    (planned / "never.csv").write_text("street\n" + "".join(f"{json.dumps(name)}\n" for name in first.streets))
    for options in ({"avoid_tight": True}, {}):
        assert set(session.ask(**options).plan.segment_ids).isdisjoint(first.segment_ids)


def test_the_warehouse_is_free_while_choice_sets_are_made(planned, monkeypatch):
    town = Workspace(planned)
    make = choice_sets.drawn_choice_sets
    turns = []

    def take_a_turn_first(*arguments):
        with FileLock(town.paths.lock).acquire(timeout=1):
            turns.append(1)
        return make(*arguments)

    monkeypatch.setattr(choice_sets, "drawn_choice_sets", take_a_turn_first)
    town.what_if(route_choice=True, eta=10, budget_km=0.2, phases=1)
    assert turns == [1]


@pytest.mark.parametrize(
    ("flags", "warns"),
    [(["--demand", "observed"], True), (["--source-weights.rides", 3], True), (["--budget-km", 1], False)],
)
def test_compare_warns_where_objectives_do_not_compare(planned, capsys, flags, warns):
    assert laneplan("plan", "-w", planned, *flags) == 0
    assert laneplan("compare", "-w", planned) == 0
    assert ("do not compare" in capsys.readouterr().out) == warns
