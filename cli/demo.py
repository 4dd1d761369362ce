"""`laneplan demo`."""

import os
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from laneplan.models.errors import InputError
from laneplan.models.workspace import WorkspacePaths

_MARK = "# The demo's simulated town."
_START = datetime(2024, 6, 1, tzinfo=ZoneInfo("Atlantic/Azores"))
_DAYS = 30
_TOKEN = "simulated"
_SETTINGS = """\
{mark} Its feed runs only while `laneplan demo` does; all other commands work on what it left.

timezone = "{zone}"

[streets]
file = "simulated-town.osm.pbf"
lanes = "lanes.geojson"     # One lane, which opened in 2020 and truly brought 35% more cyclists.
opened_column = "opened"

[[mds]]
name = "simulated operator"
url = "{url}"
version = "2.0"
token_env = "LANEPLAN_DEMO_TOKEN"

[city]
name = "a simulated town"
currency = "€"
costs = "costs.csv"
districts = "districts.geojson"
collisions = "collisions.csv"
collisions_table.only_cyclists = true
counters = "counters.csv"   # Simulated, like the costs and the collisions.
counters_since = 2024       # The earlier years serve to measure what the lane did.
counters_mean_of = "all-days"

[appraisal]
exchange_rate = 1.15        # Euros to the pound, for the defaults. docs/method/appraisal.md lists what else can be set.

[report]
credit_osm = false          # The streets only have OpenStreetMap's format.

[scenarios.default]
budget_km = 8
maximise = "value"
route_choice = true
crossings = true
calming = true
alpha = 1.05
phases = 3
comfortable_stress = 1
upgrade_paint = true
facility = "by-traffic"
stress_worth = 0.25
collision_worth_m = 100
min_project_m = 200
close_gaps = true
"""


def demo(folder: Path = Path("demo"), /) -> None:
    """Simulate a town and its bike-share feed on this computer, and run the monthly flow on them.

    Parameters
    ----------
    folder
        The workspace to make.
    """
    from laneplan.flows.server import prefect_server

    workspace = WorkspacePaths(folder)
    is_demo = workspace.settings_file.is_file() and workspace.settings_file.read_bytes().startswith(_MARK.encode())
    if folder.is_file() or (folder.is_dir() and any(folder.iterdir()) and not is_demo):
        raise InputError("this is neither an empty folder nor an earlier demo", "Name a new folder.", folder)
    with ExitStack() as feed, prefect_server(workspace, meanwhile=lambda: _open_town(workspace, feed)):
        from laneplan.flows import monthly

        summary = monthly.run(str(folder), [f"{_START:%Y-%m}"])
    print(f"\nAll of this is simulated.\n\n{summary}")
    print(f"\nOpen the report in a browser, or ask a what-if: laneplan plan -w {folder} --budget-km 4")
    print(f"To see what the town's last new lane did, beside the forecast: laneplan effects -w {folder}")
    print(f"To move the budget and draw plans on a map, open the workbench: laneplan app -w {folder}")


def _open_town(workspace: WorkspacePaths, feed: ExitStack) -> None:
    """Write the town's files and settings, and serve its feed until `feed` is closed."""
    from laneplan.models.streets import StreetSettings
    from laneplan.steps import log
    from laneplan.tasks.network.streets import build_network
    from laneplan.tasks.simulation.city_files import write_city_files, write_opening
    from laneplan.tasks.simulation.feeds import serve_feeds
    from laneplan.tasks.simulation.month import simulate_month
    from laneplan.tasks.simulation.town import write_town

    log.info("Simulating a town, its riders and its fleet. The first run also compiles the matcher and the solver")
    workspace.folder.mkdir(parents=True, exist_ok=True)
    workspace.settings_file.write_text(_MARK, encoding="utf-8")
    network = build_network(StreetSettings(file=write_town(workspace.folder / "simulated-town.osm.pbf")))
    write_city_files(network, workspace.folder)
    month = simulate_month(network, _START, _DAYS, rides_per_day=330, bikes=260, spots=120)
    write_opening(network, month.wanted, _DAYS, workspace.folder)
    span = _START - timedelta(days=7), _START + timedelta(days=_DAYS + 7)
    server = feed.enter_context(serve_feeds(month.batch, "2.0", token=_TOKEN, span=span))
    os.environ["LANEPLAN_DEMO_TOKEN"] = _TOKEN
    workspace.settings_file.write_text(
        _SETTINGS.format(mark=_MARK, zone=_START.tzinfo, url=server.url), encoding="utf-8"
    )
    log.info(f"Riders wanted {month.wanted.height:,} rides, and found a bike for {month.wanted['served'].sum():,}")
