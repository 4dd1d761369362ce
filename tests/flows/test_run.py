"""`laneplan run` on files."""

import gzip
import json
import shutil

import polars as pl
import pytest

from laneplan.tasks.reading.ingest.ride_files import archives
from laneplan.tasks.simulation.town import write_town
from support.workspaces import CITY, FILES, SCENARIO, edit_settings, files_of, laneplan, query, tables, write_settings

pytestmark = pytest.mark.usefixtures("prefect_url")


def run(folder, capsys, *flags):
    capsys.readouterr()
    assert laneplan("run", "-w", folder, *flags) == 0
    return capsys.readouterr()


def stages(output):
    return {word for word in ("Matching", "Demand", "Analysing", "Report:") if word in output.err}


def swap_columns(file):
    frame = pl.read_csv(file)
    lon, lat = (next(name for name in frame.columns if name.startswith(axis)) for axis in ("lon", "lat"))
    frame.rename({lon: lat, lat: lon}).write_csv(file)


def test_every_ride_has_one_outcome_and_demand_is_near_the_truth(finished_run, simulated_town):
    counts = dict(query(finished_run, "SELECT month, sum(rides) FROM ride_outcomes GROUP BY month"))
    assert counts == {month: simulated_town.served(month) for month in ("2024-06", "2024-07")}
    truth = simulated_town.month.wanted.filter("served").explode("segment_ids")["segment_ids"].value_counts()
    sql = "SELECT segment_id, sum(rides) FROM demand_segments JOIN months USING (demand_id) GROUP BY ALL"
    found = dict(query(finished_run, sql, "warehouse.duckdb"))
    wrong = sum(abs(found.get(segment, 0) - count) for segment, count in truth.iter_rows())
    assert wrong / truth["count"].sum() < 0.15


def test_a_plan_keeps_its_budget_and_its_tables_agree(finished_run):
    [(length_km, cost, objective, bound, metadata)] = query(
        finished_run, "SELECT length_km, cost, objective, upper_bound, metadata FROM plans"
    )
    assert 1.9 < length_km <= 2
    assert objective <= bound <= objective * 1.01
    for table in ("plan_streets", "plan_corridors"):
        assert query(finished_run, f"SELECT sum(length_m) / 1000, sum(cost) FROM {table}")[0] == pytest.approx(
            (length_km, cost)
        )
    assert query(finished_run, "SELECT sum(length_km), sum(cost) FROM plan_districts")[0] == pytest.approx(
        (length_km, cost)
    )
    assert query(finished_run, "SELECT sum(length_m) FROM plan_streets WHERE phase = 1")[0][0] <= 1000
    built_on = query(finished_run, "SELECT DISTINCT kind, facility FROM plan_segments JOIN segments USING (segment_id)")
    assert set(built_on) <= {("street", "none"), ("street", "shared")}
    assert json.loads(metadata)["data"]["street_file"] == "town.osm.pbf"


@pytest.mark.usefixtures("without_prefect")
def test_a_second_run_does_nothing_twice(planned, capsys):
    before = files_of(planned)
    output = run(planned, capsys)
    assert not stages(output)
    assert "Plan default@1" in output.out
    assert "Demand is uncorrected" in output.out
    assert {file.name for file, content in files_of(planned).items() if content != before[file]} <= {".last-run"}


@pytest.mark.parametrize(
    ("setting", "redone", "plans"),
    [
        ("[privacy]\nmin_count = 5\n", {"Report:"}, 1),
        ("min_project_m = 300\n", {"Analysing", "Report:"}, 2),
        ("[demand]\ninfer_stock = true\n", {"Demand", "Analysing", "Report:"}, 2),
        ("[matching]\nmin_duration_s = 200\n", {"Matching", "Demand", "Analysing", "Report:"}, 2),
    ],
)
@pytest.mark.usefixtures("without_prefect")
def test_a_changed_setting_redoes_only_what_depends_on_it(planned, capsys, setting, redone, plans):
    write_settings(planned, FILES, CITY, SCENARIO, setting)
    assert stages(run(planned, capsys)) == redone
    assert query(planned, "SELECT count(*) FROM plans") == [(plans,)]


