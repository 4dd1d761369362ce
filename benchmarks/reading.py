"""How fast files and feeds are read, beside plain Polars and the standard library's JSON parser.

Each case runs in a process of its own, so that its peak memory is its own. The rides are simulated.
"""

import argparse
import json
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl

from laneplan.models.sources import FileSource, MdsSource
from laneplan.tasks.reading.ingest import fetch_mds, read_files
from laneplan.tasks.simulation.feeds import serve_feeds, write_mds

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support.feeds import START, small_fleet  # noqa: E402

POINTS_A_RIDE = 182
RIDES_A_DAY = 3667  # 110,000 a month.


def laneplan(folder: Path) -> int:
    deliveries = read_files(FileSource(name="rides", paths=[folder]), "America/New_York", {}, folder)
    return sum(delivery.batch.points.height or delivery.batch.trips.height for delivery in deliveries)


def plain_polars(folder: Path) -> int:
    """Told the layout, and checking nothing."""
    frames = (pl.read_csv(file, skip_lines=2, infer_schema=False) for file in folder.iterdir())
    times = pl.col("Date").str.to_datetime("%Y-%m-%d %H:%M:%S%.f%#z", strict=False)
    return sum(len(frame.select(times, pl.col("Latitude", "Longitude").cast(float)).drop_nulls()) for frame in frames)


def plain_csv(folder: Path) -> int:
    """Polars with the types that it infers, checking nothing."""
    return sum(pl.read_csv(file, try_parse_dates=True).height for file in folder.iterdir())


def plain_json(folder: Path) -> int:
    """Parsing alone, with no frame built."""
    count = 0
    for file in folder.iterdir():
        answer = json.loads(file.read_bytes())
        count += len(answer.get("telemetry", ()))
        count += sum(len(trip["route"]["features"]) for trip in answer.get("data", {}).get("trips", ()))
    return count


def served(folder: Path) -> int:
    """Server and client share the process, as in the demo."""
    with serve_feeds(small_fleet(8000, POINTS_A_RIDE, 14 * 24, 200)) as server:
        deliveries = fetch_mds(MdsSource(name="rides", url=server.url), START, START + timedelta(days=14), (), {})
        return sum(delivery.batch.points.height for delivery in deliveries)


def write(folder: Path, days: int, version: str, hours_a_file: int) -> None:
    fleet = small_fleet(RIDES_A_DAY * days, POINTS_A_RIDE, 24 * days, 1000)
    write_mds(fleet, folder, version, hours_a_file=hours_a_file)


def write_trips(folder: Path, count: int) -> None:
    """Trips between 2,000 stations, with the columns that Citi Bike publishes."""
    random = np.random.default_rng(1)
    places = random.uniform([-74.02, 40.68], [-73.9, 40.8], (2000, 2))
    docks = pl.DataFrame({"lat": places[:, 1], "lng": places[:, 0]}).with_row_index()
    docks = docks.select(
        "lat", "lng", station_name=pl.format("W {} St & Park Avenue", "index"), station_id=pl.format("{}.05", "index")
    )
    started = np.datetime64("2024-06-01", "ms") + random.integers(0, 30 * 86_400_000, count)
    trips = pl.DataFrame({"ride_id": random.integers(10**15, 10**16, count), "rideable_type": "classic_bike"})
    trips = trips.with_columns(started_at=started, ended_at=started + random.integers(120_000, 2_000_000, count))
    for end in ("start_", "end_"):
        trips = trips.hstack(docks[random.integers(0, 2000, count)].select(pl.all().name.prefix(end)))
    trips = trips.with_columns(member_casual=pl.lit("member"))
    trips.write_csv(folder / "trips.csv", datetime_format="%Y-%m-%d %H:%M:%S%.3f", float_precision=8)


def measure(reader, folder: Path) -> str:
    started, cpu = time.perf_counter(), time.process_time()
    points = reader(folder)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{points:,} | {time.perf_counter() - started:.1f} | {time.process_time() - cpu:.1f} | {peak_mb:,.0f}"


def apart(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--days", type=int, default=3, help="of MDS files; 30 make 20 million points and 6 GB")
    parser.add_argument("--trips", type=int, default=3_000_000, help="in the table of trips")
    options = parser.parse_args()

    def row(case: str, reader, folder: Path) -> None:
        if options.no_peers and reader in (plain_polars, plain_csv, plain_json):
            return
        print(f"| {case} | {reader.__name__.replace('_', ' ')} | {apart(measure, reader, folder)} |", flush=True)

    print("| Input | Reader | Points or trips | Seconds | CPU seconds | Peak MB |\n|---|---|--:|--:|--:|--:|")
    if (amherst := options.data / "amherst" / "rides").is_dir():
        for reader in (laneplan, plain_polars):
            row("Amherst, gzipped CSV", reader, amherst)
    with tempfile.TemporaryDirectory() as folder:
        apart(write_trips, Path(folder), options.trips)
        for reader in (laneplan, plain_csv):
            row("Trips as Citi Bike publishes them", reader, Path(folder))
    for version in ("1.2", "2.0"):
        for hours_a_file, unit in ((1, "an hour"), (24, "a day")):
            with tempfile.TemporaryDirectory() as folder:
                apart(write, Path(folder), options.days, version, hours_a_file)
                for reader in (laneplan, plain_json):
                    row(f"MDS {version}, a file {unit}", reader, Path(folder))
    row("MDS 2.0 over loopback, 14 days", served, ROOT)


if __name__ == "__main__":
    main()
