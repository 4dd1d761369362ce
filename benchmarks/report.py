"""Writing a report on Porto's streets with simulated rides, beside GeoPandas writing those streets as GeoJSON."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import shapely
from commands import DATA

from laneplan import Workspace
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.simulation.town import write_town

STATIONS = 30
SETTINGS = """\
[streets]
file = '{streets}'
[[files]]
name = "pairs"
paths = ["pairs.csv"]
days = 30
[city]
bike_share_part = 0.05
[appraisal]
[report]
resamples = 2
[scenarios.default]
budget_km = 20
phases = 3
"""


def write_pairs(streets: Path, file: Path) -> None:
    """Counted trips between stations all over the network."""
    rng = np.random.default_rng(0)
    segments = build_network(StreetSettings(file=streets)).segments.filter(kind="street")
    lonlat = shapely.get_coordinates(shapely.centroid(shapes_of(segments.sample(STATIONS, seed=0))))
    starts = pl.DataFrame(lonlat, ["start_lon", "start_lat"], orient="row")
    pairs = starts.join(pl.DataFrame(lonlat, ["end_lon", "end_lat"], orient="row"), how="cross")
    pairs.with_columns(trips=rng.integers(10, 200, pairs.height)).write_csv(file)


def print_row(name: str, began: float, size: int) -> None:
    print(f"| {name} | {time.process_time() - began:.1f} | {size / 1e6:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--keep", type=Path, help="Make the workspace in this folder, and leave it.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        streets = options.data / "networks" / "porto.osm.pbf"
        if not streets.exists():
            streets = write_town(folder / "simulated.osm.pbf", size_km=10)
        write_pairs(streets, folder / "pairs.csv")
        (folder / "laneplan.toml").write_text(SETTINGS.format(streets=streets.resolve()), encoding="utf-8")
        workspace = Workspace(folder)
        [plan] = workspace.run().plans
        network = workspace.streets()
        print(f"| {len(network):,} segments, {len(plan.corridors())} corridors | CPU s | MB |\n|---|--:|--:|")
        began = time.process_time()
        print_row("The report", began, plan.write_report().stat().st_size)
        began = time.process_time()
        print_row("GeoPandas, the streets alone", began, len(network[["name", "road_class", "geometry"]].to_json()))


if __name__ == "__main__":
    main()
