"""A simulated town of quiet streets that main roads cut in parts, and workspaces of trips across it."""

import json
from datetime import timedelta

import numpy as np
import polars as pl
import shapely

from laneplan import Workspace
from support.streets import ENDS, START, degrees, osm_xml, way

STEPS = range(0, 1400, 200)
MAIN_X = 600
JOG_M = 45
STAGGERED_Y = 1000
SIGNAL = {(MAIN_X, 0): {"highway": "traffic_signals"}}
FAST = {"highway": "primary", "lanes": "4", "maxspeed": "60"}
BUSY = {"highway": "secondary", "lanes": "2", "maxspeed": "50"}
QUIET = {"maxspeed": "30"}
EVERYTHING = "route_choice = true\ncrossings = true\ncalming = true\ncomfortable_stress = 1\n"


def main_road_ways():
    """Main Road runs north, and Market Street and Mill Street east. Row 1000 crosses it with a jog."""
    on_main_road = sorted([*STEPS, STAGGERED_Y + JOG_M])
    ways = [way(*((MAIN_X, y) for y in on_main_road), name="Main Road", **FAST)]
    ways += [way(*((x, y) for y in STEPS), name=f"Avenue {x}", **QUIET) for x in STEPS if x != MAIN_X]
    for y in STEPS:
        name, tags = {400: ("Market Street", BUSY), 600: ("Mill Street", BUSY)}.get(y, (f"Row {y}", QUIET))
        if y == 1200:
            tags = {"maxspeed": "40", "highway": "unclassified"}
        west = [(x, y) for x in STEPS if x <= MAIN_X]
        east = [(MAIN_X, y + JOG_M * (y == STAGGERED_Y)), *((x, y) for x in STEPS if x > MAIN_X)]
        ways += [way(*west, name=name, **tags), way(*east, name=name, **tags)]
    return ways


def random_pairs(seed, pairs=40):
    """Rows of two corners and a number of trips."""
    rng = np.random.default_rng(seed)
    corners = [(x, y) for x in STEPS for y in STEPS]
    ends = (rng.choice(len(corners), 2, replace=False) for _ in range(pairs))
    return [(corners[start], corners[end], int(rng.integers(5, 40))) for start, end in ends]


def main_road_city(folder, pairs, scenario="budget_km = 1.5\n", *, more="", streets="", min_count=1):
    """A workspace that has not run. `more` are further tables of its settings, and `streets` lines of that table."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "town.osm").write_text(osm_xml(main_road_ways(), SIGNAL), encoding="utf-8")
    ends = np.array([degrees([start, end]).ravel() for start, end, trips in pairs for _ in range(trips)])
    starts = pl.Series([START + timedelta(minutes=number) for number in range(len(ends))])
    trips = pl.DataFrame(ends, ENDS, orient="row").with_columns(started_at=starts)
    trips.with_columns(ended_at=pl.col("started_at") + timedelta(minutes=6)).write_csv(folder / "trips.csv")
    settings = [
        f'timezone = "UTC"\n[streets]\nfile = "town.osm"\n{streets}',
        '[[files]]\nname = "trips"\npaths = ["trips.csv"]\n',
        f"[privacy]\nmin_count = {min_count}\n[report]\nresamples = 3\n{more}[scenarios.default]\n{scenario}",
    ]
    (folder / "laneplan.toml").write_text("".join(settings), encoding="utf-8")
    return Workspace(folder)


def with_plan_built(city, plan, folder, pairs):
    """A twin of the workspace whose layer of lanes has the plan's."""
    rows = city.query("SELECT new_facility, geometry FROM plan_streets WHERE plan_id = $plan", plan=plan.id).rows()
    lines = [
        {"type": "Feature", "properties": {"facility": facility}, "geometry": shapely.from_wkb(line).__geo_interface__}
        for facility, line in rows
    ]
    twin = main_road_city(folder, pairs, streets='lanes = "lanes.geojson"\nfacility_column = "facility"\n')
    (folder / "lanes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": lines}))
    return twin
