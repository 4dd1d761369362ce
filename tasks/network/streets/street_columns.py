"""The columns of a city's centre lines, put into OSM's tags."""

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.network.streets.facilities import facilities_of, facility_in_words
from laneplan.tasks.network.streets.measures import measure_tags
from laneplan.tasks.network.streets.tags import ROAD_CLASSES
from laneplan.tasks.network.streets.ways import TAGS
from laneplan.tasks.reading.files.codes import by_patterns
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.headers import fold
from laneplan.tasks.reading.files.survey import Survey, share

_NOT_THE_NAME = ("start", "end", "former", "owner", "district", "zone", "note", "mode", "type", "class", "facility")
_STREET_WORDS = (
    r"(?i)\b(st|street|ave?|avenue|rd|road|dr|drive|blvd|boulevard|ln|lane|way|cres|crescent|ct|court|pl|place|"
    r"terrace|trl|trail|pkwy|rue|chemin|calle|avenida|rua|via|viale)\b|"
    r"(stra(ss|ß)e|str\.|weg|allee|platz|gasse|straat|laan|gata|gatan|gate|gade|vej|veien|vägen|katu)$"
)

_NO_WAYS = ("proposed", "construction", "platform", "corridor", "elevator", "raceway", "railroad", "ferry")
_OSM_CLASSES = {name.replace("_", " "): name for name in (*ROAD_CLASSES, *_NO_WAYS)}
# The first pattern that a value holds decides: "Principal Arterial - Interstate" is a motorway.
_class_in_words = by_patterns(
    {
        "primary_link": r"arterial ramp",
        "motorway": r"freeway|interstate|expressway|tollway|\bramp|limited access|motorway|autobahn|autoroute|snelweg",
        "proposed": r"planned|future|unbuilt|paper|pending",
        "railroad": r"^((major|minor) )?rail(way|road)?$",
        "ferry": r"^ferry|^(river|creek|hydro line|geostatistical line)\b|shoreline",  # Lines that are no way at all.
        "secondary": r"(minor|sub) ?arterial|^b road|^secondary( road| street)?$|landesstra|artere secondaire",
        "primary": r"arterial|highway|major road|^a road|^primary|hauptverkehr|bundesstra|artere",
        "tertiary": r"collector|^minor road|classified unnumbered|sammel|kreisstra|collectrice",
        "residential": r"residential|(?<!restricted )local|wohnstra|anlieger|erftoegang",
        "service": r"alley|driveway|parking|private|access road|laneway|ruelle",
        "cycleway": r"(bike|bicycle|cycle) ?(path|track|trail)|radweg|piste cyclable|fietspad",
        "steps": r"stair",
        "track": r"^track",
        "path": r"trail|walk",
    }
)
_STREET_CLASSES = ("primary", "secondary", "tertiary", "residential", "unclassified")

_oneway_in_words = by_patterns(
    {
        "both": r"^(no?|false|0|b|bd|tw|2|nein|non|nee)$|not one|two ?way|both|bi ?direction|double sens|beide",
        "backward": r"^(-1|tf|t|backward|reverse)$|against|opposite|to ?from|inverse",
        "forward": r"^(yes|y|true|1|ft|f|forward|ja|oui)$|follow|^with\b|in direction|from ?to|^one ?way$|"
        r"^sens (direct|unique)",
    }
)
_TELLS_OF_ONE_WAYS = r"(?i)^(ft|tf)$|one.?way|digiti[sz]|(in|opposite) direction|sens (direct|unique)"
_ONEWAY_TAGS = {"both": "no", "forward": "yes", "backward": "-1"}
_LANE_TAGS = {"protected": "track", "painted": "lane", "calmed": "cyclestreet", "shared": "shared_lane", "none": "no"}


def street_tags(survey: Survey, lonlat: tuple[float, float]) -> pl.DataFrame:
    """Each of `TAGS` for each of the layer's rows. `lonlat` is a position in it, from which units may be guessed."""
    as_in_osm = {tag: column for tag in TAGS for column in survey.columns if fold(column.header) == fold(tag)}
    tags: dict[str, pl.Series | None] = dict.fromkeys(TAGS)
    tags |= {tag: survey.text(column) for tag, column in as_in_osm.items()}
    classes = _classes(survey)
    tags["highway"] = pl.repeat("road", survey.height, eager=True) if classes is None else classes
    tags["name"] = names_of(survey, "name")
    tags["oneway"] = _one_ways(survey)
    is_tagged_as_osm = "cycleway" in as_in_osm and survey.setting("facility_column") is None
    if not is_tagged_as_osm and (facilities := facilities_of(survey, lanes=False)) is not None:
        tags["cycleway"] = facilities.replace_strict(_LANE_TAGS, default=None)
    tags |= measure_tags(survey, lonlat)
    survey.take(survey.free(lambda column: column in as_in_osm.values()), "OpenStreetMap's tags")
    blank = pl.repeat("", survey.height, eager=True)
    return pl.DataFrame({tag: blank if values is None else values.fill_null("") for tag, values in tags.items()})


