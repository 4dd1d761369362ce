"""How long a network takes to build, beside osmium's reading of the same file into Python, and what is in it."""

import time
from pathlib import Path

import numpy as np
import osmium
import polars as pl
import shapely
from matching_peers import arguments, network_or_town

from laneplan.models.network import Network
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.network.streets.clipping import area_of_rides
from laneplan.tasks.planning.corridors.tables import corridor_tables

FILES = ("amherst/amherst.osm.pbf", "networks/aachen.osm.pbf", "networks/porto.osm.pbf")


def reading_s(file: Path) -> float:
    start = time.process_time()
    for way in osmium.FileProcessor(file).with_locations().with_filter(osmium.filter.KeyFilter("highway")):
        if way.is_way():
            _ = dict(way.tags), [(node.ref, node.x, node.y) for node in way.nodes]
    return time.process_time() - start


def corridors_s(network: Network, plan_km: float = 100) -> float:
    """The time to make corridors of the main roads nearest to the middle of a network."""
    segments = network.segments.with_columns(
        existing=pl.col("kind") == "path",
        must_build=False,
        new_facility=pl.lit("protected"),
        **dict.fromkeys(("cost", "collisions", "rides", "corrected_per_day"), 1.0),
        district=None,
    )
    main = segments.filter(pl.col("kind") == "street", pl.col("stress") >= 3)
    lonlat = shapely.get_coordinates(shapely.centroid(shapes_of(main)))
    main = main[np.argsort(np.hypot(*(lonlat - np.median(lonlat, axis=0)).T))]
    share = pl.col("length_m").cum_sum() / (plan_km * 1000)
    phases = main.filter(share <= 1).select("segment_id", phase=(share * 3).ceil().cast(pl.Int32))
    start = time.process_time()
    corridor_tables(segments, phases, lambda groups: [0.0] * len(groups), 200, close_gaps=True)
    return time.process_time() - start


def region_s(file: Path, network: Network) -> float:
    """The time to build the same network from a region's file, around its rides."""
    rides = area_of_rides(pl.DataFrame(shapely.get_coordinates(shapes_of(network.segments)), ["lon", "lat"]))
    start = time.process_time()
    build_network(StreetSettings(file=file), rides=rides)
    return time.process_time() - start


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--region", type=Path, help="A much larger OSM file that holds the last of the cities.")
    options = parser.parse_args()
    data = options.data
    network_or_town(None)  # Loads the libraries.
    print("| File | Links | Segments | Streets | Median street m | Lanes km | CPU s | Wall s | Reading alone, CPU s |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    for file in [data / name for name in FILES if (data / name).exists()] or [None]:
        wall, cpu = time.perf_counter(), time.process_time()
        network = network_or_town(file, size_km=10)
        spent = f"{time.process_time() - cpu:.1f} | {time.perf_counter() - wall:.1f}"
        streets = network.segments.filter(kind="street")
        lanes_km = streets.filter(pl.col("facility").is_in(["painted", "protected"]))["length_m"].sum() / 1000
        sizes = (network.links.height, network.segments.height, streets.height, streets["length_m"].median(), lanes_km)
        name, peer = (file.name, f"{reading_s(file):.1f}") if file else ("A simulated town", "")
        print(f"| {name} |", *(f"{size:,.0f} |" for size in sizes), f"{spent} | {peer} |", flush=True)
    print(f"\nCorridors of a 100 km plan on the last: {corridors_s(network):.2f} CPU s")
    if options.region:
        print(f"The last, read from {options.region.name}: {region_s(options.region, network):.1f} CPU s")
