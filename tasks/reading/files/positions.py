"""Where each row of a table or layer lies: by its shape, by two columns, or by both numbers in one cell."""

import re
from statistics import median

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.network import Box
from laneplan.models.readings import dotted
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.survey import Survey, listed

AREA_MARGIN = 0.3
"""Degrees by which positions may lie outside the streets, and still be taken for positions."""

_NUMBER = r"-?\d+\.\d+"
_COMMA_NUMBER = r"-?\d+,\d+"
_LONGITUDE_FIRST = r"(?i)point|coordinates|^\W*(lon|lng|x)"
_NOT_A_POSITION = ("count", "cyclist", "other_mode", "direction")
_LEAST_METRES = 1000  # Projected coordinates are larger than this.


def find_shapes(survey: Survey, area: Box | None) -> np.ndarray | None:
    """Each row's shape in WGS 84, or None for a row without one. None if the file has no positions at all.

    Parameters
    ----------
    survey
        The file. Positions in an unknown coordinate system leave a question in it.
    area
        The bounds of the streets. They tell longitude from latitude, and suggest a coordinate system.
    """
    if survey.geometry is not None and survey.geometry.count():
        shapes = shapely.from_wkb(survey.geometry.to_numpy())
        shapes[shapely.is_empty(shapes)] = None
        return shapes
    cell = survey.named("position")
    pairs = [] if cell else _pairs(survey, area)
    found = [_of_pair(survey, *pair, area) for pair in pairs]
    if not pairs and (column := survey.choose("position", "positions", lambda: survey.free(_holds_points))):
        found = [_of_cells(survey, column, area)]
    if not found:
        return None
    lonlat = np.full((survey.height, 2), np.nan)
    for more in found:  # A second pair of columns fills the gaps in the first.
        lonlat = np.where(_is_position(lonlat)[:, None], lonlat, more)
    points = shapely.points(np.nan_to_num(lonlat))
    points[~_is_position(lonlat)] = None
    return points


def required_shapes(survey: Survey, area: Box | None) -> np.ndarray:
    """As `find_shapes`, for a file that is of no use without them. The rows that have none are counted."""
    shapes = find_shapes(survey, area)
    if shapes is None:
        ask_for_positions(survey)
        shapes = np.full(survey.height, None)
    survey.settle()
    survey.set_aside(survey.lines.filter(shapely.is_missing(shapes)), "there is no position")
    return shapes


def ask_for_positions(survey: Survey) -> None:
    keys = {survey.instructions.column_key(axis): "" for axis in ("lon", "lat")}
    headers = listed([column.header for column in survey.free()], 30)
    survey.ask("no columns hold the positions", f"Name those of longitude and latitude among: {headers}.", keys)


def typed_position(text: str, area: Box | None) -> shapely.Point | None:
    """A position as maps give it to copy, with the latitude first unless only the other order can be meant."""
    numbers = re.fullmatch(rf"\W*?({_NUMBER})[,; ]+({_NUMBER})\W*", text)
    if not numbers:
        return None
    lonlat = np.array([[float(numbers[2]), float(numbers[1])]])
    if _is_swapped(lonlat, area):
        lonlat = lonlat[:, ::-1]
    return shapely.Point(lonlat[0]) if _is_position(lonlat)[0] else None


def position_words(shape: shapely.Geometry) -> str:
    lon, lat = shapely.get_coordinates(shapely.centroid(shape))[0]
    north_or_south = "N" if lat >= 0 else "S"
    east_or_west = "E" if lon >= 0 else "W"
    return f"{abs(lat):.4f}°{north_or_south} {abs(lon):.4f}°{east_or_west}"


def axis_in(column: Column, area: Box) -> str | None:
    """`lon` or `lat`, if a column's usual value can only be that within the area."""
    west, south, east, north = area
    usual = median([number for number in column.numbers if number] or [0])
    is_lon = west - AREA_MARGIN <= usual <= east + AREA_MARGIN
    is_lat = south - AREA_MARGIN <= usual <= north + AREA_MARGIN
    if is_lon == is_lat:
        return None
    return "lon" if is_lon else "lat"


