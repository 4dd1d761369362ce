"""Simulated towns with houses and destinations, drawn in metres."""

from laneplan import Workspace
from support.main_roads import FAST, QUIET
from support.streets import osm_xml, way

SCHOOL = {"amenity": "school"}
FOR_ACCESS = 'maximise = "access"\ncrossings = true\ncalming = true\ncomfortable_stress = 1\n'


def outline(x, y, size=10, **tags):
    """A square around a point. A double underscore in a tag's name stands for a colon."""
    half = size // 2
    corners = [(x - half, y - half), (x + half, y - half), (x + half, y + half), (x - half, y + half)]
    return (*corners, corners[0]), {key.replace("__", ":"): value for key, value in tags.items()}


def two_sides():
    """Main Road parts two quarters, and has a signal far to the north. The school and 2 of 8 houses are west."""
    ways = [way(*((0, y) for y in (-300, 0, 200, 1500, 1700)), name="Main Road", **FAST)]
    for side, name in ((-1, "West"), (1, "East")):
        ways.append(way((200 * side, 0), (200 * side, 200), (200 * side, 1500), name=f"{name} Avenue", **QUIET))
        for y, street in ((0, "Lane"), (1500, "Way")):
            ways.append(way((0, y), (200 * side, y), (500 * side, y), name=f"{name} {street}", **QUIET))
    ways += [outline(x, 15, building="house") for x in (-300, -120, 100, 150, 250, 300, 350, 400)]
    ways.append(outline(-450, 25, 30, name="Alder School", **SCHOOL))
    return ways, {(0, 1500): {"highway": "traffic_signals"}}


def everyday_town(folder, scenario, ways=None, *, streets="", more=""):
    """A workspace of everyday trips alone, which has not run."""
    folder.mkdir(parents=True, exist_ok=True)
    usual, signals = two_sides()
    (folder / "town.osm").write_text(osm_xml(ways or usual, signals), encoding="utf-8")
    settings = f'[streets]\nfile = "town.osm"\n{streets}[access]\neveryday_trips = true\n[report]\nresamples = 0\n'
    (folder / "laneplan.toml").write_text(f"{settings}{more}[scenarios.default]\n{scenario}", encoding="utf-8")
    return Workspace(folder)
