"""The numbers in a city's centre lines, put into OSM's tags: speeds, lanes, widths, parking and traffic."""

import re
from collections.abc import Callable

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.codes import by_patterns
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.headers import fold
from laneplan.tasks.reading.files.survey import Survey, share

_NO_MEASURE = ("cyclist", "facility", "year", "date", "version", "note")
_OF_OTHER_USERS = r"(?i)bus|ped|walk|truck|hgv|heavy|(?<!w)id$|src"
_sides_in_words = by_patterns(
    {
        "0": r"^(0|n|false)$|\bno(ne)?\b|prohibit|neither",
        "1": r"^(1|l|r)$|\bone\b|left|right|single|north|south|east|west",
        "2": r"^(2|y|yes|true|b)$|both|two|parallel|angle|diagonal|permit|allowed",
    }
)
_BRITAIN = (-5.9, 49.8, 1.8, 61.0)
_WIDEST_USUAL_M = 18.0  # Where the middle street is wider than this, the widths are in feet.


def measure_tags(survey: Survey, lonlat: tuple[float, float]) -> dict[str, pl.Series | None]:
    """The tags for which the layer has a column. Raises `InputError` if a column that is named holds no numbers."""

    def find(role: str, holds: str, guesses: Callable[[], list[Column]]) -> pl.Series | None:
        column = survey.choose(role, holds, guesses)
        if column is None:
            return None
        values = survey.text(column).fill_null("")
        if not values.str.contains(r"\d").any():
            remedy = f"Set {role}_column to the column of {holds}."
            raise InputError("it holds no numbers", remedy, survey.path, f"column {column.header}")
        return values

    def headed(meaning: str, least: float, most: float, *but_not: str) -> list[Column]:
        def fits(column: Column) -> bool:
            is_counted = meaning == "lanes" and column.has("lane") and column.has("count", "id")  # As in num_lane.
            if not (column.has(meaning) or is_counted) or column.has(*_NO_MEASURE, *but_not):
                return False
            in_range = _numbers(survey.text(column)).drop_nulls().is_between(least, most)
            return share(in_range) >= 0.9 and not re.search(_OF_OTHER_USERS, column.header)

        return survey.free(fits)

    def speeds_by_content() -> list[Column]:
        unmeasured = survey.free(lambda column: not column.has("width", "margin", "measure", "id"))
        return [column for column in unmeasured if _like_limits(survey.text(column))]

    def speed_limits() -> list[Column]:
        limits = [column for column in headed("speed", 5, 140, "mean", "percentile") if "85" not in column.header]
        return limits or speeds_by_content()

    def lane_counts() -> list[Column]:
        return [column for column in headed("lanes", 1, 12, "width", "parking") if "turn" not in column.header.lower()]

    lanes = find("traffic_lanes", "traffic lanes", lane_counts)
    widths = find("width", "widths", lambda: headed("width", 2, 200, "margin", "lane", "lanes", "parking"))
    volumes = find("volume", "vehicles a day", lambda: headed("motor_traffic", 20, 500_000, "speed", "hourly", "hour"))
    speeds = find("speed", "speed limits", speed_limits)
    return {
        "lanes": lanes,
        "aadt": None if volumes is None else volumes.str.replace_all(r"[,.' ](\d{3})\b", "$1"),
        "width": None if widths is None else _with_unit(widths, _width_unit(survey, widths)),
        "maxspeed": None if speeds is None else _with_unit(speeds, _speed_unit(survey, speeds, lonlat)),
    } | _parking(survey)


def _numbers(values: pl.Series) -> pl.Series:
    """The number with which each cell begins. Layers write 0 or -1 for an unknown one, so those are null."""
    text = values.str.replace_all(r",(\d{3})\b", "$1").str.extract(r"^(\d+(?:[.,]\d+)?)")
    return text.str.replace(",", ".").cast(pl.Float64, strict=False).replace(0, None)


def _like_limits(values: pl.Series) -> bool:
    """Speed limits are a few round numbers."""
    numbers = _numbers(values).drop_nulls()
    round_speeds = (numbers % 5 == 0) & numbers.is_between(10, 130)
    return numbers.n_unique() >= 3 and round_speeds.all() and share(numbers.is_between(20, 60)) >= 0.7


def _with_unit(values: pl.Series, unit: str) -> pl.Series:
    """Bare numbers get the unit. Other cells have their own."""
    cell = pl.col(values.name)
    return (
        values.to_frame()
        .select(pl.when(cell.str.contains(r"^[\d.,]+$")).then(cell + f" {unit}").otherwise(cell))
        .to_series()
    )


def _speed_unit(survey: Survey, speeds: pl.Series, lonlat: tuple[float, float]) -> str:
    header = fold(speeds.name)
    if survey.setting("speed_unit"):
        return survey.setting("speed_unit")
    if "mph" in header:
        return "mph"
    if re.search("kmh|kph|^maxspeed$", header):
        return "km/h"
    west, south, east, north = _BRITAIN
    in_britain = west < lonlat[0] < east and south < lonlat[1] < north and not (lonlat[0] > 1.4 and lonlat[1] < 51)
    numbers = _numbers(speeds).drop_nulls()
    ends_in_five = share(numbers % 10 == 5) >= 0.2
    unit = "mph" if ends_in_five or (in_britain and share(numbers <= 40) >= 0.5) else "km/h"
    survey.note(f"{speeds.name} is taken to be in {unit}. If it is not, set speed_unit")
    survey.reading.settings[("speed_unit",)] = unit
    return unit


def _width_unit(survey: Survey, widths: pl.Series) -> str:
    if survey.setting("width_unit"):
        return survey.setting("width_unit")
    if re.search("ft$|feet", fold(widths.name)):
        return "ft"
    if re.search(r"(?i)[\W_]m\W?$|met(er|re)", widths.name):
        return "m"
    unit = "ft" if share(_numbers(widths).drop_nulls() > _WIDEST_USUAL_M) > 0.5 else "m"
    survey.note(f"{widths.name} is taken to be in {unit}, from kerb to kerb. If not, set width_unit")
    survey.reading.settings[("width_unit",)] = unit
    return unit


def _parking(survey: Survey) -> dict[str, pl.Series | None]:
    def holds_parking(column: Column) -> bool:
        is_headed_so = column.has("parking") and not column.has("side", "cyclist") and fold(column.header) != "park"
        return is_headed_so and survey.share_known(column, _sides_in_words, "parking_sides") >= 0.9

    column = survey.choose("parking", "parking", lambda: survey.free(holds_parking))
    if column is None:
        return {}
    advice = "Say for each on how many sides cars park: 0, 1 or 2."
    fallback = "unknown" if survey.share_known(column, _sides_in_words, "parking_sides") else None
    [sides] = survey.translate(
        [column], _sides_in_words, "parking_sides", what="codes for parking", advice=advice, fallback=fallback
    )
    settings = survey.reading.settings
    settings |= {key: int(meaning) for key, meaning in settings.items() if key[0] == "parking_sides"}
    return {
        "parking:right": sides.replace_strict({"0": "no", "1": "lane", "2": "lane"}, default=""),
        "parking:left": sides.replace_strict({"0": "no", "1": "no", "2": "lane"}, default=""),
    }
