"""The instances of the planning benchmarks, as folders for `laneplan solve`, and a timer for that command."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

Frames = tuple[pl.DataFrame, pl.DataFrame]

LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


def argument_parser(description):
    parser = argparse.ArgumentParser(description=description)
    data = Path(__file__).resolve().parents[2] / "shared" / "data"
    parser.add_argument("--data", type=Path, default=data, help="the folder of real data")
    cache = Path(tempfile.gettempdir()) / "laneplan-instances"
    parser.add_argument("--cache", type=Path, default=cache, help="where instances are kept between runs")
    return parser


def print_table(header: str, rows: Iterable[Iterable[object]]):
    """Print a Markdown table row by row. The header's cells are parted by " | "."""
    print(f"\n| {header} |\n|{'---|' * (header.count(' | ') + 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def run_solve(folder: Path, *flags) -> dict:
    """The JSON of a whole `laneplan solve` command, with its `wall_s`, `cpu_s` and `peak_gb`."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "plan.json"
        command = [Path(sys.executable).with_name("laneplan"), "solve", folder, *flags, "--out", out]
        # A process inherits its parent's peak memory, so a small one stands between.
        launcher = [sys.executable, "-c", LAUNCHER, *map(str, command)]
        wall_s, cpu_s, peak = map(float, subprocess.run(launcher, stdout=subprocess.PIPE, check=True).stdout.split())
        peak_gb = peak / (2**30 if sys.platform == "darwin" else 2**20)
        return json.loads(out.read_text()) | {"wall_s": wall_s, "cpu_s": cpu_s, "peak_gb": peak_gb}


USAGE = "Time (s) | CPU (s) | Memory (GB)"


def usage_of(plan: dict) -> list[str]:
    return [f"{plan[name]:.1f}" for name in ("wall_s", "cpu_s", "peak_gb")]


def read_frames(folder: Path) -> Frames:
    return pl.read_parquet(folder / "segments.parquet"), pl.read_parquet(folder / "routes.parquet")


def cached(folder: Path, build: Callable[[], Frames]) -> Path:
    if not (folder / "routes.parquet").exists():
        segments, routes = build()
        folder.mkdir(parents=True, exist_ok=True)
        segments.write_parquet(folder / "segments.parquet")
        routes.write_parquet(folder / "routes.parquet")
    return folder


def network_of(streets: Path | None, size_km: float = 6.0):
    """The network in a street file or, without one, that of a simulated town."""
    from laneplan.models.streets import StreetSettings
    from laneplan.tasks.network.streets import build_network
    from laneplan.tasks.simulation.town import write_town

    with tempfile.TemporaryDirectory() as scratch:
        return build_network(StreetSettings(file=streets or write_town(Path(scratch) / "town.osm", size_km=size_km)))


def segments_of(network) -> pl.DataFrame:
    """Paths and protected or painted lanes exist already."""
    existing = (pl.col("kind") == "path") | pl.col("facility").is_in(["protected", "painted"])
    columns = ("segment_id", "from_node", "to_node", "length_m")
    return network.segments.select(*columns, existing=existing, never_build=pl.col("kind") == "barred")


def simulated_rides(network, count: int, stations: int) -> pl.DataFrame:
    """Routes of `count` simulated commuters and errands between stations at random streets."""
    import shapely

    from laneplan.tasks.simulation.riders import simulate_requests
    from laneplan.tasks.simulation.traces import simulate_routes

    streets = network.segments.filter(kind="street")
    lines = shapely.from_wkb(streets["geometry"].sample(min(stations, streets.height), seed=0).to_numpy())
    spots = pl.DataFrame(shapely.get_coordinates(shapely.get_point(lines, 0)), schema=["lon", "lat"])
    rides = simulate_requests(spots, datetime(2024, 6, 3, tzinfo=UTC), 5, count / 4, seed=0)
    return simulate_routes(network, rides).head(count).select("segment_ids", weight=1.0)


def simulated(cache: Path, streets: Path | None, count: int, stations: int, size_km: float = 6.0) -> Path:
    def build():
        network = network_of(streets, size_km)
        return segments_of(network), simulated_rides(network, count, stations)

    return cached(cache / f"{streets.name.split('.')[0] if streets else 'town'}-{count}", build)


def amherst_rides(data: Path):
    """Amherst's network and its matched rides."""
    from laneplan.models.matching import MatchSettings
    from laneplan.tasks.demand.matching import Matcher
    from laneplan.tasks.reading.ingest import read_rides

    network = network_of(data / "amherst" / "amherst.osm.pbf")
    rides, _ = read_rides([data / "amherst" / "rides"], "America/New_York")
    return network, Matcher(network, MatchSettings()).match(rides).routes.select("segment_ids", weight=1.0)


def hamburg_pairs(data: Path):
    """Hamburg's network, and a route for each pair of stations, weighted by its trips."""
    from laneplan.tasks.simulation.traces import simulate_routes

    network = network_of(data / "hamburg" / "streets.graphml.gz")
    ends = {f"{end}_{axis[:3]}": f"{end} {axis}" for end in ("start", "end") for axis in ("longitude", "latitude")}
    pairs = pl.read_csv(data / "hamburg" / "station-pairs.csv.gz", infer_schema_length=None)
    pairs = pairs.select(ride_id=pl.int_range(pl.len()), weight="number of trips", **ends)
    return network, simulate_routes(network, pairs).join(pairs, on="ride_id").select("segment_ids", "weight")
