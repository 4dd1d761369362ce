"""Downloading a workspace's streets, and renewing them. No other step contacts the services for them."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import shapely

from laneplan.models.errors import InputError
from laneplan.models.network import Box
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.steps.network.streets import check_paths, find_network, ride_positions
from laneplan.steps.progress import progress
from laneplan.tasks.network.downloads.cutting import cut_out
from laneplan.tasks.network.downloads.extracts import get_extract
from laneplan.tasks.network.downloads.places import Place, find_place
from laneplan.tasks.network.downloads.regions import points_within, regions_holding
from laneplan.tasks.network.downloads.services import Services
from laneplan.tasks.network.streets.clipping import area_of_rides, holds, widened
from laneplan.tasks.presenting.report.words import OSM_CREDIT, listed
from laneplan.tasks.presenting.terminal.layout import printable
from laneplan.tasks.presenting.terminal.street_changes import street_changes_text
from laneplan.tasks.reading.files.atomic import replacing
from laneplan.tasks.store.networks import current_network_id, load_segments
from laneplan.tasks.store.rides import sample_starts
from laneplan.tasks.store.settings_file import environment
from laneplan.tasks.store.warehouse import reading

_MARGIN_M = 1_000.0  # Around a town's outline, so that its map does not end there.
_WIDEST_RIDES_DEGREES = 3.0


def look_up(workspace: WorkspacePaths, settings: Settings) -> Place | None:
    """The place that `[download]` names, if it names one."""
    if settings.download.place is None:
        return None
    services = _services(workspace, settings)
    log.info(printable(f"Looking up {settings.download.place} with {services.geocoder_url}"))
    place = find_place(settings.download.place, services)
    log.info(printable(f"Found {place.full_name}, of {place.area_km2:,.0f} km² ({OSM_CREDIT}, ODbL)"))
    if not place.has_boundary:
        log.info("OpenStreetMap has no boundary for it, so a box around it is taken")
    if place.namesakes:
        others = listed(f'"{name}"' for name in place.namesakes)
        log.info(printable(f"The name also fits {others}. Give a fuller name if one of those is meant"))
    return place


def write_outline(place: Place, out: Path) -> None:
    feature = f'{{"type":"Feature","properties":{{}},"geometry":{shapely.to_geojson(place.outline)}}}'
    out.write_text(f'{{"type":"FeatureCollection","features":[{feature}]}}', encoding="utf-8")


def get_extracts(
    workspace: WorkspacePaths, settings: Settings, place: Place | None, *, newest: bool
) -> tuple[list[Path], Box]:
    """The regional files that hold the place, or else the rides, and the box to cut out of them."""
    services = _services(workspace, settings)
    if place:
        lonlat = points_within(place.outline)
        box = widened(place.outline.bounds, _MARGIN_M)
    else:
        lonlat, box = _where_rides_are(workspace, settings)
    regions = regions_holding(lonlat, services)
    return [get_extract(region, services, progress, newest=newest) for region in regions], box


def write_streets(extracts: list[Path], box: Box, out: Path) -> None:
    log.info(f"Cutting the town out of {listed(extract.name for extract in extracts)}")
    cut_out(extracts, box, out)


def renew_streets(workspace: WorkspacePaths, settings: Settings, *, cached: bool) -> str:
    """Download the streets again if they were downloaded, and say how they differ from those of the last run.

    The warehouse is not touched. It keeps each plan's own network, and the next run adds the new one.
    """
    own = WorkspacePaths(workspace.folder.resolve())
    is_downloaded = settings.streets.file == own.downloaded_streets
    check_paths(settings, to_come=[own.downloaded_streets])
    with reading(workspace) as db:
        network_id = current_network_id(db)
        before = load_segments(db, network_id) if network_id else None
    if before is None and settings.streets.file.is_file():
        before = find_network(workspace, settings).segments

    with ExitStack() as drafts:  # Files that give no network never take the place of the old ones.
        renewed = {}
        if is_downloaded:
            place = look_up(workspace, settings)
            extracts, box = get_extracts(workspace, settings, place, newest=not cached)
            own.downloaded_streets.parent.mkdir(exist_ok=True)
            renewed["file"] = drafts.enter_context(replacing(own.downloaded_streets))
            write_streets(extracts, box, renewed["file"])
            if place and settings.streets.boundary == own.downloaded_outline:
                renewed["boundary"] = drafts.enter_context(replacing(own.downloaded_outline))
                write_outline(place, renewed["boundary"])
        else:
            log.info(f"{settings.streets.file.name} is your own file, so nothing is downloaded")
        streets = settings.streets.model_copy(update=renewed)
        after = find_network(workspace, settings.model_copy(update={"streets": streets})).segments
    return street_changes_text(after.clear() if before is None else before, after, settings.units)


def _services(workspace: WorkspacePaths, settings: Settings) -> Services:
    return Services.named_in(settings.download, environment(workspace))


def _where_rides_are(workspace: WorkspacePaths, settings: Settings) -> tuple[np.ndarray, Box]:
    with reading(workspace) as db:
        stored = sample_starts(db, settings.source_names)
    in_any_zone = settings.model_copy(update={"timezone": settings.zone})  # The zone follows from these positions.
    positions = ride_positions(workspace, in_any_zone, stored)
    box = area_of_rides(positions)
    if box is None:
        remedy = "Name the town with --place, or give the positions of the rides' stations with --stations."
        raise InputError("the rides have no positions that tell which streets to download", remedy)
    west, south, east, north = box
    extent = f"longitude {west:g} to {east:g}, latitude {south:g} to {north:g}"
    if max(east - west, north - south) > _WIDEST_RIDES_DEGREES:
        raise InputError(f"the rides spread over more than one town ({extent})", "Name the town with --place.")
    log.info(f"The streets are those around the rides: {extent}")
    lonlat = positions.select("lon", "lat").drop_nulls().to_numpy()
    return lonlat[holds(box, lonlat)], box
