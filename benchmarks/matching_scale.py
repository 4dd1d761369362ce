"""Time and memory as the number of simulated rides on Porto grows."""

import resource
import time

import numpy as np
import polars as pl
from matching_peers import arguments, centre_of, network_or_town, random_trips

from laneplan.models.network import Network
from laneplan.models.rides import Rides
from laneplan.tasks.demand.matching import Matcher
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


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--rides", type=int, default=1_000_000)
    options = parser.parse_args()
    scale(network_or_town(options.data / "networks" / "porto.osm.pbf", size_km=14), options.rides)
