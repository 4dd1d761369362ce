"""Where people live: by the city's layer of population, by the street file's buildings, or along its streets."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.access import HomeBasis
from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.models.network import HOMES, Box
from laneplan.models.readings import Reading
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import Plane, shapes_of
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.spans import Spans
from laneplan.tasks.network.streets.destinations import FARTHEST_M
from laneplan.tasks.reading.files.codes import plain
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.positions import required_shapes
from laneplan.tasks.reading.files.survey import Instructions, Survey

STREET_M_PER_HOME = 10.0
FLOOR_M2_PER_FLAT = 110.0
"""With its share of walls and stairs."""

_HOUSES = ("house", "detached", "semidetached_house", "bungalow", "farm", "static_caravan", "houseboat")
_BLOCKS = ("apartments", "dormitory")
_OTHER_HOMES = ("residential", "terrace")
_LEVELS_OF_A_BLOCK = 3
_SHED_M2 = 40.0
_NOT_LIVED_IN = ("industrial", "commercial", "retail", "allotments", "cemetery", "military", "railway")
_INSTITUTIONS = ("school", "kindergarten", "college", "university", "hospital")
_RESIDENTIAL = ("residential", "living_street")
# A town whose many streets have hardly a building is not mapped yet. A village may just have few.
_LEAST_MAPPED_SHARE = 0.2
_VILLAGE_M = 50_000.0
_PEOPLE = re.compile(
    r"\b(tot(al)? ?)?pop|resident|inhabitant|people|person|household|dwelling|homes|housing|einw|\bewz?\b|bevolk|"
    r"habitant|inwoner|poblacion"
)
_NO_COUNT = re.compile(r"dens|dichte|\bper\b|share|percent|pct|km2|\bid\b")


def homes_of(sites: pl.DataFrame, graph: Graph, spans: Spans) -> tuple[pl.DataFrame, list[str]]:
    """The `HOMES` by the street file's `SITES` or else by its streets, and notes on them."""
    along_streets = _along_streets(graph, spans)
    lonlat, dwellings = _dwellings(sites, graph.plane)
    if not len(dwellings):
        return along_streets, []
    homes, outside = _on_streets(lonlat, dwellings, graph, spans, "buildings")
    street_m = float(along_streets["homes"].sum()) * STREET_M_PER_HOME
    is_unmapped = street_m > _VILLAGE_M and homes.height < _LEAST_MAPPED_SHARE * along_streets.height
    if homes.is_empty() or is_unmapped:
        return along_streets, ["The street file has too few buildings to tell where people live."]
    if outside:
        return homes, [f"Residential buildings that lie outside the streets are left aside: {outside:,}."]
    return homes, []


def read_population(path: Path, settings: StreetSettings, area: Box | None) -> tuple[np.ndarray, np.ndarray, Reading]:
    """The shape and the people of each usable row of a layer or table, and how it was understood.

    `area` is the streets' west, south, east and north in degrees.
    """

    def counts_people(column: Column) -> bool:
        header = plain(column.header)
        return bool(column.numbers and _PEOPLE.search(header) and not _NO_COUNT.search(header))

    def by_total() -> list[Column]:
        """Of several, the total is the largest."""
        return sorted(survey.free(counts_people), key=lambda column: -float(survey.numbers(column).sum()))

    survey = Survey.of(path, Instructions("[streets]", settings, ("homes_table",)))
    shapes = required_shapes(survey, area)
    column = survey.choose("population", "numbers of people", by_total)
    has_areas = (shapely.get_dimensions(shapes) == 2).any()
    if column is None and has_areas and survey.named("population") is None:
        survey.ask_for_column("population", "no column tells how many live in each area")
    survey.settle()
    if column is None:
        survey.note(f"No column of {path.name} is read as a number of people, so each row is one home")
    people = survey.numbers(column).to_numpy() if column else np.ones(survey.height)
    is_counted = np.isfinite(people) & (people >= 0)
    survey.set_aside(survey.lines.filter(~is_counted), "there is no number of people")
    is_kept = is_counted & (people > 0) & ~shapely.is_missing(shapes)
    return shapes[is_kept], people[is_kept], survey.settle()


