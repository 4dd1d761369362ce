"""How much of a route each matcher gets wrong, on real tracks and on simulated rides among sidewalks.

The error is the length matched but not ridden, plus the length ridden but not matched, over the length ridden.
"""

from pathlib import Path

import numpy as np
import polars as pl
import shapely
from matching_peers import Fastmm, arguments, centre_of, nearest_links, network_or_town, random_trips, segment_error

from laneplan.models.matching import MatchSettings
from laneplan.models.network import Network
from laneplan.models.rides import Rides
from laneplan.tasks.demand.matching import Matcher
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.graph.legs import COUNTS_FROM_M
from laneplan.tasks.reading.ingest import read_rides
from laneplan.tasks.simulation.traces import simulate_traces

SAMPLINGS = ("5s", "15s-noisy", "30s-noisy")
KEEP_ALL = MatchSettings(keep_all=True)


def real_tracks(folder: Path) -> None:
    totals = {name: np.zeros(3) for name in SAMPLINGS}
    for track in sorted(folder.glob("track-*")):
        network = network_or_town(track / "streets.osm.pbf")
        rides, trips = read_rides([track / f"{name}.csv" for name in SAMPLINGS])
        ours = Matcher(network, KEEP_ALL).match(rides, geometry=True).routes
        nearest = nearest_links(network, rides.points)
        nearest = nearest.with_columns(network.links["geometry"].gather(nearest["link"]))
        to_metres = centre_of(network).to_metres
        truth = merged([shapely.from_geojson((track / "route.geojson").read_text())], to_metres)
        near_truth = truth.buffer(1)
        for ride, name in trips.iter_rows():
            found = [merged(shapes_of(routes.filter(ride_id=ride)), to_metres) for routes in (ours, nearest)]
            wrong = [(line - near_truth).length + (truth - line.buffer(1)).length for line in found]
            totals[name] += [*wrong, truth.length]
    print("| Real tracks | laneplan | Nearest street |\n|---|--:|--:|")
    for name, (ours, nearest, length) in totals.items():
        print(f"| {name} | {ours / length:.2%} | {nearest / length:.1%} |")
    print()


def merged(lines: np.ndarray, to_metres: object) -> shapely.Geometry:
    return shapely.line_merge(shapely.union_all(shapely.transform(lines, to_metres), grid_size=0.05))


def as_routes(network: Network, links: pl.DataFrame) -> pl.DataFrame:
    """A peer's segments. As for us, a segment that a ride merely touches does not count."""
    ridden = links.hstack(network.links["segment_id", "length_m"][links["link"]])
    ridden = ridden.group_by("ride_id", "segment_id").agg(ridden_m=pl.sum("length_m"))
    counted = pl.col("ridden_m") >= (pl.col("length_m") / 2).clip(upper_bound=COUNTS_FROM_M)
    kept = ridden.join(network.segments, on="segment_id").filter(counted)
    return kept.group_by("ride_id").agg(segment_ids="segment_id")


def away_from_ends(network: Network, routes: pl.DataFrame, rides: pl.DataFrame) -> pl.DataFrame:
    """Without the segments within 30 m of a ride's ends, as the peers do not say how much of those was ridden."""
    to_metres = centre_of(network).to_metres
    tree = shapely.STRtree(shapely.transform(shapes_of(network.segments), to_metres))
    ends = rides["start_lon", "start_lat", "end_lon", "end_lat"].to_numpy().reshape(-1, 2)
    end, row = tree.query(shapely.points(to_metres(ends)), "dwithin", 30)
    near = pl.DataFrame({"ride_id": rides["ride_id"][end // 2], "segment_ids": network.segments["segment_id"][row]})
    kept = routes.select("ride_id", "segment_ids").explode("segment_ids").join(near, on=near.columns, how="anti")
    return kept.group_by("ride_id").agg("segment_ids")


def simulated(name: str, network: Network) -> None:
    # These riders mind sidewalks and the wrong way less than the matcher assumes.
    careless = Network(network.segments, network.links.with_columns(pl.col("forward_cost", "backward_cost") ** 0.25))
    trips, matcher, peer = random_trips(200, centre_of(network), 1200), Matcher(network, KEEP_ALL), Fastmm(network, 600)
    for interval_s in (1, 5, 15, 30, 60):
        truth = simulate_traces(careless, trips, seed=1, interval_s=interval_s, noise_m=8)
        found = (
            matcher.match(Rides(truth.rides, truth.points)).routes,
            as_routes(network, peer.links(truth.points)),
            as_routes(network, nearest_links(network, truth.points)),
        )
        true, *inner = (away_from_ends(network, routes, truth.rides) for routes in (truth.routes, *found))
        errors = " | ".join(f"{segment_error(network, routes, true):.1%}" for routes in inner)
        print(f"| {name} | {interval_s} s | {errors} |", flush=True)


if __name__ == "__main__":
    data = arguments(__doc__).parse_args().data
    if (data / "truth").is_dir():
        real_tracks(data / "truth")
    print("| Simulated rides in | Sampling | laneplan | fastmm | Nearest street |\n|---|--:|--:|--:|--:|")
    simulated("A simulated town", network_or_town(None))
    if (amherst := data / "amherst" / "amherst.osm.pbf").exists():
        simulated("Amherst", network_or_town(amherst))
