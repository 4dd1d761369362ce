"""What the matching benchmarks share: the real data's folder, and the matchers that are compared with ours.

Each peer takes points (`ride_id`, `lon`, `lat`, in order) and returns the links of each ride.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.network import Network
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import Plane, shapes_of
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.simulation.town import write_town

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support.streets import random_trips, segment_error  # noqa: E402

__all__ = ["Fastmm", "arguments", "centre_of", "nearest_links", "network_or_town", "random_trips", "segment_error"]


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the folder of real data")
    return parser


def network_or_town(file: Path | None, size_km: float = 3.0) -> Network:
    """The file's network or, where it is absent, that of a simulated town with sidewalks."""
    with tempfile.TemporaryDirectory() as folder:
        if file is None or not file.exists():
            file = write_town(Path(folder) / "town.osm.pbf", size_km=size_km, sidewalks=True)
        return build_network(StreetSettings(file=file))


def centre_of(network: Network) -> Plane:
    return Plane.around(shapely.get_coordinates(shapes_of(network.links)))


def nearest_links(network: Network, points: pl.DataFrame) -> pl.DataFrame:
    """The method of Liu, Shen and Ji: each point counts for the street that is nearest to it."""
    plane = centre_of(network)
    tree = shapely.STRtree(shapely.transform(shapes_of(network.links), plane.to_metres))
    link = tree.nearest(shapely.points(plane.to_metres(points["lon", "lat"].to_numpy())))
    return points.select("ride_id", link=link).unique(maintain_order=True)


class Fastmm:
    """fastmm on the same links, each open in both directions. Its table of routes is made here, and not timed."""

    def __init__(self, network: Network, reach_m: float):
        import fastmm

        self.plane = centre_of(network)
        sys.stdout.flush()
        results = os.dup(1)
        os.dup2(2, 1)  # fastmm logs to standard output, where the table goes.
        self.streets = fastmm.Network()
        lines = shapely.transform(shapes_of(network.links), self.plane.to_metres)
        for link, (start, end) in enumerate(network.links["from_node", "to_node"].iter_rows()):
            line = list(lines[link].coords)
            self.streets.add_edge(2 * link, source=start, target=end, geom=line)
            self.streets.add_edge(2 * link + 1, source=end, target=start, geom=line[::-1])
        self.streets.finalize()
        with tempfile.TemporaryDirectory() as cache:
            self.matcher = fastmm.FastMapMatch(self.streets, fastmm.SHORTEST, reach_m, cache_dir=cache)
        os.dup2(results, 1)

    def prepare(self, points: pl.DataFrame) -> dict:
        from fastmm import Trajectory

        rides = points.partition_by("ride_id", as_dict=True).items()
        places = ((ride, self.plane.to_metres(rows["lon", "lat"].to_numpy())) for (ride,), rows in rides)
        return {ride: Trajectory.from_xy_tuples(list(map(tuple, xy.tolist()))) for ride, xy in places}

    def match(self, trajectory: object, candidates: int = 8) -> object:
        return self.matcher.match(
            trajectory, max_candidates=candidates, candidate_search_radius=50, gps_error=20, reverse_tolerance=20
        )

    def links(self, points: pl.DataFrame) -> pl.DataFrame:
        rows = [
            (ride, edge.edge_id // 2)
            for ride, trajectory in self.prepare(points).items()
            for part in self.match(trajectory).subtrajectories
            for step in part.segments
            for edge in step.edges
        ]
        return pl.DataFrame(np.array(rows), ["ride_id", "link"], orient="row").unique(maintain_order=True)