@pytest.mark.usefixtures("without_prefect", "without_reports")
def test_a_new_month_rolls_the_window_and_the_old_plan_can_still_be_reproduced(simulated_town, tmp_path, capsys):
    folder = simulated_town.workspace(tmp_path / "town", FILES, SCENARIO, "window_months = 1\n")
    july = [file.rename(tmp_path / file.name) for file in sorted((folder / "rides").glob("2024-07*"))]
    run(folder, capsys)
    first = query(folder, "FROM plan_streets")
    for file in july:
        shutil.copy(file, folder / "rides")
    output = run(folder, capsys)
    assert "Matching 2024-06" not in output.err
    assert "Since version 1:" in output.out
    assert query(folder, "SELECT version, months FROM plans") == [(1, ["2024-06"]), (2, ["2024-07"])]

    write_town(folder / "town.osm.pbf", seed=1, size_km=1.4)
    run(folder, capsys)
    assert query(folder, "SELECT count(DISTINCT network_id) FROM all_segments") == [(2,)]
    assert sorted(query(folder, "FROM plan_streets WHERE plan_id = 1")) == sorted(first)
    assert laneplan("reproduce", "default@1", "-w", folder) == 0
    assert laneplan("report", "default@1", "-w", folder) == 0


@pytest.mark.usefixtures("without_reports")
def test_an_old_file_is_not_opened_again_and_a_touched_one_is_not_loaded_again(planned, capsys, monkeypatch):
    opened, digest = [], archives._digest
    monkeypatch.setattr(archives, "_digest", lambda file: opened.append(file.name) or digest(file))
    (planned / "rides" / "2024-07-01.csv").touch()
    assert "nothing new" in run(planned, capsys).err
    assert opened == ["2024-07-01.csv"]


@pytest.mark.usefixtures("without_prefect", "without_reports")
def test_months_of_different_length_combine_by_their_days(simulated_town, tmp_path, capsys):
    folder = simulated_town.workspace(tmp_path / "town")
    (folder / "rides" / "2024-07-02.csv").unlink()
    run(folder, capsys)
    assert query(folder, "SELECT days, complete FROM months") == [(2, False), (1, False)]
    in_both = "SELECT segment_id, sum(rides) AS rides FROM segment_demand GROUP BY ALL HAVING count(*) = 2"
    sql = f"SELECT max(abs(observed_per_day * 3 / rides - 1)) FROM plan_flows JOIN ({in_both}) USING (segment_id)"
    assert query(folder, sql)[0][0] < 0.05  # Flows are published to two digits.


@pytest.mark.parametrize("fault", ["page", "truncated", "swapped"])
@pytest.mark.usefixtures("without_prefect")
def test_one_broken_file_is_set_aside_by_name_until_it_is_taken_away(planned, without_reports, capsys, fault):
    good = (planned / "rides" / "2024-07-01.csv").read_bytes()
    broken = planned / "rides" / ("2024-07-03.csv" + ".gz" * (fault == "truncated"))
    broken.write_bytes({"page": b"<html>502</html>", "truncated": gzip.compress(good)[:900], "swapped": good}[fault])
    if fault == "swapped":
        swap_columns(broken)
    outcomes = query(planned, "FROM ride_outcomes")
    assert f"{broken.name} was set aside" in run(planned, capsys).out
    assert query(planned, "SELECT month FROM months WHERE gaps::VARCHAR LIKE '%set aside%'") == [("2024-07",)]
    assert query(planned, "FROM ride_outcomes") == outcomes
    assert laneplan("status", "-w", planned) == 0
    assert f"set aside: rides/{broken.name}" in capsys.readouterr().out
    broken.unlink()
    assert "set aside" not in run(planned, capsys).out


@pytest.mark.usefixtures("without_prefect", "without_reports")
def test_a_ride_without_a_readable_row_still_has_an_outcome(planned, capsys):
    file = planned / "rides" / "2024-07-01.csv"
    elsewhere = pl.read_csv(planned / "rides" / "2024-07-02.csv").head(1).with_columns(time=pl.lit("-"))
    pl.concat([pl.read_csv(file), elsewhere, elsewhere.with_columns(trip_id=pl.lit("lost"))]).write_csv(file)
    assert "2 rows could not be used" in run(planned, capsys).out
    assert query(planned, "FROM ride_outcomes WHERE status = 'unusable'") == [("2024-07", "unusable", 1)]


