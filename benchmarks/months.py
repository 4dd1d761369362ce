"""Whether a month takes longer to load and match as the warehouse fills: a simulated year, a month at a time.

Each month is also loaded into an empty workspace, right beside, so that a drift of the machine's speed cancels out.

python benchmarks/months.py
"""

import shutil
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from laneplan.models.streets import StreetSettings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.demand.matching import match_months
from laneplan.steps.demand.months import due_months
from laneplan.steps.demand.weighing import weigh_months
from laneplan.steps.network.streets import prepare_streets
from laneplan.steps.reading.loading import load_files
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.simulation.feeds import write_rides
from laneplan.tasks.simulation.month import simulate_month
from laneplan.tasks.simulation.town import write_town
from laneplan.tasks.store.settings_file import load_settings

SETTINGS = 'timezone = "UTC"\n[streets]\nfile = "../town.osm.pbf"\n[[files]]\nname = "rides"\npaths = "rides"\n'


def new_workspace(folder):
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "rides").mkdir(parents=True)
    workspace = WorkspacePaths(folder)
    workspace.settings_file.write_text(SETTINGS)
    prepare_streets(workspace, load_settings(workspace))
    return workspace


def seconds_for(workspace, file, month):
    shutil.copy(file, workspace.folder / "rides" / f"{month}.csv")
    settings, began = load_settings(workspace), time.perf_counter()
    load_files(workspace, settings)
    due = due_months(workspace, settings, [month], catch_up=True)
    match_months(workspace, settings, due)
    weigh_months(workspace, settings, due)
    return time.perf_counter() - began


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        network = build_network(StreetSettings(file=write_town(scratch / "town.osm.pbf", size_km=5)))
        filling = new_workspace(scratch / "filling")
        print("| Month | Rides | Points | Filling warehouse | Empty warehouse | Ratio |\n|---|---|---|---|---|---|")
        for number in range(1, 13):
            start = datetime(2023, number, 1, tzinfo=UTC)
            batch = simulate_month(network, start, 28, rides_per_day=400, bikes=1000, interval_s=5).batch
            file, month = write_rides(batch, scratch, "csv"), f"{start:%Y-%m}"
            if number == 1:
                seconds_for(new_workspace(scratch / "empty"), file, month)  # Loads the compiled code.
            full, empty = (seconds_for(w, file, month) for w in (filling, new_workspace(scratch / "empty")))
            size = f"{batch.points['trip_id'].n_unique():,} | {batch.points.height:,}"
            print(f"| {number} | {size} | {full:.2f} s | {empty:.2f} s | {full / empty:.2f} |", flush=True)


if __name__ == "__main__":
    main()
