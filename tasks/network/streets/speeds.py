"""Speed limits: those that the tags give or imply, and those assumed where they give none."""

from collections.abc import Mapping

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.network.streets.ways import IMPLIED_SPEED_TAGS, SPEED_TAGS

CLASS_KMH = {
    "trunk": 80,
    "primary": 60,
    "secondary": 50,
    "tertiary": 50,
    "unclassified": 50,
    "road": 40,
    "busway": 40,
    "residential": 30,
    "living_street": 10,
    "service": 20,
}
"""The limit of each class of street, where neither the street file nor the settings suggest one."""

_KM_PER_MILE = 1.609
_CREDIBLE_KMH = (3, 150)
_MOTORWAY_KMH = 100
_BICYCLE_STREET_KMH = 30
# The first pattern that a value holds decides.
_KMH_IN_WORDS = {
    r"^walk|:walk|living_street": 7,
    r"^(be-bru|gb-wls):(urban|nsl_restricted)|bicycle_road|cyclestreet": 30,
    r"^(ru|by|kz):urban": 60,
    r"nsl_restricted": 48,
    r"urban$": 50,
    r"^national$|nsl": 97,
    r"^(de|at):rural": 100,
    r"rural$|:trunk$": 80,
    r"^none$|:motorway$": 130,
}
_ZONE = r"^[a-z]{2}(?:-[a-z]+)?:(?:zone:?)?(\d+)$"
_COUNTRIES_IN_MPH = r"^(gb|uk|us)\b"
# The few that have a sign are exceptions, so they say nothing of the rest.
_SELDOM_SIGNED = ("service", "living_street")
_FEWEST_WAYS = 3
_LEAST_SHARE = 0.02


def posted_kmh() -> pl.Expr:
    """The highest limit that a way's tags give, for either direction, or else the one that they imply."""
    posted = pl.max_horizontal(pl.coalesce(_in_words(pl.col(tag)), _in_numbers(pl.col(tag))) for tag in SPEED_TAGS)
    return pl.coalesce(posted, *(_in_words(pl.col(tag)) for tag in IMPLIED_SPEED_TAGS)).round()


def with_usual_limits(pieces: pl.DataFrame, defaults: Mapping[str, float | str]) -> tuple[pl.DataFrame, list[str]]:
    """Add `usual_kmh`: the limit where it is known, or else the one assumed for the class. A note says which those are.

    The `defaults` of the settings come first, then the limit that is usual for the class in this file.
    """
    road_class = pl.col("road_class").str.strip_suffix("_link")
    from_settings = _checked(defaults)
    from_file = _usual_in_file(pieces)
    limits = {name: float(kmh) for name, kmh in CLASS_KMH.items()} | from_file | from_settings
    assumed = road_class.replace_strict(limits, default=0, return_dtype=pl.Float64)
    assumed = pl.when(pl.col("facility") == "calmed").then(assumed.clip(0, _BICYCLE_STREET_KMH)).otherwise(assumed)
    usual = pl.when("motorway").then(_MOTORWAY_KMH).otherwise(pl.coalesce("speed_kmh", assumed))

    untagged = pieces.filter(pl.col("kind") == "street", pl.col("speed_kmh").is_null())
    classes = set(untagged.select(road_class.unique()).to_series())
    origins = dict.fromkeys(limits, "by our assumption")
    origins |= dict.fromkeys(from_file, "as is usual in the file") | dict.fromkeys(from_settings, "as set")
    said: dict[str, list[str]] = {}
    for name in filter(classes.__contains__, limits):
        said.setdefault(origins[name], []).append(f"{name} {limits[name]:.0f}")
    words = "; ".join(f"{', '.join(alike)} {origin}" for origin, alike in said.items())
    note = f"Where no speed limit is given, it is in km/h: {words}. Set default_speeds under [streets] to change that."
    return pieces.with_columns(usual_kmh=usual), [note] if said else []


def _in_numbers(text: pl.Expr) -> pl.Expr:
    """The highest of a list such as 30;70."""
    numbers = text.str.extract_all(r"\d+(?:\.\d+)?").cast(pl.List(pl.Float64))
    kmh = numbers.list.max() * pl.when(text.str.contains("mph")).then(_KM_PER_MILE).otherwise(1)
    return pl.when(kmh.is_between(*_CREDIBLE_KMH)).then(kmh)


def _in_words(text: pl.Expr) -> pl.Expr:
    unit = pl.when(text.str.contains(_COUNTRIES_IN_MPH)).then(_KM_PER_MILE).otherwise(1)
    zone = text.str.extract(_ZONE).cast(pl.Float64) * unit
    return pl.coalesce(zone, *(pl.when(text.str.contains(words)).then(kmh) for words, kmh in _KMH_IN_WORDS.items()))


def _usual_in_file(pieces: pl.DataFrame) -> dict[str, float]:
    """For each class in which enough streets have a limit, its median by length."""
    streets = pieces.filter(pl.col("kind") == "street", ~pl.col("road_class").is_in(_SELDOM_SIGNED))
    length_m = pl.col("length_m")
    tagged = streets.with_columns(class_m=length_m.sum().over("road_class")).drop_nulls("speed_kmh").sort("speed_kmh")
    classes = tagged.group_by("road_class").agg(
        median=pl.col("speed_kmh").filter(length_m.cum_sum() > length_m.sum() * 0.5001).first(),
        is_telling=(pl.col("way").n_unique() >= _FEWEST_WAYS) & (length_m.sum() >= _LEAST_SHARE * pl.first("class_m")),
    )
    return {name: kmh for name, kmh, is_telling in classes.drop_nulls().rows() if is_telling and name in CLASS_KMH}


def _checked(defaults: Mapping[str, float | str]) -> dict[str, float]:
    limits = {}
    for name, limit in defaults.items():
        place = f"default_speeds.{name}"
        if name not in CLASS_KMH:
            raise InputError(f"{name} is not a class of street", f"Use {', '.join(CLASS_KMH)}.", place=place)
        limits[name] = pl.select(_in_numbers(pl.lit(str(limit).lower())).round()).item()
        if limits[name] is None or str(limit).startswith("-"):
            raise InputError(f"{limit} is no speed limit", 'Write km/h as in 30, or "25 mph".', place=place)
    return limits