def names_of(survey: Survey, role: str) -> pl.Series | None:
    """The column of street names."""

    def is_varied(column: Column) -> bool:
        values = survey.text(column).drop_nulls()
        return share(values.str.contains(r"\p{L}{2}")) >= 0.8 and values.n_unique() >= min(len(values) / 20, 20)

    def is_like_streets(column: Column) -> bool:
        values = pl.Series(column.cells)
        return share(values.str.contains(_STREET_WORDS) & (values.str.len_chars() > 5)) >= 0.4 and is_varied(column)

    def guesses() -> list[Column]:
        usual = survey.free(lambda column: column.says_only("name", "street", "count") and column.shape == "text")
        usual.sort(
            key=lambda column: (fold(column.header) != "name", not is_like_streets(column), not column.has("name"))
        )
        others = survey.free(lambda column: not column.has(*_NOT_THE_NAME) and "cross" not in column.header.lower())
        named = [column for column in others if column.has("name")]
        # "Bike Lane" and "Local Road" look like names, too.
        untyped = [column for column in others if survey.share_known(column, facility_in_words) < 0.8]
        untyped = [column for column in untyped if "desc" not in column.header.lower()]
        return [*usual, *filter(is_like_streets, named), *filter(is_like_streets, untyped), *filter(is_varied, named)]

    column = survey.choose(role, "names", guesses)
    return None if column is None else survey.text(column)


def _class_of(value: str) -> str | None:
    return _OSM_CLASSES.get(value) or _class_in_words(value)


def _classes(survey: Survey) -> pl.Series | None:
    if unknown := sorted(set(survey.setting("classes").values()) - set(ROAD_CLASSES)):
        raise InputError(f"{unknown[0]} is not a road class", f"Use {', '.join(ROAD_CLASSES)}.", place="classes")

    def known(column: Column) -> float:
        return survey.share_known(column, _class_of, "classes")

    def holds_classes(column: Column) -> bool:
        if column.has("name", "owner", "zone", "district") or "landuse" in fold(column.header) or known(column) < 0.7:
            return False
        return share(survey.interpreted(column, _class_of, "classes").drop_nulls().is_in(_STREET_CLASSES)) >= 0.3

    def guesses() -> list[Column]:
        usual = survey.free(lambda column: column.says_only("class", "type", "street") and column.has("class", "type"))
        usual.sort(key=lambda column: (fold(column.header) != "highway", not column.has("class")))
        # A street's type is as often its Avenue or Road.
        coded = [
            c for c in usual if share(pl.Series(c.cells).str.contains(_STREET_WORDS)) < 0.5 and len(set(c.cells)) <= 60
        ]
        return [*(column for column in usual if known(column) >= 0.5), *survey.free(holds_classes), *coded]

    column = survey.choose("class", "road classes", guesses)
    if column is None:
        return None
    advice = "Give each in OpenStreetMap's words, such as primary, secondary, tertiary, residential, service or path."
    fallback = None if survey.named("class") else "road"
    [classes] = survey.translate([column], _class_of, "classes", what="road classes", advice=advice, fallback=fallback)
    # OSM's own words, and those for what is no way, need no line in the settings.
    settings = survey.reading.settings
    for key in [key for key, meaning in settings.items() if key[0] == "classes" and meaning in (key[1], *_NO_WAYS)]:
        del settings[key]
    return classes.fill_null("road")


def _one_ways(survey: Survey) -> pl.Series | None:
    def is_understood(column: Column) -> bool:
        is_of_streets = not column.has("cyclist", "facility", "vehicle")
        return (
            is_of_streets
            and len(set(column.values)) <= 8
            and survey.share_known(column, _oneway_in_words, "oneways") >= 0.95
        )

    def is_telling(column: Column) -> bool:
        text = survey.text(column)
        is_signed = column.has("direction") and {"-1", "1"} <= set(text) <= {"-1", "0", "1", None}
        return is_understood(column) and (is_signed or bool(text.str.contains(_TELLS_OF_ONE_WAYS).any()))

    def guesses() -> list[Column]:
        headed = survey.free(lambda column: column.has("oneway") and not column.has("cyclist"))
        coded = survey.free(lambda c: c.says_only("direction", "motor_traffic", "count", "id") and c.has("direction"))
        coded = [column for column in coded if column.shape == "number" and 1 < len(set(column.values)) <= 4]
        return [*filter(is_understood, headed), *survey.free(is_telling), *headed, *coded]

    column = survey.choose("oneway", "one-ways", guesses)
    if column is None:
        return None
    # Under a header that says only "direction", a 1 may as well stand for both.
    is_plain = column.has("oneway") or is_telling(column) or survey.named("oneway")
    interpret = _oneway_in_words if is_plain else lambda value: None
    advice = "Say for each whether traffic goes forward along the line as it is drawn, backward, or both."
    [ways] = survey.translate([column], interpret, "oneways", what="one-ways", advice=advice, fallback="both")
    return ways.replace_strict(_ONEWAY_TAGS, default=None)
