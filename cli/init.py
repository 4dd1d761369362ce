"""`laneplan init`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from laneplan.models.workspace import WorkspacePaths


def init(
    folder: Path,
    /,
    *,
    streets: Path,
    rides: Annotated[list[Path] | None, Parameter(consume_multiple=True)] = None,
    timezone: str | None = None,
    stations: Path | None = None,
    lanes: Path | None = None,
    boundary: Path | None = None,
    elevation: Path | None = None,
    costs: Path | None = None,
    districts: Path | None = None,
    collisions: Path | None = None,
    counters: Path | None = None,
    counter_sites: Path | None = None,
    zone_trips: Path | None = None,
    zone_areas: Path | None = None,
) -> None:
    """Look at a city's files, and write the settings of a new workspace, with a line to complete for each question.

    Parameters
    ----------
    folder
        The new workspace.
    streets
        OpenStreetMap data, an OSMnx GraphML file, or the city's own centre lines.
    rides
        Files, folders or archives of rides.
    timezone
        The city's time zone, such as America/New_York. Without one, months and hours are in UTC.
    stations
        The positions of the stations that the rides name, if they are not among those files.
    lanes
        The city's own GIS layer of existing lanes and trails.
    boundary
        A GIS layer with the area to plan in.
    elevation
        A raster of heights, such as a GeoTIFF.
    costs
        A table of what a kilometre of lane costs.
    districts
        A GIS layer of districts.
    collisions
        A table or layer of collisions, of cyclists or of all road users.
    counters
        A table or layer of counts of cyclists.
    counter_sites
        The positions of the sites that those counts name.
    zone_trips
        A table of trips between zones, such as a census's.
    zone_areas
        A GIS layer with the areas of those zones.
    """
    from laneplan.steps.setup import create_workspace
    from laneplan.tasks.store.first_settings import FirstFiles
    from laneplan.tasks.store.settings_file import open_lines_words
    from laneplan.tasks.terminal.layout import paragraph

    files = FirstFiles(
        streets=streets,
        rides=rides or (),
        stations=stations,
        lanes=lanes,
        boundary=boundary,
        elevation=elevation,
        costs=costs,
        districts=districts,
        collisions=collisions,
        counters=counters,
        counter_sites=counter_sites,
        zone_trips=zone_trips,
        zone_areas=zone_areas,
    )
    workspace = WorkspacePaths(folder)
    made = create_workspace(workspace, files, timezone)
    print(f"{made.found}\n\nWrote {workspace.settings_file}.".lstrip())
    steps = [f"laneplan run -w {folder}"]
    if not rides and not zone_trips:
        steps.insert(0, "name a source of rides there")
    if made.open_lines:
        print(paragraph(f"{open_lines_words(made.open_lines)}."))
        steps[-1:] = ['put an answer in place of each "?" there', f"laneplan doctor -w {folder}", steps[-1]]
    elif not timezone:
        print("No time zone is set, so months and hours are in UTC. Set `timezone` there to change that.")
    if costs and counters:
        print("The plan weighs the costs against benefits in pounds. If they are in another currency,")
        print("set `currency` and `exchange_rate` there.")
    if made.fault:
        raise made.fault
    print(f"Next: {', then '.join(steps)}")