def _pairs(survey: Survey, area: Box | None) -> list[tuple[Column, Column]]:
    """The pairs of columns in degrees, or else the first in other units."""

    def in_degrees(axis: str, letter: str) -> list[Column]:
        numbers = survey.free(lambda column: column.numbers and not column.has(*_NOT_A_POSITION, "end"))
        by_name = [column for column in numbers if column.has(axis) and _usual_size(column) <= 180]
        by_name = [column for column in by_name if column.is_decimal or column.says_only(axis)]
        by_letter = [column for column in numbers if column.has(letter) and _is_precise(column)]
        by_letter += [column for column in numbers if column.header.lower() == letter and _usual_size(column) <= 180]
        if by_name or by_letter or area is None:
            return list(dict.fromkeys(by_name + by_letter))
        return [column for column in numbers if _is_precise(column) and axis_in(column, area) == axis][:1]

    def projected(axis: str, letter: str) -> list[Column]:
        named = survey.free(lambda column: column.has(axis, letter) and not column.has(*_NOT_A_POSITION))
        return [column for column in named if _usual_size(column) > _least_size(column)][:1]

    xs, ys = in_degrees("lon", "x"), in_degrees("lat", "y")
    if not (xs and ys):
        xs, ys = projected("lon", "x"), projected("lat", "y")
    if not (xs and ys) and not (survey.named("lon") and survey.named("lat")):
        return []
    count = min(len(xs), len(ys))
    xs = survey.choose_all("lon", "positions", lambda: xs[:count])
    ys = survey.choose_all("lat", "positions", lambda: ys[:count])
    return list(zip(xs, ys, strict=False))


def _usual_size(column: Column) -> float:
    sizes = [abs(number) for number in column.numbers if number]
    if not sizes and column.shape == "number" and any(re.search(r"\d[.,' ]\d{3}[.,' ]\d", v) for v in column.values):
        return np.inf  # Written with separators of thousands.
    return median(sizes or [0])


def _least_size(column: Column) -> float:
    """Of projected coordinates. "North" may also head the counts of one direction, which are smaller."""
    if re.search(r"(?i)(north|east|nord|ost)(?!ing|wert)", column.header):
        return 100 * _LEAST_METRES
    return _LEAST_METRES


def _is_precise(column: Column) -> bool:
    return column.is_decimal and any(re.search(r"[.,]\d{4}", value) for value in column.values)


def _holds_points(column: Column) -> bool:
    if column.shape == "point":
        return True
    written = rf"(?i)point ?z? ?\(|^\W*{_COMMA_NUMBER}\d{{3}}[,;]? +{_COMMA_NUMBER}\W*$"
    return bool(column.values) and all(re.search(written, value) for value in column.values[:5])


def _of_pair(survey: Survey, x: Column, y: Column, area: Box | None) -> np.ndarray:
    xy = np.column_stack([survey.numbers(column, "degrees").to_numpy() for column in (x, y)])
    return _in_degrees(survey, xy, f"{x.header} and {y.header}", area)


def _of_cells(survey: Survey, column: Column, area: Box | None) -> np.ndarray:
    """GeoJSON and WKT put the longitude first, and people the latitude."""
    text = survey.text(column).str.replace_all("−", "-")
    number = _NUMBER if text.str.contains(_NUMBER).any() else r"-?\d+(?:,\d+)?"
    both = text.str.extract_groups(rf"({number})[^\d-]+({number})").struct.unnest()
    xy = both.select(pl.all().str.replace(",", ".").cast(pl.Float64, strict=False)).to_numpy()
    is_projected = np.abs(_usual(xy)).max() > _LEAST_METRES
    if not is_projected and not text.str.contains(_LONGITUDE_FIRST).any():
        xy = xy[:, ::-1]
    return _in_degrees(survey, xy, column.header, area)


