"""The numbers in a city's centre lines, put into OSM's tags: speeds, lanes, widths, parking and traffic."""

import re
from collections.abc import Callable

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.streets.columns import Attributes, bare, share, translated

_OF_OTHER_USERS = r"bike|bicycle|cycl|bus|ped|walk|truck|hgv|heavy"
_NO_MEASURE = r"year|yr|date|source|src|(?<!w)id$"
_SPEED = r"speed|spd|mph|kmh|kph|tempo|vitesse|velocid|snelheid"
_LANES = r"lanes|lns|(num|no|nbr|nb).*lane|lane(count|cnt|num|qty)|spuren|fahrstreifen|voies"
_WIDTH = r"width|wid$|wdth|breite|largeur|breedte|ancho"
_OTHER_WIDTH = r"^row|row$|rightofway|lane|shoulder|shld|median|curbw|kerbw|park"
_VOLUME = r"adt|aadf|awdt|dtv|vpd|volume|traffic|vehicles"
_PARKING_WORDS = {
    "0": r"^(0|n|false)$|\bno(ne)?\b|prohibit|neither",
    "1": r"^(1|l|r)$|\bone\b|left|right|single|north|south|east|west",
    "2": r"^(2|y|yes|true|b)$|both|two|parallel|angle|diagonal|permit|allowed",
}
_BRITAIN = (-5.9, 49.8, 1.8, 61.0)
_WIDEST_USUAL_M = 18.0  # Where the middle street is wider than this, the widths are in feet.


def measure_tags(
    attributes: Attributes, settings: StreetSettings, lonlat: tuple[float, float]
) -> dict[str, pl.Series | None]:
    """The tags for which the layer has a column. Raises `InputError` if a column that is named holds no numbers."""

    def find(meaning: str, setting: str, guesses: Callable[[], list[pl.Series]]) -> pl.Series | None:
        header = getattr(settings, setting)
        values = attributes.choose(meaning, setting, header, guesses)
        if header and values is not None and not values.str.contains(r"\d").any():
            remedy = f"Set {setting} to the column of {meaning}."
            raise InputError("it holds no numbers", remedy, attributes.path, f"column {values.name}")
        return values

    def by_header(header: str, least: float, most: float, but_not: str = "^$") -> list[pl.Series]:
        def in_range(values: pl.Series) -> bool:
            return share(_numbers(values).drop_nulls().is_between(least, most)) >= 0.9

        return attributes.fitting(in_range, header, f"{_OF_OTHER_USERS}|{_NO_MEASURE}|{but_not}")

    lanes = find("traffic lanes", "traffic_lanes_column", lambda: by_header(_LANES, 1, 12, "wid|park|turn"))
    widths = find("widths", "width_column", lambda: by_header(_WIDTH, 2, 200, _OTHER_WIDTH))
    volumes = find("vehicles a day", "volume_column", lambda: by_header(_VOLUME, 20, 500_000, "speed|peak|hour"))
    speeds = find(
        "speed limits",
        "speed_column",
        lambda: by_header(_SPEED, 5, 140, "avg|mean|85") or attributes.fitting(_like_limits, but_not="wid|row|len"),
    )
    return {
        "lanes": lanes,
        "aadt": None if volumes is None else volumes.str.replace_all(r"[,.' ](\d{3})\b", "$1"),
        "width": None if widths is None else _with_unit(widths, _width_unit(attributes, settings, widths)),
        "maxspeed": None if speeds is None else _with_unit(speeds, _speed_unit(attributes, settings, speeds, lonlat)),
    } | _parking(attributes, settings.parking_column)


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


def _speed_unit(
    attributes: Attributes, settings: StreetSettings, speeds: pl.Series, lonlat: tuple[float, float]
) -> str:
    header = bare(speeds.name)
    if settings.speed_unit:
        return settings.speed_unit
    if "mph" in header:
        return "mph"
    if re.search("kmh|kph|^maxspeed$", header):
        return "km/h"
    west, south, east, north = _BRITAIN
    in_britain = west < lonlat[0] < east and south < lonlat[1] < north and not (lonlat[0] > 1.4 and lonlat[1] < 51)
    numbers = _numbers(speeds).drop_nulls()
    ends_in_five = share(numbers % 10 == 5) >= 0.2
    unit = "mph" if ends_in_five or (in_britain and share(numbers <= 40) >= 0.5) else "km/h"
    attributes.assumed.append(f"{speeds.name} is taken to be in {unit}. If it is not, set speed_unit.")
    return unit


def _width_unit(attributes: Attributes, settings: StreetSettings, widths: pl.Series) -> str:
    if settings.width_unit:
        return settings.width_unit
    if re.search("ft$|feet", bare(widths.name)):
        return "ft"
    if re.search(r"(?i)[\W_]m\W?$|met(er|re)", widths.name):
        return "m"
    unit = "ft" if share(_numbers(widths).drop_nulls() > _WIDEST_USUAL_M) > 0.5 else "m"
    attributes.assumed.append(f"{widths.name} is taken to be in {unit}, from kerb to kerb. If not, set width_unit.")
    return unit


def _parking(attributes: Attributes, header: str | None) -> dict[str, pl.Series | None]:
    def understood(values: pl.Series) -> bool:
        return values.n_unique() <= 20 and share(translated(values, {}, _PARKING_WORDS).is_not_null()) >= 0.9

    def guesses() -> list[pl.Series]:
        return attributes.fitting(understood, "parking|parken|stationnement", "(left|right|both)$|bike|cycle")

    values = attributes.choose("parking", "parking_column", header, guesses)
    if values is None:
        return {}
    sides = translated(values, {}, _PARKING_WORDS)
    if sides.is_null().all():
        remedy = "Write none, one side or both, or the number of sides."
        raise InputError("it does not say where cars park", remedy, attributes.path, f"column {values.name}")
    return {
        "parking:right": sides.replace_strict({"0": "no", "1": "lane", "2": "lane"}, default=""),
        "parking:left": sides.replace_strict({"0": "no", "1": "no", "2": "lane"}, default=""),
    }
