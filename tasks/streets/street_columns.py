"""The columns of a city's centre lines, put into OSM's tags."""

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.streets.columns import Attributes, bare, meanings_of, share, translated
from laneplan.tasks.streets.facilities import facilities_of
from laneplan.tasks.streets.measures import measure_tags
from laneplan.tasks.streets.tags import ROAD_CLASSES
from laneplan.tasks.streets.ways import TAGS

_NAME_HEADERS = ("name", "fullname", "streetname", "stname", "street", "roadname", "strasse", "nom", "nombre", "label")
_LIKE_A_NAME = r"name|naam|navn|namn|nimi|nome|nm$|^nom|strasse"
_NOT_THE_NAME = r"^(from|to|cross|alt|old)|city|town|muni|county|ward|district|juris|owner|user|edit|file|layer|zone"
_STREET_WORDS = (
    r"(?i)\b(st|street|ave?|avenue|rd|road|dr|drive|blvd|boulevard|ln|lane|way|cres|crescent|ct|court|pl|place|"
    r"terrace|trl|trail|pkwy|rue|chemin|calle|avenida|rua|via|viale)\b|"
    r"(stra(ss|ß)e|str\.|weg|allee|platz|gasse|straat|laan|gata|gatan|gate|gade|vej|veien|vägen|katu)$"
)

_CLASS_HEADERS = ("highway", "roadclass", "fclass", "funcclass", "functionalclass", "class", "roadtype", "type")
_NO_WAYS = ("proposed", "construction", "platform", "corridor", "elevator", "raceway", "railroad", "ferry")
_MOST_CLASSES = 60
# The first pattern that a value holds decides: "Principal Arterial - Interstate" is a motorway.
_CLASS_WORDS = {
    "primary_link": r"arterial ramp",
    "motorway": r"freeway|interstate|expressway|tollway|\bramp|limited.access|motorway|autobahn|autoroute",
    "proposed": r"planned|future|unbuilt|paper|pending",
    "railroad": r"^((major|minor) )?rail(way|road)?$",
    "ferry": r"^ferry|^(river|creek|hydro line|geostatistical line)\b|shoreline",  # Lines that are no way at all.
    "secondary": r"(minor|sub).?arterial|^b road|^secondary( road| street)?$",
    "primary": r"arterial|highway|major road|^a road|^primary|hauptverkehr",
    "tertiary": r"collector|^minor road|classified unnumbered|sammel",
    "residential": r"residential|(?<!restricted )local|wohnstra|anlieger",
    "service": r"alley|driveway|parking|private|access road|laneway",
    "cycleway": r"(bike|bicycle|cycle).?(path|track|trail)",
    "steps": r"stair",
    "track": r"^track",
    "path": r"trail|walk",
}
_STREET_CLASSES = ("primary", "secondary", "tertiary", "residential", "unclassified")

_ONEWAY_WORDS = {
    "no": r"^(no?|false|0|b|bd|tw|2)$|not one|two.?way|both|bi.?direction",
    "-1": r"^(-1|tf|t|backward|reverse)$|against|opposite|to.?from",
    "yes": r"^(yes|y|true|1|ft|f|forward)$|follow|^with\b|in direction|from.?to|^one.?way$",
}
_TELLS_OF_ONE_WAYS = r"(?i)^(ft|tf)$|one.?way|digiti[sz]|(in|opposite) direction"
_LANE_TAGS = {"protected": "track", "painted": "lane", "shared": "shared_lane", "none": "no"}


def street_tags(
    attributes: Attributes, settings: StreetSettings, rows: int, lonlat: tuple[float, float]
) -> pl.DataFrame:
    """Each of `TAGS` for each of the layer's `rows`. `lonlat` is a place in it, from which units may be guessed."""
    tags = {tag: attributes.usual([bare(tag)]) for tag in TAGS}
    classes = _classes(attributes, settings)
    tags["highway"] = pl.repeat("road", rows, eager=True) if classes is None else classes
    tags["name"] = names_of(attributes, settings.name_column)
    tags["oneway"] = _one_ways(attributes, settings.oneway_column)
    tagged_as_osm = tags["cycleway"] is not None and settings.facility_column is None
    if not tagged_as_osm and (facilities := facilities_of(attributes, settings, lanes=False)) is not None:
        tags["cycleway"] = facilities.replace_strict(_LANE_TAGS)
    tags |= measure_tags(attributes, settings, lonlat)
    blank = pl.repeat("", rows, eager=True)
    return pl.DataFrame({tag: blank if values is None else values.fill_null("") for tag, values in tags.items()})


