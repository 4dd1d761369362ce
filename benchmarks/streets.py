"""How long a network takes to build, beside osmium's reading of the same file into Python, and what is in it."""

import time
from pathlib import Path

import osmium
import polars as pl
from matching_peers import arguments, network_or_town

FILES = ("amherst/amherst.osm.pbf", "networks/aachen.osm.pbf", "networks/porto.osm.pbf")


def reading_s(file: Path) -> float:
    start = time.process_time()
    for way in osmium.FileProcessor(file).with_locations().with_filter(osmium.filter.KeyFilter("highway")):
        if way.is_way():
            _ = dict(way.tags), [(node.ref, node.x, node.y) for node in way.nodes]
    return time.process_time() - start


if __name__ == "__main__":
    data = arguments(__doc__).parse_args().data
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
