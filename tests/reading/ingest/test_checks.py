"""What `init`, `doctor` and `status` say of files, how little they read, and what an upgrade does with old files."""

import gzip
import json

import polars as pl
import pytest

from laneplan.models.delivery import Batch, Delivery
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.presenting.status import describe_sources
from laneplan.steps.reading.loading import load_files
from laneplan.steps.reading.source_checks import describe_files, first_deliveries
from laneplan.tasks.reading.ingest import read_beginnings
from laneplan.tasks.reading.ingest.ride_files import archives
from laneplan.tasks.simulation.feeds import write_mds, write_rides
from laneplan.tasks.store.deliveries import save_deliveries
from laneplan.tasks.store.rides import month_rides
from laneplan.tasks.store.warehouse import reading, writing
from support.feeds import batch_of, saved, small_fleet
from support.operators import AREA, LAYOUTS, station_table, table


@pytest.fixture
def town(tmp_path):
    files = [{"name": "s", "paths": [tmp_path / "rides"]}]
    settings = Settings.model_validate({"timezone": "Europe/Madrid", "streets": {"file": "a.pbf"}, "files": files})
    return WorkspacePaths(tmp_path), settings


def forbid_whole_files(monkeypatch):
    for name in ("_content", "_digest"):
        monkeypatch.setattr(archives, name, lambda *file: pytest.fail(f"{file} was read whole"))


def test_a_source_is_described_alike_before_and_after_loading_and_then_not_opened(tmp_path, town, monkeypatch):
    of_trips, of_stations = LAYOUTS["Tembici"]
    saved(tmp_path, table(of_trips), "rides/viagens.csv")
    saved(tmp_path, station_table(of_stations), "rides/estacoes.csv")
    [before] = describe_files(*town, AREA)
    said = " ".join(before.split())
    for words in ('start_date = "DataRetirada"', "the day comes first", "local, in Europe/Madrid", "Durations: in"):
        assert words in said
    assert "A ride on Thursday 13 June 2024 at 21:07, of 19 minutes, from station 103" in said
    load_files(*town)
    monkeypatch.setattr(archives, "Member", None)
    assert describe_files(*town, AREA) == [before]
    assert list(first_deliveries(*town, town[1].files[0])) == []
    load_files(*town)


@pytest.mark.parametrize("form", ["csv", "gpx", "lines.geojson", "parquet", "mds", "csv.gz"])
def test_only_the_beginning_of_a_large_file_is_read(tmp_path, town, monkeypatch, form):
    fleet = small_fleet(300, 200, hours=1)
    if form == "mds":
        write_mds(Batch(fleet.trips, fleet.points), tmp_path / "rides", "1.2", hours_a_file=48)
    else:
        file = write_rides(fleet, tmp_path / "rides", form.removesuffix(".gz"))
        if form.endswith(".gz"):
            file.write_bytes(gzip.compress(file.read_bytes(), 1))
    forbid_whole_files(monkeypatch)
    deliveries = first_deliveries(*town, town[1].files[0])
    assert 1000 < next(d for d in deliveries if d.batch.points.height).batch.points.height < 20_000


def test_dates_that_only_later_rows_settle_are_no_fault_of_the_beginning(tmp_path, town):
    rows = [f"6/{day}/2024 08:00,40.41,-3.7,40.42,-3.7\n" for day in [1] * 20_000 + [13]]
    saved(tmp_path, "start_time,start_lat,start_lon,end_lat,end_lon\n" + "".join(rows), "rides/a.csv")
    [(delivery, has_more)] = read_beginnings(town[1].files[0], "UTC", tmp_path, ["rides/a.csv"])
    assert has_more and "do not show whether day or month comes first" in delivery.reading


def test_status_has_one_line_for_equal_faults(tmp_path, town):
    for number in range(30):
        saved(tmp_path, "trip_id,time,lat,lon\n" + "\n" * number + "a,soon,59.9,10.7\n", f"rides/{number}.csv")
    saved(tmp_path, json.dumps({"error": "no"}), "rides/other.json")
    load_files(*town)
    faults = [line for line in describe_sources(*town).splitlines() if "set aside" in line]
    assert len(faults) == 2
    assert "and 27 more" in faults[0]


def test_files_that_an_earlier_release_misread_are_read_again_and_their_copies_do_not_count_twice(tmp_path, town):
    """Earlier deliveries have no `reading`. One is a copy with wrong dates, one a renamed file with other ids."""
    trips = batch_of(saved(tmp_path, table(LAYOUTS["MVG Rad"][0]), "rides/a.csv"), "Europe/Madrid").trips
    other_ids = trips.with_columns(trip_id="old " + pl.col("trip_id"))
    wrong_days = other_ids.with_columns(pl.col("started_at", "ended_at").dt.offset_by("5d"))
    only_old = wrong_days.head(1).with_columns(pl.col("started_at", "ended_at").dt.offset_by("5d"))
    earlier = [
        Delivery("rides/a.csv", "loaded", "same", batch=Batch(wrong_days)),
        Delivery("rides/copy.csv", "loaded", "same", batch=Batch(wrong_days)),
        Delivery("rides/renamed.csv", "loaded", "another", batch=Batch(pl.concat([other_ids, only_old]))),
    ]
    with writing(town[0]) as db:
        save_deliveries(db, "s", earlier)
    load_files(*town)
    with reading(town[0]) as db:
        rides = month_rides(db, ["s"], "2024-06", "UTC").rides
    assert sorted(rides["started_at"]) == sorted([*trips["started_at"], *only_old["started_at"]])
