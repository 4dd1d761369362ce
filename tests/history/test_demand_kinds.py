"""Rides, a census of all cyclists and potential trips stay apart."""

import shutil

import pytest

from laneplan import Workspace
from support.workspaces import FILES, SCENARIO, write_settings

pytestmark = pytest.mark.usefixtures("without_reports")

ZONES = '[[zones]]\nname = "{}"\ntrips = "census.csv"\nareas = "districts.geojson"\ndemand = "{}"\n'
CENSUS = ZONES.format("census", "cyclists")
POTENTIAL = ZONES.format("dutch", "go-dutch")
SHARE = "[city]\nbike_share_part = 0.05\n[appraisal]\n[privacy]\nmin_count = 1\n"


@pytest.fixture(scope="module")
def rides_alone(simulated_town, tmp_path_factory):
    folder = simulated_town.workspace(tmp_path_factory.mktemp("kinds") / "town", FILES, SHARE, SCENARIO)
    (folder / "census.csv").write_text("origin,destination,all,bicycle\nSouthwest,Northeast,9000,600\n")
    town = Workspace(folder)
    town.run()
    return town


def with_sources(town, tmp_path, *parts):
    folder = shutil.copytree(town.paths.folder, tmp_path / "town")
    write_settings(folder, *parts)
    Workspace(folder).run()
    return Workspace(folder)


def test_the_share_of_bike_share_multiplies_no_census(rides_alone, tmp_path):
    town = with_sources(rides_alone, tmp_path, FILES, CENSUS, SHARE, SCENARIO, "source_weights = { census = 0 }\n")
    assert town.query("FROM street_riders").equals(rides_alone.query("FROM street_riders"))
    # The census has the cyclist fitted to the traces, and the forecast then follows that cyclist.
    sql = "SELECT benefit_cost_ratio FROM latest_plans"
    assert town.query(sql).item() == pytest.approx(rides_alone.query(sql).item(), rel=0.3)
    apart = town.query("SELECT DISTINCT month, census_per_day IS NOT DISTINCT FROM rides FROM segment_demand")
    assert dict(apart.rows()) == {"2024-06": False, "2024-07": False, "undated": True}


def test_a_census_alone_is_all_cyclists_as_it_stands(rides_alone, tmp_path):
    town = with_sources(rides_alone, tmp_path, CENSUS, SHARE, SCENARIO)
    streets = town.query("FROM street_demand WHERE corrected_per_day > 0")
    assert streets["all_riders_per_day"].to_list() == pytest.approx(streets["corrected_per_day"].to_list(), abs=0.06)


def test_potential_trips_change_no_figure_about_todays_riding(rides_alone, tmp_path):
    town = with_sources(rides_alone, tmp_path, FILES, POTENTIAL, SHARE, SCENARIO)
    before = rides_alone.plan().record.result.measures_before
    assert town.plan().benefit > 2 * rides_alone.plan().benefit
    assert dict(town.plan().record.result.measures_before) == pytest.approx(dict(before))
    assert town.session().ask().today == rides_alone.session().ask().today

    town.plan().write_report()
    [curve_today] = town.query("SELECT coverage FROM plan_curve JOIN latest_plans USING (plan_id) LIMIT 1")["coverage"]
    assert curve_today == pytest.approx(before.distance_coverage_ratio, abs=0.002)
    choosing = town.what_if(route_choice=True, budget_km=0.3, phases=1, gap=0.05)
    flows = town.query("FROM plan_flows WHERE plan_id = $id AND corrected_per_day > 10", id=choosing.id)
    assert flows["before_per_day"].sum() == pytest.approx(flows["corrected_per_day"].sum(), rel=0.05)