def populated(
    homes: pl.DataFrame, shapes: np.ndarray, people: np.ndarray, graph: Graph, spans: Spans, path: Path
) -> tuple[pl.DataFrame, list[str]]:
    """The `HOMES` by a layer of population, and notes. An area's people are spread over the `homes` within it."""
    lonlat = graph.plane.to_degrees(graph.xy_at(2 * homes["link"].to_numpy(), homes["position_m"].to_numpy()))
    shapes = shapely.make_valid(shapes)
    row, home = shapely.STRtree(shapely.points(lonlat)).query(shapes, "contains")
    weight = homes["homes"].to_numpy()[home]
    total = np.bincount(row, weight, len(shapes))
    is_whole = total == 0
    middles = shapely.get_coordinates(shapely.point_on_surface(shapes[is_whole]))
    positions = np.concatenate([lonlat[home], middles])
    counts = np.concatenate([people[row] * weight / total[row], people[is_whole]])
    placed, outside = _on_streets(positions, counts, graph, spans, "population")
    if placed.is_empty():
        remedy = "Check that it shows the same city as the street file, and its coordinate system."
        raise InputError("nobody in it lives among the streets", remedy, path)
    if outside:
        return placed, [f"Rows of {path.name} that lie outside the streets are left aside: {outside:,}."]
    return placed, []


def _along_streets(graph: Graph, spans: Spans) -> pl.DataFrame:
    """Homes at even steps along the residential streets or, in a file that marks none, along all."""
    segments = graph.segments.select("kind", "road_class")[graph.segment[::2]]
    is_usable = graph.is_door & ~graph.is_side_path[::2]
    is_street = is_usable & (segments["kind"] == "street").to_numpy()
    is_residential = is_street & segments["road_class"].is_in(_RESIDENTIAL).fill_null(False).to_numpy()
    is_lived_on = next(links for links in (is_residential, is_street, graph.is_door) if links.any())
    basis: HomeBasis = "residential streets" if is_residential.any() else "streets"
    span = np.flatnonzero(is_lived_on[spans.link])
    return _gathered(span, spans.length_m[span] / STREET_M_PER_HOME, spans, basis)


def _dwellings(sites: pl.DataFrame, plane: Plane) -> tuple[np.ndarray, np.ndarray]:
    """The position of each building in which people live, and its number of homes."""
    kind = pl.col("building")
    is_plain = (kind == "yes") & pl.all_horizontal(pl.col("amenity", "shop", "leisure", "railway", "healthcare") == "")
    buildings = sites.filter(kind.is_in([*_HOUSES, *_BLOCKS, *_OTHER_HOMES]) | is_plain)
    if buildings.is_empty():
        return np.empty((0, 2)), np.empty(0)
    shapes = shapes_of(buildings)
    middles = shapely.centroid(shapes)
    area_m2 = shapely.area(shapely.transform(shapes, plane.to_metres))
    grounds = sites.filter(pl.col("landuse").is_in(_NOT_LIVED_IN) | pl.col("amenity").is_in(_INSTITUTIONS))
    is_workplace = np.zeros(len(shapes), np.bool_)
    is_workplace[shapely.STRtree(middles).query(shapely.make_valid(shapes_of(grounds)), "contains")[1]] = True
    is_shed = (area_m2 > 0) & (area_m2 < min(_SHED_M2, np.median(area_m2) / 2))

    levels = _number("building:levels", 200).fill_null(pl.when(kind.is_in(_BLOCKS)).then(_LEVELS_OF_A_BLOCK))
    has_flats = kind.is_in(_BLOCKS) | (~kind.is_in(_HOUSES) & (levels >= _LEVELS_OF_A_BLOCK))
    by_floor = pl.when(has_flats).then((levels * pl.Series(area_m2) / FLOOR_M2_PER_FLAT).round().clip(1))
    dwellings = buildings.select(pl.coalesce(_number("building:flats", 5000), by_floor, 1.0)).to_series().to_numpy()
    is_home = (buildings["building"] != "yes").to_numpy() | ~(is_workplace | is_shed)
    return shapely.get_coordinates(middles[is_home]), dwellings[is_home]


def _number(tag: str, most: int) -> pl.Expr:
    """Null unless the tag is a plausible number."""
    value = pl.col(tag).cast(pl.Float64, strict=False)
    return pl.when(value.is_between(1, most)).then(value)


def _on_streets(
    lonlat: np.ndarray, homes: np.ndarray, graph: Graph, spans: Spans, basis: HomeBasis
) -> tuple[pl.DataFrame, int]:
    """The homes on their nearest street or path, and the number of positions that have none near."""
    nearest = graph.snap(lonlat)
    is_near = nearest.distance_m <= FARTHEST_M
    span = spans.at(nearest.arc >> 1, nearest.position)
    return _gathered(span[is_near], homes[is_near], spans, basis), int((~is_near).sum())


def _gathered(span: np.ndarray, homes: np.ndarray, spans: Spans, basis: HomeBasis) -> pl.DataFrame:
    total = np.bincount(span, homes, len(spans)).round(6)
    lived_on = np.flatnonzero(total)
    frame = pl.DataFrame({"link": spans.link, "position_m": spans.middle_m, "homes": total})[lived_on]
    return conform(frame.with_columns(basis=pl.lit(basis)), HOMES)
