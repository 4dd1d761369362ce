"""`laneplan init`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.downloads import DownloadSettings
from laneplan.models.errors import InputError
from laneplan.models.workspace import WorkspacePaths


def init(
    folder: Path,
    /,
    *,
    place: str | None = None,
    streets: Path | None = None,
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
    exchange_rate: float | None = None,
    geocoder_url: str | None = None,
    extracts_url: str | None = None,
) -> None:
    """Look at a city's files, and write the settings of a new workspace, with a line to complete for each question.

    Without --streets, the streets of the --place, or those around the --rides, are downloaded.

    Parameters
    ----------
    folder
        The new workspace.
    place
        The town's name, such as "Aachen, Germany". Its outline is looked up online.
    streets
        OpenStreetMap data, an OSMnx GraphML file, or the city's own centre lines.
    rides
        Files, folders or archives of rides.
    timezone
        The city's time zone, such as America/New_York. Default: that of the place where the streets lie.
    stations
        The positions of the stations that the rides name, if they are not among those files.
    lanes
        The city's own GIS layer of existing lanes and trails.
    boundary
        A GIS layer with the area to plan in.
    elevation
        A raster of heights, such as a GeoTIFF.
    costs
        A table of what a kilometre or a mile of lane costs.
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
    exchange_rate
        What a pound is worth in the country's currency. The appraisal's defaults are in pounds.
    geocoder_url
        A Nominatim server, in place of OpenStreetMap's own.
    extracts_url
        A mirror of Geofabrik's extracts.
    """
    from laneplan.steps.reading.setup import create_workspace
    from laneplan.tasks.presenting.terminal.layout import paragraph
    from laneplan.tasks.store.first_settings import FirstFiles, FirstOptions
    from laneplan.tasks.store.settings_file import open_lines_words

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
    download = DownloadSettings(place=place, geocoder_url=geocoder_url, extracts_url=extracts_url)
    options = FirstOptions(timezone=timezone, exchange_rate=exchange_rate, download=download)
    made = create_workspace(workspace, files, options, _ask_rate)
    print(f"{made.found}\n\nWrote {workspace.settings_file}.".lstrip())
    for remark in made.remarks:
        print(paragraph(remark))
    steps = [f"laneplan run -w {folder}"]
    if made.open_lines:
        print(paragraph(f"{open_lines_words(made.open_lines)}."))
        steps[-1:] = ['put an answer in place of each "?" there', f"laneplan doctor -w {folder}", steps[-1]]
    if made.fault:
        raise made.fault
    print(f"Next: {', then '.join(steps)}")


def _ask_rate(currency: str) -> float | None:
    """None where nobody is at the terminal, or they do not know. The settings then hold the question."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return None
    question = f"Plans are valued with British figures. What is a pound worth in {currency}? (Enter for later) "
    with suppress(EOFError):
        while answer := input(question).strip():
            with suppress(ValueError, InputError):
                return AppraisalSettings(exchange_rate=float(answer)).exchange_rate
            print("Give a number above 0, with a decimal point.")
    return None
