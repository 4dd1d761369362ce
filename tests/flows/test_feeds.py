"""The flows on MDS and GBFS feeds, served on loopback."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from laneplan.flows import monthly, polling
from laneplan.models.errors import InputError, TransientError
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.reading.loading import fetch_month, load_files
from laneplan.tasks.simulation.feeds import FORMATS, Faults, serve_feeds, write_gbfs, write_mds, write_rides
from laneplan.tasks.store.rides import month_rides, with_points
from laneplan.tasks.store.settings_file import load_settings
from laneplan.tasks.store.warehouse import reading
from support.workspaces import FILES, SCENARIO, START, ZONE, edit_settings, files_of, laneplan, query

pytestmark = pytest.mark.usefixtures("prefect_url", "without_reports")

TOKEN = "a-token-that-is-secret"
RUSH_HOUR = START.astimezone(UTC) + timedelta(hours=14)
SPAN = START - timedelta(days=40), START + timedelta(days=10)


def feed(server, version="1.2", name="operator"):
    place = f'name = "{name}"\nurl = "{server.url}"\nversion = "{version}"'
    return f'[[mds]]\n{place}\ntoken_env = "TOWN_TOKEN"\nretries = 0\n'


def hours_asked(server):
    return [request.query["end_time"] for request in server.requests if "end_time" in request.query]


def june_rides(folder):
    sql = "SELECT sum(rides) FROM ride_outcomes WHERE month = '2024-06' AND status <> 'rebalancing'"
    return query(folder, sql)[0][0]


@pytest.fixture(autouse=True)
def token(monkeypatch):
    monkeypatch.setenv("TOWN_TOKEN", TOKEN)


@pytest.mark.parametrize(
    "form", ["0.3", "0.4", "1.2", "2.0", *(name for name in FORMATS if name not in ("trips.csv", "pairs.csv"))]
)
def test_every_version_and_format_stores_the_same_rides(simulated_town, tmp_path, form):
    batch = simulated_town.month.batch
    folder = simulated_town.workspace(tmp_path / "town", '[[files]]\nname = "s"\npaths = "saved"\n')
    write_rides(batch, folder / "saved", form) if form in FORMATS else write_mds(
        batch, folder / "saved", form, hours_a_file=12
    )
    load_files(WorkspacePaths(folder), load_settings(WorkspacePaths(folder)))
    with reading(WorkspacePaths(folder)) as db:
        found = month_rides(db, ["s"], "2024-06", ZONE)
        rides = with_points(db, found.rides.filter(pl.col("excluded").is_null()), found.pieces)
    assert rides.rides.height == simulated_town.served("2024-06")
    june = batch.trips.filter(
        pl.col("excluded").is_null(), pl.col("started_at").dt.convert_time_zone(ZONE).dt.month() == 6
    )
    assert sorted(rides.rides["started_at"]) == sorted(june["started_at"])
    true_points = batch.points.join(june, on="trip_id", how="semi").select("time", pl.col("lon", "lat").round(5))
    assert (
        true_points.join(
            rides.points.with_columns(pl.col("lon", "lat").round(5)), on=true_points.columns, how="anti"
        ).height
        < 20
    )


@pytest.mark.usefixtures("without_prefect")
def test_a_pending_hour_is_a_gap_until_it_arrives_and_only_it_is_fetched_again(simulated_town, tmp_path, capsys):
    with serve_feeds(
        simulated_town.month.batch, "2.0", token=TOKEN, faults=Faults(pending=[RUSH_HOUR]), span=SPAN
    ) as server:
        folder = simulated_town.workspace(tmp_path / "town", feed(server, "2.0"), SCENARIO)
        assert laneplan("run", "-w", folder, "--month", "2024-06") == 0
        assert laneplan("status", "-w", folder) == 0
        first = capsys.readouterr()
        assert f"pending: 1 h of trips from {RUSH_HOUR:%Y-%m-%d %H}:00 UTC" in first.out
        assert query(folder, "SELECT complete, days < 30 FROM months") == [(False, True)]

        server.faults, server.requests[:] = Faults(), []
        assert laneplan("run", "-w", folder, "--month", "2024-06") == 0
    assert hours_asked(server) == [f"{RUSH_HOUR:%Y-%m-%dT%H}"]
    assert june_rides(folder) == simulated_town.served("2024-06")
    [(complete, days, basis, observed, corrected)] = query(
        folder, "SELECT complete, days, stock_basis, observed_per_day, corrected_per_day FROM months"
    )
    assert (complete, days, basis) == (True, 30, ["events"])
    assert corrected > observed * 1.05
    assert TOKEN not in first.out + first.err
    assert not any(TOKEN.encode() in content for content in files_of(folder).values())


def test_late_and_corrected_records_replace_earlier_ones(simulated_town, tmp_path, capsys):
    ids = simulated_town.month.batch.trips["trip_id"]
    with serve_feeds(
        simulated_town.month.batch, "1.2", token=TOKEN, faults=Faults(late=list(ids[:3]), uncorrected=list(ids[3:5]))
    ) as server:
        folder = simulated_town.workspace(tmp_path / "town", feed(server), SCENARIO)
        assert laneplan("run", "-w", folder, "--month", "2024-06") == 0
        assert june_rides(folder) == simulated_town.served("2024-06") - 3
        server.faults = Faults()
        assert laneplan("run", "-w", folder, "--month", "2024-06", "--refetch") == 0
    assert "Matching 2024-06: 5 rides" in capsys.readouterr().err
    assert june_rides(folder) == simulated_town.served("2024-06")


def test_an_hour_that_was_young_when_fetched_is_read_once_more(simulated_town, tmp_path):
    age_hours = (datetime.now(UTC) - RUSH_HOUR).total_seconds() // 3600
    with serve_feeds(simulated_town.month.batch, "1.2", token=TOKEN, span=SPAN) as server:
        folder = simulated_town.workspace(tmp_path / "town", feed(server))
        workspace, asked = WorkspacePaths(folder), []
        for young in (age_hours, 1, 1):
            settings = load_settings(workspace)
            patience = settings.operations.model_copy(update={"reread_hours": young})
            server.requests.clear()
            fetch_month(workspace, settings.model_copy(update={"operations": patience}), "2024-06")
            asked.append(hours_asked(server))
    assert min(asked[1]) == f"{RUSH_HOUR + timedelta(hours=1):%Y-%m-%dT%H}"
    assert asked[2] == []


def test_an_unattended_run_retries_pending_hours_then_publishes_and_fails_with_the_cause(simulated_town, tmp_path):
    patience = "[operations]\nretries = 2\nretry_minutes = 0\n"
    with serve_feeds(
        simulated_town.month.batch, "2.0", token=TOKEN, faults=Faults(pending=[RUSH_HOUR]), span=SPAN
    ) as server:
        folder = simulated_town.workspace(tmp_path / "town", feed(server, "2.0"), SCENARIO, patience)
        state = monthly.monthly(str(folder), "2024-06", return_state=True)
    assert hours_asked(server).count(f"{RUSH_HOUR:%Y-%m-%dT%H}") == 3
    assert state.is_failed()
    assert isinstance(state.result(raise_on_failure=False), TransientError)
    assert "still pending" in state.message
    assert query(folder, "SELECT complete FROM months") == [(False,)]


def test_a_wrong_token_is_not_retried_and_does_not_hold_back_another_operator(simulated_town, tmp_path):
    batch, patience = simulated_town.month.batch, "[operations]\nretries = 5\nretry_minutes = 0\n"
    with serve_feeds(batch, "1.2", token="another") as locked, serve_feeds(batch, "1.2", token=TOKEN) as working:
        folder = simulated_town.workspace(tmp_path / "town", feed(locked, name="locked"), feed(working), patience)
        edit_settings(folder, "retries = 0", "retries = 0\nhours_in_flight = 1")
        with pytest.raises(InputError, match="locked"):
            monthly.backfill(str(folder), "2024-06", "2024-06")
    assert len(locked.requests) <= 4
    assert june_rides(folder) == simulated_town.served("2024-06")
    assert query(folder, "SELECT complete FROM months") == [(False,)]


@pytest.mark.usefixtures("without_prefect")
def test_two_operators_add_up(simulated_town, tmp_path, finished_run):
    batch = simulated_town.month.batch
    folder = simulated_town.workspace(tmp_path / "town", *(f'[[files]]\nname = "{n}"\npaths = "{n}"\n' for n in "ab"))
    for name, trips in zip("ab", (batch.trips[::2], batch.trips[1::2]), strict=True):
        write_rides(
            replace(batch, trips=trips, points=batch.points.join(trips, on="trip_id", how="semi")), folder / name, "csv"
        )
    assert laneplan("run", "-w", folder) == 0
    assert query(folder, "FROM segment_demand") == query(finished_run, "FROM segment_demand")


@pytest.mark.usefixtures("without_prefect")
def test_polled_and_saved_snapshots_correct_demand_alike(simulated_town, tmp_path):
    batch, times = simulated_town.month.batch, [RUSH_HOUR + timedelta(minutes=30 * step) for step in range(8)]
    saved = simulated_town.workspace(tmp_path / "saved", FILES)
    write_gbfs(batch, saved / "rides" / "gbfs", times)
    with serve_feeds(batch) as server:
        polled = simulated_town.workspace(
            tmp_path / "polled", FILES, f'[[gbfs]]\nname = "g"\nurl = "{server.gbfs_url}"\n'
        )
        for server.now in times:
            assert polling.poll(str(polled)) >= 1
        assert laneplan("poll", "-w", polled) == 0
    for folder in (saved, polled):
        assert laneplan("run", "-w", folder) == 0
    sql = "SELECT stock_basis, corrected_per_day / observed_per_day FROM months"
    assert query(saved, sql) == query(polled, sql)
    (june_basis, june_factor), july = query(polled, sql)
    assert (june_basis, july) == (["snapshots"], ([], 1.0))
    assert june_factor > 1


@pytest.mark.long
@pytest.mark.usefixtures("without_prefect")
def test_oslos_saved_snapshots_are_imported_before_there_are_rides(shared, tmp_path, capsys):
    oslo = shared / "data" / "oslo"
    files = "--rides", oslo / "station_status", oslo / "station_information.csv"
    assert laneplan("init", tmp_path, "--streets", oslo / "streets.graphml.gz", *files) == 0
    assert laneplan("run", "-w", tmp_path) == laneplan("status", "-w", tmp_path) == 0
    said = capsys.readouterr().out
    assert "There are no rides yet" in said
    assert "955 snapshots" in said and "missed snapshots" in said
