"""A simulated town whose trips along one street rise by 40% when its lane opens. Its counts there rise by 60%."""

import json
import shutil
from itertools import permutations

import numpy as np
import polars as pl
import pytest

from laneplan import InputError, Workspace
from laneplan.steps.presenting.reporting import published_plan
from laneplan.tasks.network.streets.opening_dates import OPENING
from laneplan.tasks.store.settings_file import load_settings
from support.streets import degrees, osm_xml, way
from support.workspaces import edit_settings, laneplan

STEPS = range(0, 1500, 300)
ROWS = range(0, 2400, 400)
LANE_Y = 800
MONTHS = [f"2022-{month:02}" for month in range(1, 9)]
SETTINGS = """
timezone = "UTC"
[streets]
file = "streets.osm"
lanes = "lanes.geojson"
opened_column = "InstallDat"
[[files]]
name = "rides"
paths = ["trips.csv"]
[city]
counters = "counts.csv"
counters_since = 2023
[report]
resamples = 0
[scenarios.default]
budget_km = 1.3
"""


def write_lanes(folder):
    """The second lies far from the streets, and the third has no date."""
    lines = {"4/20/2022": [(0, LANE_Y), (1200, LANE_Y)], "2021": [(9000, 0), (9000, 900)], "0": [(0, 0), (0, 400)]}
    features = [
        {
            "type": "Feature",
            "properties": {"facility": "Cycle Track" if "/" in opened else "Bike Lane", "InstallDat": opened},
            "geometry": {"type": "LineString", "coordinates": degrees(line).tolist()},
        }
        for opened, line in lines.items()
    ]
    (folder / "lanes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_trips(folder, rng):
    """Along each street, between ends that scatter as those of dockless bikes do."""
    parts = []
    for number, month in enumerate(MONTHS):
        for y in ROWS:
            usual = (40 + 3 * number) * (1.4 if y == LANE_Y and month > "2022-04" else 1)
            ends = np.repeat(list(permutations(STEPS[1:], 2)), rng.poisson(usual, 12), axis=0)
            start, end = (
                degrees(np.column_stack([x, np.full(len(x), y)]) + rng.normal(0, 5, (len(x), 2))) for x in ends.T
            )
            part = pl.DataFrame(np.hstack([start, end]), ["start_lon", "start_lat", "end_lon", "end_lat"])
            time = pl.lit(f"{month}-01").str.to_datetime() + pl.duration(
                minutes=pl.Series(rng.integers(0, 40_000, len(ends)))
            )
            parts.append(part.with_columns(started_at=time, ended_at=time + pl.duration(minutes=5)))
    pl.concat(parts).write_csv(folder / "trips.csv")


def write_counts(folder, rng):
    places = [(x, y) for y in ROWS for x in (450, 1050)] + [(9000, 200), (9000, 700)]
    rows = [
        (f"site {x} {y}", *degrees((x, y)), year, round(500 * rng.lognormal(0, 0.03) * (1.6 if is_open else 1)))
        for x, y in places
        for year in range(2018, 2024)
        for is_open in [(y == LANE_Y and year > 2022) or (x == 9000 and year > 2021)]
    ]
    pl.DataFrame(rows, ["site", "lon", "lat", "year", "per day"], orient="row").write_csv(folder / "counts.csv")


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("effects")
    streets = [way(*((x, y) for x in STEPS), highway="secondary", name=f"y{y}") for y in ROWS]
    streets += [way(*((x, y) for y in ROWS), name=f"x{x}") for x in STEPS]
    (folder / "streets.osm").write_text(osm_xml(streets))
    (folder / "laneplan.toml").write_text(SETTINGS)
    rng = np.random.default_rng(0)
    write_lanes(folder)
    write_trips(folder, rng)
    write_counts(folder, rng)
    Workspace(folder).run()
    return folder


@pytest.fixture
def town(measured, tmp_path):
    return Workspace(shutil.copytree(measured, tmp_path / "town"))


def row_of(town, evidence, facility="all"):
    return town.query("FROM lane_effects").filter(evidence=evidence, facility=facility).row(0, named=True)


def test_a_run_finds_both_effects_and_the_command_and_the_report_tell_them(measured, capsys):
    town = Workspace(measured)
    trips, counts = row_of(town, "trips"), row_of(town, "counts")
    assert 0.1 < trips["low"] < 0.4 < trips["high"] < 0.8
    assert 0.4 < counts["low"] < 0.6 < counts["high"] < 0.8
    assert row_of(town, "counts", "painted")["treated"] == 2  # Those beyond the street file.
    assert (counts["treated"], counts["forecast_treated"]) == (4, 2)
    # A protected lane takes 0.75 felt metres off each metre of stress 3, and the mean trip is 500 m long.
    assert trips["forecast"] == pytest.approx(0.21 * 0.75 * 0.5, rel=0.3)
    assert laneplan("effects", "-w", measured) == 0
    assert f"{trips['effect']:+.0%}" in capsys.readouterr().out
    assert f"{counts['effect']:+.0%}" in (measured / "report.html").read_text(encoding="utf-8")


def test_the_plan_keeps_the_response_that_it_was_made_with_and_the_citys_own_setting_prevails(town):
    def new_trips(plan):
        return plan.forecast().filter(part="plan")["new_trips"].item()

    plan = town.plan()
    response = plan.record.data.response
    assert 0.21 < response.trip_response < response.measured
    learned = new_trips(plan)

    edit_settings(town.paths.folder, '"InstallDat"', '""')
    assert "No lane has a date" in town.effects().notes[0]
    assert town.query("FROM lane_effects").is_empty()
    assert new_trips(plan) == learned
    assert laneplan("reproduce", "-w", town.paths.folder) == 0

    edit_settings(town.paths.folder, "[report]", "[appraisal]\ntrip_response = 0.21\n[report]")
    assert new_trips(plan) == pytest.approx(learned * 0.21 / response.trip_response, rel=0.01)


def test_an_older_plan_states_the_response_that_it_was_made_with(town):
    older = town.plan()
    edit_settings(town.paths.folder, '"InstallDat"', '""')
    edit_settings(town.paths.folder, "[report]", "[appraisal]\n[report]")
    town.effects()
    assert town.what_if(name="newer").record.data.response is None
    assumptions = published_plan(town.paths, load_settings(town.paths), older.record).assumptions
    assert assumptions.filter(setting="trip_response")["value"].item() == older.record.data.response.trip_response


def test_a_higher_threshold_hides_the_effect_on_trips_at_once(town):
    edit_settings(town.paths.folder, "[report]", "[privacy]\nmin_count = 900\n[report]")
    hidden = row_of(town, "trips")
    assert {value for value in hidden.values() if value is not None} == {"trips", "all", "hidden"}
    assert town.query("FROM lane_effect_periods")["evidence"].unique().to_list() == ["counts"]
    assert town.effects().table.equals(town.query("FROM lane_effects"))


def test_a_corridor_that_is_marked_as_built_is_a_dated_lane_until_that_is_undone(town, without_reports):
    folder = town.paths.folder
    plan = town.plan()
    ids = plan.segments().query("corridor == 1")["segment_id"].tolist()
    before = town.query("FROM segments")
    assert laneplan("built", 1, "--on", "2022-07-15", "-w", folder) == 0
    assert town.built() == {("default@1", 1): "2022-07-15"}
    assert town.last_run() is None

    [next_plan] = town.run().plans
    after = town.query("FROM segments")
    is_marked = pl.col("segment_id").is_in(ids)
    marked = after.filter(is_marked).select("facility", "stress", pl.col(OPENING).cast(pl.String))
    assert marked.unique().rows() == [("protected", 1, "2022-07-15", "2022-07-15")]
    assert after.filter(~is_marked).drop("network_id").equals(before.filter(~is_marked).drop("network_id"))
    assert not set(ids) & set(next_plan.segments()["segment_id"])
    assert row_of(town, "trips")["corridors"] == 2

    assert laneplan("built", 1, "--undo", "--plan", "default@1", "-w", folder) == 0
    assert town.effects().table.filter(evidence="trips", facility="all")["corridors"].item() == 1
    for corridor, day, cause in (
        (99, "2022-07-15", "no corridor 99"),
        (1, "15 July", "not a date"),
        (1, "2999-01-01", "yet to"),
    ):
        with pytest.raises(InputError, match=cause):
            town.mark_built(plan, corridor, day)
    with pytest.raises(InputError, match="not marked"):
        town.unmark_built(plan, 1)
    assert not town.paths.built.exists()


def test_counts_that_lie_only_on_lanes_beyond_the_street_file_do_not_stop_a_run(town, without_reports):
    path = town.paths.folder / "counts.csv"
    counts = pl.read_csv(path)
    is_beyond = pl.col("site").str.starts_with("site 9000")
    counts.with_columns(lon=pl.when(is_beyond).then("lon").otherwise(pl.col("lon") + 0.05)).write_csv(path)
    [plan] = town.run().plans
    assert plan.record.data.riders is None
    counted = row_of(town, "counts")
    assert counted["treated"] == 2 and counted["low"] < 0.6 < counted["high"]
