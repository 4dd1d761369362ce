"""The time zone, units and currency of the place where some streets lie. Nothing is contacted for them."""

from importlib.resources import files

import numpy as np
import polars as pl
import shapely
import tzfpy
from babel.numbers import get_currency_symbol, get_territory_currencies

from laneplan.models.units import UnitSystem
from laneplan.models.workspace import Whereabouts
from laneplan.tasks.network.graph.geometry import shapes_of

# The countries whose road signs give miles.
_IN_MILES: dict[str, UnitSystem] = {
    **dict.fromkeys(("US", "AS", "GU", "MP", "PR", "VI", "LR"), "imperial"),
    **dict.fromkeys(("GB", "GG", "IM", "JE"), "uk"),
}


def whereabouts_of(segments: pl.DataFrame, country: str | None = None) -> Whereabouts:
    """By the middle of a network. Without a `country`, as a two-letter code, it is that of the time zone."""
    lon, lat = np.median(shapely.get_coordinates(shapes_of(segments)), axis=0)
    countries = _countries_of_zones()
    zone = tzfpy.get_tz(lon, lat)
    timezone = zone if zone in countries else None  # The open sea has zones, but no town.
    country = country or countries.get(zone)
    if country is None:
        return Whereabouts()
    currencies = get_territory_currencies(country)
    symbol = get_currency_symbol(currencies[0], "en") if currencies else None
    return Whereabouts(timezone, _IN_MILES.get(country, "metric"), symbol)


def _countries_of_zones() -> dict[str, str]:
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    rows = [line.split("\t") for line in table.splitlines() if not line.startswith("#")]
    return {zone: country for country, _, zone, *_ in rows}
