"""Portland's 38 months from files to report, its next month and a what-if, beside DuckDB loading the same files.

python benchmarks/backfill.py
python benchmarks/backfill.py --keep FOLDER     leave the workspace there, as for benchmarks/workbench.py
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import cities
from commands import DATA, laneplan, measured, print_row

PEER = """
import duckdb, sys
duckdb.connect(sys.argv[2]).execute("CREATE TABLE trips AS FROM read_csv(?, union_by_name = true)", sys.argv[1:2])
"""


def workspace_with(folder, data, files):
    """With the scenario that `init` writes for a city with counters."""
    rides = folder / "rides"
    rides.mkdir(parents=True)
    for file in files:
        shutil.copy(file, rides)
    portland = data / "portland"
    laneplan("init", folder, "--streets", portland / "streets.osm.pbf", "--rides", rides)
    written = (folder / "laneplan.toml").read_text(encoding="utf-8")
    scenario = written[written.index("[scenarios.default]") : written.index("# Values each plan")]
    scenario = scenario.replace('# maximise = "value"', 'maximise = "value"')
    settings = cities.portland(data, [rides]) + scenario + "[appraisal]\n"
    (folder / "laneplan.toml").write_text(settings, encoding="utf-8")
    return folder


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    trips = options.data / "portland" / "trips"
    files = sorted(trips.glob("*.csv.gz"))
    if not files:
        raise SystemExit(f"This needs Portland's trips in {trips}.")
    with tempfile.TemporaryDirectory() as scratch:
        print("| Work | Time | Memory |\n|---|--:|--:|")
        print_row("DuckDB, loading the files", *measured("-c", PEER, trips / "*.csv.gz", Path(scratch, "peer.duckdb")))
        city = workspace_with(options.keep or Path(scratch, "whole"), options.data, files)
        print_row(f"`run`: {len(files)} months, from files to report", *laneplan("run", "-w", city))
        what_ifs = sorted(laneplan("plan", "-w", city, "--budget-km", km) for km in (5, 8, 15))
        print_row("`plan`, with its forecast: the median of 5, 8 and 15 km", *what_ifs[1])

        city = workspace_with(Path(scratch, "monthly"), options.data, files[:-1])
        laneplan("run", "-w", city)
        shutil.copy(files[-1], city / "rides")
        print_row("`run`: the last month, after the others", *laneplan("run", "-w", city))


if __name__ == "__main__":
    main()
