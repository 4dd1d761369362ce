"""The time from a change in the workbench to its first answer and to its final one, beside the same what-if stored.

python benchmarks/workbench.py               Amherst and Hamburg's pairs, or a simulated town without them
python benchmarks/workbench.py FOLDER...     workspaces that have been run; each is copied, and stays as it is

Questions go over HTTP to a server in this process, as the page sends them. Drawing the map is not counted.
"""

import argparse
import json
import shutil
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import httpx
from commands import DATA
from pipeline import simulate

from laneplan import Workspace
from laneplan.workbench.server import workbench


def real_cities(data: Path, scratch: Path) -> Iterator[Workspace]:
    """With the settings that `init` writes."""
    cities = {
        "Amherst": (data / "amherst" / "amherst.osm.pbf", data / "amherst" / "rides", "America/New_York"),
        "Hamburg": (
            data / "hamburg" / "streets.graphml.gz",
            data / "hamburg" / "station-pairs.csv.gz",
            "Europe/Berlin",
        ),
    }
    if not data.is_dir():
        cities = {"Simulated": (scratch / "simulated.osm.pbf", scratch / "rides", "UTC")}
        simulate(scratch / "simulated.osm.pbf", scratch / "rides", rides_per_day=300)
    for name, (streets, rides, zone) in cities.items():
        workspace = Workspace.create(scratch / name, streets=streets, rides=[rides], timezone=zone)
        workspace.run()
        yield workspace


def ask(client: httpx.Client, options: dict) -> tuple[float, float, dict]:
    """The seconds to the first answer and to the last, and that answer. A drawing's first has a rival beside it."""
    began = time.perf_counter()
    seconds = []
    with client.stream("POST", "/api/ask", json={"options": options}) as response:
        for answer in map(json.loads, response.iter_lines()):
            if "error" in answer:
                raise SystemExit(answer["error"])
            if not answer["is_given"] or len(answer["columns"]) == 2:
                seconds.append(time.perf_counter() - began)
    return seconds[0], seconds[-1], answer


def changes(workspace: Workspace, opening: dict, wider: dict) -> dict[str, list[dict]]:
    """Three questions of each kind. `wider` is the answer for twice the budget."""
    scenario = next(iter(workspace.settings.scenarios.values()))
    unit = "budget" if scenario.in_money else "budget_km"
    built = [corridor["segment_ids"] for corridor in opening["corridors"]]
    unbuilt = [p["segment_ids"] for p in wider["corridors"] if set(p["segment_ids"]).isdisjoint(opening["segment_ids"])]
    return {
        "The budget": [{unit: factor * scenario.limit} for factor in (0.5, 0.8, 1.2)],
        "Rule out a corridor": [{"never_build_segments": ids} for ids in built[:3]],
        "Insist on a corridor": [{"must_build_segments": ids} for ids in unbuilt[:3]],
        "Draw a corridor": [{"given_segments": ids} for ids in built[:3]],
        "α": [{"alpha": alpha} for alpha in (1.02, 1.08, 1.1)],
        "Quiet streets": [{"comfortable_stress": level} for level in range(3) if level != scenario.comfortable_stress],
    }


def measure(workspace: Workspace) -> None:
    scenario = next(iter(workspace.settings.scenarios.values()))
    print(
        f"\n| {workspace.paths.folder.name} | First answer | Slowest | Final answer | Slowest |\n|---|--:|--:|--:|--:|"
    )
    with (
        workbench(workspace, 0) as bench,
        httpx.Client(base_url=bench.address, trust_env=False, timeout=None) as client,
    ):
        server = threading.Thread(target=bench.run, daemon=True)
        server.start()
        *_, wider = ask(client, {"budget" if scenario.in_money else "budget_km": 2 * scenario.limit})
        *_, opening = ask(client, {})
        for kind, questions in changes(workspace, opening, wider).items():
            timings = [ask(client, options)[:2] for options in questions]
            cells = [f"{statistics.median(times):.2f} s | {max(times):.2f} s" for times in zip(*timings, strict=True)]
            print(f"| {kind} | {' | '.join(cells)} |", flush=True)
        bench.stop()
        server.join()
    began = time.perf_counter()
    workspace.what_if()
    print(f"| `Workspace.what_if`, from nothing | | | {time.perf_counter() - began:.2f} s | |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("workspaces", type=Path, nargs="*")
    parser.add_argument("--data", type=Path, default=DATA)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for number, folder in enumerate(options.workspaces):
            measure(Workspace(shutil.copytree(folder, Path(scratch, str(number), folder.resolve().name))))
        if not options.workspaces:
            for workspace in real_cities(options.data, Path(scratch)):
                measure(workspace)


if __name__ == "__main__":
    main()
