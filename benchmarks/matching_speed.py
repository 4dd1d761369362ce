"""How fast rides are matched on one core, beside fastmm, and on all cores.

Our time includes cleaning and the routes' segments. fastmm's is its matching alone, of points made ready for it.
"""

import time
from collections.abc import Callable

import polars as pl
import shapely
from matching_peers import Fastmm, arguments, centre_of, network_or_town, random_trips

from laneplan.models.rides import Rides
from laneplan.tasks.demand.matching import Matcher
from laneplan.tasks.demand.matching.cleaning import clean
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.reading.ingest import read_rides
from laneplan.tasks.simulation.traces import simulate_traces


def timed(name: str, points: int, work: Callable[[], object]) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    print(f"| {name} | {points:,} | {time.process_time() - cpu:.1f} | {time.perf_counter() - wall:.1f} |", flush=True)


if __name__ == "__main__":
    folder = arguments(__doc__).parse_args().data / "amherst"
    network = network_or_town(folder / "amherst.osm.pbf")
    if folder.is_dir():
        month, _ = read_rides(sorted(folder.glob("rides/*_2019_09_*")), "America/New_York")
        west, south, east, north = shapely.total_bounds(shapes_of(network.links))
        inside = pl.col("lon").is_between(west, east) & pl.col("lat").is_between(south, north)
        points = month.points.filter(inside.all().over("ride_id")).sort("ride_id", "time")
        rides = Rides(month.rides.join(points, on="ride_id", how="semi"), points)
    else:
        truth = simulate_traces(network, random_trips(5000, centre_of(network), 1400), interval_s=5)
        rides = Rides(truth.rides, truth.points)
    one, every, peer = Matcher(network, threads=1), Matcher(network), Fastmm(network, 300)
    for matcher in (one, every):
        matcher.match(Rides(rides.rides.head(50), rides.points))

    print("| Matcher | Points | CPU s | Wall s |\n|---|--:|--:|--:|")
    timed("laneplan, one thread", rides.points.height, lambda: one.match(rides))
    timed("laneplan, all cores", rides.points.height, lambda: every.match(rides))
    for name, given, candidates in (
        ("fastmm", rides.points, 8),
        ("fastmm, with 4 candidates", rides.points, 4),
        ("fastmm, after our cleaning", clean(rides.points, 400), 8),
    ):
        ready = peer.prepare(given).values()
        timed(name, given.height, lambda ready=ready, most=candidates: sum(peer.match(t, most) is None for t in ready))
