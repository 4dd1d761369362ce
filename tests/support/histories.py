"""What can happen to a workspace over the months, and what of its results must not depend on that."""

import itertools
import multiprocessing
import os
import shutil
import signal

import duckdb
import polars as pl

from laneplan import Workspace
from laneplan.tasks.store.database import Database
from support.workspaces import ZONE

SETTINGS = """\
timezone = "{timezone}"
[streets]
file = "town.osm.pbf"
join_divided = {join_divided}
[[files]]
name = "rides"
paths = ["rides"]
{second_source}
{zones}
[routing]
turn_m = {turn_m}
learn = {learn}
[matching]
min_span_m = {min_span_m}
[demand]
infer_stock = {infer_stock}
[city]
costs = "costs.csv"
districts = "districts.geojson"
{all_cyclists}
[privacy]
min_count = {min_count}
[appraisal]
[report]
resamples = 0
[scenarios.default]
budget_km = {budget_km}
window_months = {window_months}
facility = "{facility}"
"""
DRAWN_ROUTES = {
    "timezone": [ZONE, "Asia/Tokyo"],
    "join_divided": ["true", "false"],
    "second_source": ["", '[[files]]\nname = "more"\npaths = ["more.csv"]'],
    "zones": ["", '[[zones]]\nname = "census"\ntrips = "census.csv"\nareas = "districts.geojson"'],
    "turn_m": [50, 400],
    "learn": ["true", "false"],
    "min_span_m": [150, 600],
    "infer_stock": ["false", "true"],
    "all_cyclists": ["bike_share_part = 0.05", 'counters = "counters.csv"', ""],
    "budget_km": [1, 1.5],
    "window_months": [12, 1],
    "facility": ["by-stress", "protected"],
}


class History:
    """A workspace, and a folder with the inputs that a fresh one would be given."""

    def __init__(self, town, folder):
        self.folder = shutil.copytree(town.folder, folder / "lived")
        self.values = {name: choices[0] for name, choices in DRAWN_ROUTES.items()} | {"min_count": 5}
        self.files = {}
        self.gone = {}
        self.waiting = {path.name: pl.read_csv(path, infer_schema=False) for path in (self.folder / "rides").iterdir()}
        shutil.rmtree(self.folder / "rides")
        (self.folder / "rides").mkdir()
        trips = town.month.batch.trips.select("trip_id", "started_at", "ended_at", pl.col("^(start|end)_l(on|at)$"))
        for number, part in enumerate(trips.iter_slices(trips.height // 3 + 1)):
            earlier = (pl.col(time).dt.offset_by(f"-{40 + 30 * number}d") for time in ("started_at", "ended_at"))
            self.waiting[f"trips-{number}.csv"] = part.with_columns(pl.col("trip_id") + "-early", *earlier)
        trips.head(60).with_columns(pl.col("trip_id") + "-more").write_csv(self.folder / "more.csv")
        (self.folder / "census.csv").write_text("origin,destination,bicycle\nSouthwest,Northeast,40\n")
        sites = trips.gather_every(70).select(lon="start_lon", lat="start_lat")
        sites.with_columns(pl.int_range(3, pl.len() + 3).mul(100).alias("per day")).write_csv(
            self.folder / "counters.csv"
        )
        self.set()

    def set(self, **values):
        self.values |= values
        (self.folder / "laneplan.toml").write_text(SETTINGS.format(**self.values), encoding="utf-8")

    def add(self, name):
        self._write(name, self.waiting.pop(name))

    def shorten(self, name):
        rows = self.files[name]
        kept = rows["trip_id"].unique().sort().gather_every(2)
        self._write(name, rows.filter(pl.col("trip_id").is_in(kept.implode())))

    def remove(self, name):
        """The manual says that a file which is taken away keeps its rides, so it has to be loaded first."""
        self.run()
        (self.folder / "rides" / name).unlink()
        self.gone[name] = self.files.pop(name)

    def edit(self, name, old, new):
        file = self.folder / name
        file.write_text(file.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")

    def run(self):
        """As the command does, which first asks whether anything is new."""
        town = Workspace(self.folder)
        return town.last_run() or town.run()

    def kill_a_run(self, statement):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["laneplan.steps.pipeline"])
        process = context.Process(target=_run_until, args=(self.folder, statement))
        process.start()
        process.join()

    def fresh(self, folder):
        outputs = shutil.ignore_patterns("*.duckdb*", ".*", "*.html")
        shutil.copytree(self.folder, folder, ignore=outputs)
        for name, rows in self.gone.items():
            rows.write_csv(folder / "rides" / name)
        Workspace(folder).run()
        return folder

    def _write(self, name, rows):
        rows.write_csv(self.folder / "rides" / name)
        self.files[name] = rows


def present_results(folder):
    """The published tables, without earlier plans and what only they rest on."""
    newest = "(SELECT {} FROM latest_plans WHERE name = 'default')"
    filters = {
        "plan_id": "plan_id = " + newest.format("plan_id"),
        "inputs_id": "inputs_id = " + newest.format("metadata ->> '$.data.inputs_id'"),
        "riders_id": "riders_id IN (SELECT riders_id FROM counter_fits WHERE is_current)",
    }
    numbering = "('plan_id', 'version', 'created_at', 'metadata', 'fingerprint')"
    found = {}
    with duckdb.connect(folder / "results.duckdb", read_only=True) as db:
        sql = "SELECT table_name, list(column_name) FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_name)"
        for table, columns in db.sql(f"{sql} WHERE table_name <> 'past_segments' GROUP BY ALL").fetchall():
            where = next((test for column, test in filters.items() if column in columns), "true")
            rows = f"SELECT COLUMNS(lambda c: c NOT IN {numbering}) FROM {table} WHERE {where} ORDER BY ALL"
            found[table] = [tuple(map(_comparable, row)) for row in db.sql(rows).fetchall()]
    return found


def _comparable(value):
    return float(f"{value:.9g}") if isinstance(value, float) else value


def _run_until(folder, statement):
    count, original = itertools.count(1), Database.run

    def run(*args, **values):
        if next(count) == statement:
            os.kill(os.getpid(), signal.SIGKILL)
        return original(*args, **values)

    Database.run = run
    Workspace(folder).run()