def names_of(attributes: Attributes, header: str | None) -> pl.Series | None:
    """The column of street names."""

    def like_streets(values: pl.Series) -> bool:
        return share(values.str.contains(_STREET_WORDS) & (values.str.len_chars() > 5)) >= 0.4 and varied(values)

    def varied(values: pl.Series) -> bool:
        return share(values.str.contains(r"\p{L}{2}")) >= 0.8 and values.n_unique() >= min(len(values) / 20, 20)

    def guesses() -> list[pl.Series | None]:
        usual = attributes.usual(_NAME_HEADERS)
        return [
            usual if usual is not None and (usual != "").any() else None,
            *attributes.fitting(like_streets, _LIKE_A_NAME, _NOT_THE_NAME),
            *attributes.fitting(like_streets, but_not=_NOT_THE_NAME + "|type|class|infra|facil|desc"),
            *attributes.fitting(varied, _LIKE_A_NAME, _NOT_THE_NAME),
        ]

    return attributes.choose("names", "name_column", header, guesses)


def _classes(attributes: Attributes, settings: StreetSettings) -> pl.Series | None:
    if unknown := sorted(set(settings.classes.values()) - set(ROAD_CLASSES)):
        raise InputError(f"{unknown[0]} is not a road class", f"Use {', '.join(ROAD_CLASSES)}.", place="classes")
    own = {name: name for name in (*ROAD_CLASSES, *_NO_WAYS)} | settings.classes

    def holds_classes(values: pl.Series) -> bool:
        if values.n_unique() > _MOST_CLASSES:
            return False
        meanings = translated(values, own, _CLASS_WORDS)
        return share(meanings.is_not_null()) >= 0.7 and share(meanings.is_in(_STREET_CLASSES)) >= 0.3

    def guesses() -> list[pl.Series | None]:
        usual = attributes.usual(_CLASS_HEADERS)
        understood = usual is not None and share(translated(usual, own, _CLASS_WORDS).is_not_null()) >= 0.5
        by_content = attributes.fitting(holds_classes, but_not="name|juris|owner|maint|zon|landuse")
        return [usual if understood else None, *by_content, usual]

    values = attributes.choose("road classes", "class_column", settings.class_column, guesses)
    if values is None:
        return None
    meanings = meanings_of(values, own, _CLASS_WORDS)
    if unknown := [value for value, meaning in meanings.items() if value and not meaning]:
        listed = ", ".join(unknown[:12])
        remedy = f'Give each in OSM\'s words, as in classes = {{ "{unknown[0]}" = "residential" }}.'
        if settings.class_column:
            raise InputError(f"unknown road classes: {listed}", remedy, attributes.path, f"column {values.name}")
        attributes.assumed.append(f"These road classes are unknown and count as ordinary streets: {listed}. {remedy}")
    return values.replace_strict(meanings, return_dtype=pl.String).fill_null("road")


def _one_ways(attributes: Attributes, header: str | None) -> pl.Series | None:
    def understood(values: pl.Series) -> bool:
        return values.n_unique() <= 8 and share(translated(values, {}, _ONEWAY_WORDS).is_not_null()) >= 0.95

    def telling(values: pl.Series) -> bool:
        return understood(values) and values.str.contains(_TELLS_OF_ONE_WAYS).any()

    def guesses() -> list[pl.Series | None]:
        by_header = attributes.fitting(understood, "oneway|einbahn|sensunique", "bi(ke|cycle)")
        return [attributes.usual(["oneway"]), *by_header, *attributes.fitting(telling, but_not="bi(ke|cycle)|unit")]

    values = attributes.choose("one-ways", "oneway_column", header, guesses)
    return None if values is None else translated(values, {}, _ONEWAY_WORDS)