def _in_degrees(survey: Survey, xy: np.ndarray, headers: str, area: Box | None) -> np.ndarray:
    if np.abs(_usual(xy)).max() > 360:
        return _unprojected(survey, xy, headers, area)
    if _is_swapped(xy, area):
        survey.say(f"Longitude and latitude stand the other way round in {headers}, as their values show")
        xy = xy[:, ::-1]
    for signs, axis in (((-1, 1), "longitudes"), ((1, -1), "latitudes")):
        if area and not _is_inside(_usual(xy), area) and _is_inside(_usual(xy) * signs, area):
            survey.note(f"The {axis} in {survey.path.name} lie on the streets only with the other sign, which they get")
            return xy * signs
    return xy


def _unprojected(survey: Survey, xy: np.ndarray, headers: str, area: Box | None) -> np.ndarray:
    import pyproj

    pyproj.network.set_network_enabled(False)
    key = survey.instructions.key("crs")
    crs = survey.setting("crs")
    if crs is None:
        advice = "Name their coordinate system, as in EPSG:25832."
        if area and (fitting := _fitting_systems(_usual(xy), area)):
            advice = f"Name their coordinate system. These put them near the streets: {listed(fitting, 4)}."
        survey.ask(f"the positions in {headers} are not in degrees", advice, {key: ""})
        return np.full_like(xy, np.nan)
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        remedy = f"Set {dotted(key)} to a code such as EPSG:25832."
        raise InputError(f"the coordinate system {crs} is unknown", remedy, survey.path) from None
    if area and not _is_inside(np.array(transformer.transform(*_usual(xy))), area):
        is_northing_first = _is_inside(np.array(transformer.transform(*_usual(xy)[::-1])), area)
        xy = xy[:, ::-1] if is_northing_first else xy  # Some countries call the northing x.
    survey.say(f"Its positions are in {crs}")
    return np.column_stack(transformer.transform(*np.where(xy == 0, np.nan, xy).T))


def _fitting_systems(usual: np.ndarray, area: Box) -> list[str]:
    """The coordinate systems made for the area under which a position lies in it, the nearest to its middle first."""
    import pyproj
    from pyproj.aoi import AreaOfInterest
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    middle = np.reshape(area, (2, 2)).mean(axis=0)
    fitting = []
    for system in query_crs_info("EPSG", [PJType.PROJECTED_CRS], AreaOfInterest(*area)):
        try:
            projection = pyproj.Proj(f"EPSG:{system.code}")  # Leaves out the shift of datum, which is slow to find.
        except pyproj.exceptions.ProjError:
            continue
        for x, y in (usual, usual[::-1]):
            lonlat = np.array(projection(x, y, inverse=True))
            if _is_inside(lonlat, area):
                fitting.append((np.hypot(*(lonlat - middle)).round(2), f"EPSG:{system.code} ({system.name})"))
    return list(dict.fromkeys(name for _, name in sorted(fitting)))


def _usual(xy: np.ndarray) -> np.ndarray:
    known = xy[np.isfinite(xy).all(axis=1) & (xy != 0).all(axis=1)]
    return np.median(known, axis=0) if len(known) else np.zeros(2)


def _is_swapped(lonlat: np.ndarray, area: Box | None) -> bool:
    usual = _usual(lonlat)
    if area and _is_inside(usual, area) != _is_inside(usual[::-1], area):
        return _is_inside(usual[::-1], area)
    return bool(abs(usual[1]) > 90 >= abs(usual[0]))


def _is_inside(lonlat: np.ndarray, area: Box) -> bool:
    low, high = np.reshape(area, (2, 2))
    return bool(((low - AREA_MARGIN <= lonlat) & (lonlat <= high + AREA_MARGIN)).all())


def _is_position(lonlat: np.ndarray) -> np.ndarray:
    """Files write zeros for a position that is unknown."""
    return (np.abs(lonlat) <= (180, 90)).all(axis=1) & (lonlat != 0).any(axis=1)
