"""A workspace that release 0.1 ran goes on in this one. The frozen trips are simulated, and are never made again."""

import gzip
import shutil
from pathlib import Path

from laneplan import Workspace
from support.workspaces import laneplan

FROZEN = Path(__file__).parent / "format-1-trips"


def test_the_next_run_routes_the_old_trips_anew_and_the_old_plan_still_reproduces(tmp_path):
    shutil.copy(FROZEN / "laneplan.toml", tmp_path)
    for file in FROZEN.glob("*.gz"):
        (tmp_path / file.stem).write_bytes(gzip.decompress(file.read_bytes()))
    city = Workspace(tmp_path)
    [old_month], old_plan = city.months(), city.plan("default@1").record
    assert old_month.outcomes == {"inferred": 96}

    [new_plan] = city.run().plans
    [new_month] = city.months()
    assert new_month.outcomes == old_month.outcomes
    assert new_month.routing is not None
    assert new_plan.record.version == 2
    assert city.plan("default@1").record == old_plan
    assert laneplan("reproduce", "default@1", "-w", tmp_path) == 0
