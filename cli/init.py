"""`laneplan init`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import laneplan


def init(
    folder: Path,
    /,
    *,
    streets: Path,
    rides: Annotated[list[Path] | None, Parameter(consume_multiple=True)] = None,
    timezone: str | None = None,
    lanes: Path | None = None,
) -> None:
    """Check a city's files, and write the settings of a new workspace.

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
    lanes
        The city's own GIS layer of existing lanes and trails.
    """
    city = laneplan.Workspace.create(folder, streets=streets, rides=rides or (), timezone=timezone, lanes=lanes)
    print(f"Wrote {folder / 'laneplan.toml'}.")
    print(city.check())
    if not timezone:
        print("No time zone is set, so months and hours are in UTC. Set `timezone` there to change that.")
    print(f"Next: {'' if rides else 'name a source of rides there, then '}laneplan run -w {folder}")
