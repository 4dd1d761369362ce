"""A small simulated town, and workspaces on it."""

import shutil
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import polars as pl

from laneplan.cli.main import main
from laneplan.models.network import Network
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.simulation.city_files import write_city_files
from laneplan.tasks.simulation.feeds import write_rides
from laneplan.tasks.simulation.month import SimulatedMonth, simulate_month
from laneplan.tasks.simulation.town import write_town

ZONE = "Europe/Lisbon"
START = datetime(2024, 6, 29, tzinfo=ZoneInfo(ZONE))  # Two days of June and two of July.
FILES = '[[files]]\nname = "rides"\npaths = ["rides"]\n'
CITY = '[city]\ncurrency = "€"\ncosts = "costs.csv"\ndistricts = "districts.geojson"\ncollisions = "collisions.csv"\n'
SCENARIO = "[scenarios.default]\nbudget_km = 2\nphases = 2\n"
APPRAISED = f"[appraisal]\nexchange_rate = 1.2\n{CITY}bike_share_part = 0.02\n"
FOR_VALUE = (
    f'{SCENARIO}maximise = "value"\nroute_choice = true\ncrossings = true\ncalming = true\ncomfortable_stress = 1\n'
)


@dataclass(frozen=True)
class Town:
    folder: Path
    network: Network
    month: SimulatedMonth

    def workspace(self, folder, *parts):
        """A new workspace with the town's files. `parts` are tables of its settings."""
        shutil.copytree(self.folder, folder)
        write_settings(folder, *(parts or (FILES, SCENARIO)))
        return folder

    def served(self, month):
        local = pl.col("started_at").dt.convert_time_zone(ZONE).dt.strftime("%Y-%m")
        return self.month.wanted.filter("served", local == month).height


def make_town(folder):
    network = build_network(StreetSettings(file=write_town(folder / "town.osm.pbf", size_km=1.4)))
    month = simulate_month(network, START, 4, rides_per_day=160, bikes=70, spots=25, interval_s=20)
    write_city_files(network, folder)
    day = pl.col("started_at").dt.convert_time_zone(ZONE).dt.date()
    (folder / "rides").mkdir()
    for (date,), trips in month.batch.trips.group_by(day):
        batch = replace(month.batch, trips=trips, points=month.batch.points.join(trips, on="trip_id", how="semi"))
        write_rides(batch, folder, "csv").rename(folder / "rides" / f"{date}.csv")
    return Town(folder, network, month)


def write_settings(folder, *parts):
    head = f'timezone = "{ZONE}"\n[streets]\nfile = "town.osm.pbf"\n[report]\nresamples = 2\n'
    (folder / "laneplan.toml").write_text(head + "".join(parts), encoding="utf-8")


def edit_settings(folder, old, new):
    file = folder / "laneplan.toml"
    assert old in file.read_text(encoding="utf-8")
    file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def laneplan(*arguments):
    return main([str(argument) for argument in arguments])


def query(folder, sql, file="results.duckdb"):
    with duckdb.connect(folder / file, read_only=True) as db:
        return db.sql(sql).fetchall()


def a_crossing(workspace):
    """The id and the name of a crossing on a busy street."""
    sql = """SELECT crossing_id, crossings.name FROM crossings JOIN street_demand ON street_demand.name = side_street
             GROUP BY ALL ORDER BY sum(corrected_per_day) DESC NULLS LAST, crossing_id LIMIT 1"""
    return workspace.query(sql).row(0)


def tables(folder, file="results.duckdb"):
    """Every table's rows, without what depends on the clock."""
    clocked = "('created_at', 'metadata', 'record')"
    with duckdb.connect(folder / file, read_only=True) as db:
        names = [name for (name,) in db.sql("SELECT table_name FROM duckdb_tables()").fetchall() if name != "about"]
        sql = "SELECT COLUMNS(lambda c: c NOT IN {})::VARCHAR FROM {} ORDER BY ALL"
        return {name: db.sql(sql.format(clocked, name)).fetchall() for name in names}


def files_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
