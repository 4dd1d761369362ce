"""Months of three million simulated trips on Porto's streets, beside DuckDB loading one month's file.

python benchmarks/metropolis.py                 two months between 2,000 stations
python benchmarks/metropolis.py --months 12     and then a plan on the whole year
python benchmarks/metropolis.py --dockless      every trip starts and ends at a place of its own
"""

import argparse
import multiprocessing
import tempfile
from pathlib import Path

import duckdb
from commands import DATA, laneplan, measured, print_row

STATIONS = 2000
WHAT_IF_KM = 100
REACH_M = 9000
"""Of the stations from the middle of the network."""
FADE_M = 1200
"""Trips between two stations fall to 1/e with each such distance."""
SCATTER_M = 150
"""Of dockless ends around the stations."""
PEER = (
    "import duckdb, sys; duckdb.connect(sys.argv[2]).execute('CREATE TABLE trips AS FROM read_csv(?)', sys.argv[1:2])"
)


def simulate(streets, folder, trips, months, dockless):
    """A file a month, from a gravity model."""
    import numpy as np
    import polars as pl
    import shapely
    from scipy.spatial.distance import cdist

    from laneplan.models.streets import StreetSettings
    from laneplan.tasks.network.graph.geometry import shapes_of
    from laneplan.tasks.network.streets import build_network
    from laneplan.tasks.simulation.town import write_town

    rng = np.random.default_rng(0)
    network = build_network(StreetSettings(file=streets if streets.exists() else write_town(streets, size_km=12)))
    lonlat = shapely.get_coordinates(shapely.centroid(shapes_of(network.segments.filter(kind="street"))))
    middle = np.median(lonlat, axis=0)
    metres_per_degree = 111_320 * np.array([np.cos(np.radians(middle[1])), 1])
    offsets_m = (lonlat - middle) * metres_per_degree
    stations_m = rng.choice(offsets_m[np.linalg.norm(offsets_m, axis=1) < REACH_M], STATIONS, replace=False)
    distance_m = cdist(stations_m, stations_m)
    popularity = rng.lognormal(sigma=0.8, size=STATIONS)
    attraction = popularity[:, None] * popularity * np.exp(-distance_m / FADE_M)

    for month in range(1, months + 1):
        counts = rng.multinomial(trips, attraction.ravel() / attraction.sum())
        pairs = rng.permutation(np.repeat(np.arange(STATIONS**2), counts))
        origin, destination = np.unravel_index(pairs, attraction.shape)
        start = np.datetime64(f"2024-{month:02}-01", "ms") + rng.integers(28 * 86_400, size=trips) * 1000
        seconds = (120 + distance_m[origin, destination] / 3).astype(int)
        table = pl.DataFrame({"ride_id": rng.integers(2**62, size=trips), "started_at": start})
        table = table.with_columns(ended_at=start + seconds * 1000)
        for side, station in {"start": origin, "end": destination}.items():
            place_m = stations_m[station] + rng.normal(scale=SCATTER_M * dockless, size=(trips, 2))
            lon, lat = (middle + place_m / metres_per_degree).T
            columns = {f"{side}_lat": lat, f"{side}_lng": lon} | ({} if dockless else {f"{side}_station_id": station})
            table = table.with_columns(**columns)
        table.write_csv(folder / f"{month:02}.csv", datetime_format="%Y-%m-%d %H:%M:%S", float_precision=7)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--streets", type=Path, default=DATA / "networks" / "porto.osm.pbf")
    parser.add_argument("--trips", type=int, default=3_000_000, help="In each month.")
    parser.add_argument("--months", type=int, choices=range(1, 13), default=2)
    parser.add_argument("--dockless", action="store_true")
    parser.add_argument("--keep", type=Path, help="Make the workspace here, and leave it.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        city = options.keep or Path(scratch, "city")
        rides = city / "rides"
        rides.mkdir(parents=True)
        streets = options.streets if options.streets.exists() else Path(scratch, "simulated.osm.pbf")
        with multiprocessing.get_context("spawn").Pool(1) as apart:  # Its memory must not count for the commands.
            apart.apply(simulate, (streets, Path(scratch), options.trips, options.months, options.dockless))

        def deliver(*months):
            return [Path(scratch, f"{month:02}.csv").rename(rides / f"{month:02}.csv") for month in months]

        def print_warehouse():
            print(f"| The warehouse | | {(city / 'warehouse.duckdb').stat().st_size / 1e6:,.0f} MB |", flush=True)

        def print_what_if(name):
            usage = laneplan("plan", "-w", city, "--budget-km", WHAT_IF_KM)
            with duckdb.connect(city / "results.duckdb", read_only=True) as results:
                sql = "SELECT arg_max((upper_bound - objective) / (upper_bound - baseline), plan_id) FROM plans"
                [(gap,)] = results.sql(sql).fetchall()
            print_row(f"`plan --budget-km {WHAT_IF_KM}` on {name}, with a gap of {gap:.2%}", *usage)

        print("| Work | Time | Memory |\n|---|--:|--:|")
        print_row("DuckDB, loading one month's file", *measured("-c", PEER, *deliver(1), Path(scratch, "peer.duckdb")))
        print_row("`init`", *laneplan("init", city, "--streets", streets, "--rides", rides, "--timezone", "UTC"))
        print_row("`run`: the first month, from file to report", *laneplan("run", "-w", city))
        print_warehouse()
        print_what_if("that month")
        if options.months > 1:
            deliver(2)
            print_row("`run`: the next month", *laneplan("run", "-w", city))
        if options.months > 2:
            deliver(*range(3, options.months + 1))
            print_row(f"`run`: {options.months - 2} more months", *laneplan("run", "-w", city))
            print_warehouse()
            print_what_if("all months")


if __name__ == "__main__":
    main()
