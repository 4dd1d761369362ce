"""The everyday commands from start to end, beside DuckDB merely reading the same files.

python benchmarks/pipeline.py                    Amherst, or a simulated town without it
python benchmarks/pipeline.py --streets FILE     a simulated month on these streets
"""

import argparse
import multiprocessing
import shutil
import statistics
import tempfile
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

from commands import DATA, laneplan, measured

PEER = """
import duckdb, sys
duckdb.sql(f"FROM read_csv('{sys.argv[1]}/*.csv*', all_varchar = true, skip = {sys.argv[2]})").to_arrow_table()
"""


def simulate(streets, folder, rides_per_day):
    from laneplan.models.streets import StreetSettings
    from laneplan.tasks.network.streets import build_network
    from laneplan.tasks.simulation.feeds import write_rides
    from laneplan.tasks.simulation.month import simulate_month
    from laneplan.tasks.simulation.town import write_town

    network = build_network(StreetSettings(file=streets if streets.exists() else write_town(streets, size_km=5)))
    start = datetime(2024, 6, 1, tzinfo=UTC)
    month = simulate_month(network, start, 30, rides_per_day=rides_per_day, bikes=rides_per_day, spots=1500)
    write_rides(month.batch, folder, "csv")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--streets", type=Path)
    parser.add_argument("--rides-per-day", type=int, default=3000)
    parser.add_argument("--repeats", type=int, default=5, help="Of all commands, each time in a new workspace.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        town = Path(scratch, "town")
        streets, rides = options.data / "amherst" / "amherst.osm.pbf", options.data / "amherst" / "rides"
        zone, title_lines = "America/New_York", 2
        if options.streets or not rides.is_dir():
            streets, rides = options.streets or Path(scratch, "simulated.osm.pbf"), Path(scratch, "rides")
            zone, title_lines = "UTC", 0
            with multiprocessing.get_context("spawn").Pool(1) as apart:  # Its memory must not count for the commands.
                apart.apply(simulate, (streets, rides, options.rides_per_day))
        commands = {
            "`init`": ("init", town, "--streets", streets, "--rides", rides, "--timezone", zone),
            "`run`, with plan and report": ("run", "-w", town),
            "`run` with nothing new": ("run", "-w", town),
            "`plan --budget-km 10 --alpha 1.05`": ("plan", "-w", town, "--budget-km", 10, "--alpha", 1.05),
            "`report`": ("report", "-w", town),
            "`plan --fixed-routes`": ("plan", "-w", town, "--fixed-routes"),
        }
        usage = defaultdict(list)
        for _ in range(options.repeats):
            shutil.rmtree(town, ignore_errors=True)
            for name, arguments in commands.items():
                usage[name].append(laneplan(*arguments))
            usage["DuckDB, reading the ride files as text"].append(measured("-c", PEER, rides, title_lines))
        print(f"| {streets.name} | Median | Range | Memory |\n|---|--:|--:|--:|")
        for name, runs in usage.items():
            seconds, gigabytes = zip(*runs, strict=True)
            spread = f"{min(seconds):.1f} to {max(seconds):.1f} s"
            print(f"| {name} | {statistics.median(seconds):.1f} s | {spread} | {max(gigabytes):.2f} GB |")
        print(f"\nThe report has {(town / 'report.html').stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
