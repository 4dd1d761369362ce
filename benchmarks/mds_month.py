"""Loading a simulated month of 110,000 rides and 20 million points from saved MDS answers into the warehouse.

The peer is Python's own JSON parser, which only reads the files. They take up to 5 GB of temporary space.

python benchmarks/mds_month.py [VERSION...]
"""

import multiprocessing
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import duckdb
from commands import measured, print_row

SETTINGS = 'timezone = "UTC"\n[streets]\nfile = "town.osm.pbf"\n[[files]]\nname = "saved"\npaths = "saved"\n'
LOAD = """
import pathlib, sys
from laneplan.steps.reading.loading import load_files
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.store.settings_file import load_settings
workspace = WorkspacePaths(pathlib.Path(sys.argv[1]))
load_files(workspace, load_settings(workspace))
"""
PEER = """
import json, pathlib, sys
for file in pathlib.Path(sys.argv[1], "saved").iterdir():
    json.loads(file.read_bytes())
"""


def simulate(folder, version):
    from laneplan.models.streets import StreetSettings
    from laneplan.tasks.network.streets import build_network
    from laneplan.tasks.simulation.feeds import write_mds
    from laneplan.tasks.simulation.month import simulate_month
    from laneplan.tasks.simulation.town import write_town

    network = build_network(StreetSettings(file=write_town(folder / "town.osm.pbf", size_km=6)))
    start = datetime(2024, 6, 1, tzinfo=UTC)
    batch = simulate_month(network, start, 30, rides_per_day=4150, bikes=20_000, interval_s=3.5).batch
    write_mds(batch, folder / "saved", version)
    (folder / "laneplan.toml").write_text(SETTINGS)


def main():
    print("| | Time | Memory |\n|---|---|---|")
    for version in sys.argv[1:] or ["1.2", "2.0"]:
        with tempfile.TemporaryDirectory() as scratch:
            with multiprocessing.get_context("spawn").Pool(1) as apart:  # Its memory must not count for the load.
                apart.apply(simulate, (Path(scratch), version))
            load = measured("-c", LOAD, scratch)
            with duckdb.connect(Path(scratch, "warehouse.duckdb"), read_only=True) as db:
                [(rides, points)] = db.sql("SELECT count(DISTINCT trip_id), sum(points) FROM traces").fetchall()
            print_row(f"MDS {version}: {rides:,} rides, {points:,} points", *load)
            print_row(f"MDS {version}: `json.loads` alone", *measured("-c", PEER, scratch))


if __name__ == "__main__":
    main()
