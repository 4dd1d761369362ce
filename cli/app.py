"""`laneplan app`."""

import threading
import webbrowser
from contextlib import suppress
from typing import Annotated

from cyclopts import Parameter

import laneplan
from laneplan.cli.options import HERE, Folder, ScenarioName


def app(
    *,
    workspace: Folder = HERE,
    port: int = 8765,
    scenario: ScenarioName = None,
    browser: Annotated[bool, Parameter(negative="--no-browser")] = True,
) -> None:
    """Open the workbench, where a planner asks, draws and compares plans on a map. It runs until stopped.

    Parameters
    ----------
    port
        The port, on 127.0.0.1. With 0, any free one.
    browser
        Open the page in this computer's browser.
    """
    city = laneplan.Workspace(workspace)
    from laneplan.workbench.server import workbench

    with workbench(city, port, scenario) as bench, suppress(KeyboardInterrupt):
        print(f"The workbench is at {bench.address} (Ctrl-C stops it)", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(bench.address,), daemon=True).start()
        bench.run()