@pytest.mark.parametrize(("month", "rides"), [("2026-01", 1), ("2094-07", 30)])
@pytest.mark.usefixtures("without_prefect", "without_reports")
def test_stray_rides_in_another_year_do_not_move_the_window(planned, capsys, month, rides):
    points = pl.read_csv(planned / "rides" / "2024-07-01.csv")
    stray = points.filter(pl.col("trip_id").rank("dense") <= rides).write_csv()
    (planned / "rides" / "stray.csv").write_text(stray.replace("2024-07", month))
    run(planned, capsys)
    assert query(planned, "SELECT month FROM months") == [("2024-06",), ("2024-07",), (month,)]
    assert query(planned, "SELECT months FROM plans") == [(["2024-06", "2024-07"],)]


BAD_INPUT = {
    "no such file": lambda folder: (folder / "town.osm.pbf").unlink(),
    "no such file or folder": lambda folder: shutil.rmtree(folder / "rides"),
    "do not cover the rides": lambda folder: write_town(folder / "town.osm.pbf", size_km=0.6, centre=(10, 50)),
    "unknown setting": lambda folder: edit_settings(folder, "phases", "phase"),
    "-2 is not allowed": lambda folder: edit_settings(folder, "budget_km = 2", "budget_km = -2"),
    "there is no street named": lambda folder: edit_settings(folder, "phases = 2", 'must_build = ["Nowhere"]'),
}
BAD_AT_FIRST = {
    "are swapped": lambda folder: [swap_columns(file) for file in (folder / "rides").iterdir()],
    "web page": lambda folder: [file.write_text("<html>502</html>") for file in (folder / "rides").iterdir()],
}


@pytest.mark.parametrize(
    ("message", "has_run"), [(m, r) for m in BAD_INPUT for r in (False, True)] + [(m, False) for m in BAD_AT_FIRST]
)
def test_bad_input_ends_with_code_2_and_leaves_the_workspace_as_it_was(
    simulated_town, planned, capsys, message, has_run
):
    folder = planned if has_run else simulated_town.workspace(planned.with_name("new"))
    (BAD_INPUT | BAD_AT_FIRST)[message](folder)
    before = files_of(folder)
    assert laneplan("run", "-w", folder) == 2
    assert message in capsys.readouterr().err
    assert files_of(folder) == before


def test_a_month_without_rides_names_those_that_have_some(planned, capsys):
    assert laneplan("run", "-w", planned, "--month", "2020-01") == 2
    assert "There are rides from 2024-06 to 2024-07" in capsys.readouterr().err


@pytest.mark.usefixtures("without_prefect")
def test_erasing_points_keeps_what_planning_needs(planned, capsys):
    write_settings(planned, FILES, CITY, SCENARIO, "[demand]\ninfer_stock = true\n")
    run(planned, capsys)
    before, size = tables(planned), (planned / "warehouse.duckdb").stat().st_size
    edit_settings(planned, "[demand]", "[privacy]\nkeep_points_days = 30\n[demand]")
    assert not stages(run(planned, capsys))
    assert query(planned, "FROM traces WHERE lon IS NOT NULL OR time IS NOT NULL", "warehouse.duckdb") == []
    assert query(planned, "SELECT count(DISTINCT start_lon) FROM traces", "warehouse.duckdb")[0][0] < 80
    assert (planned / "warehouse.duckdb").stat().st_size < size
    assert tables(planned) == before

    edit_settings(planned, "[demand]", "[matching]\nnoise_m = 12\n[demand]")
    output = run(planned, capsys)
    assert "Matching" not in output.err
    assert "keep their earlier routes" in output.out
    assert tables(planned)["segment_demand"] == before["segment_demand"]


@pytest.mark.usefixtures("without_prefect")
def test_station_pairs_without_dates_are_routed_and_marked_as_inferred(simulated_town, tmp_path, capsys):
    folder = simulated_town.workspace(tmp_path / "town", '[[files]]\nname = "p"\npaths = "p.csv"\ndays = 4\n', SCENARIO)
    pairs = simulated_town.month.wanted.group_by("start_lon", "start_lat", "end_lon", "end_lat").len("trips")
    pairs.write_csv(folder / "p.csv")
    run(folder, capsys)
    total = simulated_town.month.wanted.height
    assert query(folder, "FROM ride_outcomes") == [("undated", "inferred", total)]
    assert query(folder, "SELECT observed_per_day FROM months") == [(total / 4,)]
    assert query(folder, "SELECT bool_and(inferred_rides = rides) FROM segment_demand") == [(True,)]
    assert "are inferred from their start and end" in (folder / "report.html").read_text(encoding="utf-8")
