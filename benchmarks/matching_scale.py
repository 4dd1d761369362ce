"""Time and memory as the number of simulated rides on Porto grows, and the time that choice sets take."""

import resource
import time

import numpy as np
import polars as pl
from matching_peers import arguments, centre_of, network_or_town, random_trips

from laneplan.models.network import Network
from laneplan.models.rides import Rides
from laneplan.tasks.ingest import read_rides
from laneplan.tasks.matching import Matcher, choice_sets
from laneplan.tasks.simulation.traces import simulate_traces

PARTITION = 25_000


def trips(network: Network, seed: int) -> pl.DataFrame:
    """Trips that start within 6 km of the centre, and end within 2 km of their start along each axis."""
    starts = random_trips(PARTITION, centre_of(network), 6000, seed)
    east, north = np.random.default_rng(seed).uniform(-0.018, 0.018, (2, PARTITION))
    return starts.with_columns(end_lon=pl.col("start_lon") + east * 1.3, end_lat=pl.col("start_lat") + north)


def scale(network: Network, count: int) -> None:
    print("| Rides | Points | Matched | CPU s | Wall s | Peak GB |\n|--:|--:|--:|--:|--:|--:|")
    matcher, totals, partitions = Matcher(network), np.zeros(5), -(-count // PARTITION)
    for done in range(1, partitions + 1):
        truth = simulate_traces(network, trips(network, done), done, interval_s=10)
        wall, cpu = time.perf_counter(), time.process_time()
        status = matcher.match(Rides(truth.rides, truth.points)).outcomes["status"]
        spent = time.process_time() - cpu, time.perf_counter() - wall
        totals += len(status), truth.points.height, (status == "matched").sum(), *spent
        if done in (partitions // 10, partitions // 2, partitions):
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
            print("|", *(f"{total:,.0f} |" for total in totals), f"{peak:.1f} |", flush=True)


def choices(name: str, network: Network, rides: Rides) -> None:
    routes = Matcher(network).match(rides).routes.with_columns(weight=1.0)
    wall, cpu = time.perf_counter(), time.process_time()
    sets = choice_sets(network, routes)
    sizes = f"{routes.height:,} | {sets['od_id'].n_unique():,} | {sets.height:,}"
    print(f"| {name} | {sizes} | {time.process_time() - cpu:.1f} | {time.perf_counter() - wall:.1f} |", flush=True)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--rides", type=int, default=1_000_000)
    options = parser.parse_args()
    scale(network_or_town(options.data / "networks" / "porto.osm.pbf", size_km=14), options.rides)
    if options.data.is_dir():
        print("\n| Choice sets of | Observed routes | Sets | Routes | CPU s | Wall s |\n|---|--:|--:|--:|--:|--:|")
        amherst, hamburg = options.data / "amherst", options.data / "hamburg"
        september = read_rides(sorted(amherst.glob("rides/*_2019_09_*")), "America/New_York")[0]
        choices("Amherst", network_or_town(amherst / "amherst.osm.pbf"), september)
        pairs = read_rides([hamburg / "station-pairs.csv.gz"], "Europe/Berlin")[0]
        choices("Hamburg", network_or_town(hamburg / "streets.graphml.gz"), pairs)
