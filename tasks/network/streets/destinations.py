"""Destinations, from the street file's tags and the city's own layer, and where one enters each."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.access import DESTINATION_KINDS
from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.models.network import ENTRANCES, Box
from laneplan.models.readings import Reading
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.reading.files.codes import by_patterns, plain
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.positions import required_shapes
from laneplan.tasks.reading.files.survey import Instructions, Survey

MERGE_M = 50.0
"""Destinations of one kind that are this close are one: a school's node, its buildings and its grounds."""

FARTHEST_M = 200.0
"""A destination or a home that lies further from any street is outside the network."""

_ENTRANCE_M = 30.0  # Grounds are entered from every street or path that passes this close.
_OUTLINE_STEP_M = 25.0
_CARE = ("clinic", "doctors", "doctor", "dentist", "hospital", "pharmacy")
_TAGS: dict[str, dict[str, tuple[str, ...]]] = {
    "schools": {"amenity": ("school", "kindergarten")},
    "groceries": {"shop": ("supermarket",)},
    "health": {"amenity": _CARE, "healthcare": _CARE},
    "parks": {"leisure": ("park", "nature_reserve", "playground")},
    "transit": {
        "railway": ("station", "halt"),
        "public_transport": ("station",),
        "amenity": ("bus_station", "ferry_terminal"),
    },
}
# The first pattern that a value holds decides.
_kind_in_words = by_patterns(
    {
        "none": r"^(none|other)$|parking|car park|park (and )?ride|(fire|police|fuel|gas|petrol|charging) station|"
        r"driving school|fahrschule|librar|church|universit|business park",
        "schools": r"school|schule|ecole|escuela|escola|skol[ae]|kindergar|\bkita\b|nursery|elementary|gymnasium|lycee",
        "groceries": r"grocer|supermar|supermerc|lebensmittel|food store|epicerie",
        "health": r"health|clini|klini|doctor|dentist|hospital|hopital|pharma|apothe|arzt|krankenhaus|medic|\bgp\b",
        "parks": r"\bpar[kc]s?\b|parque|playground|spielplatz|nature reserve|green ?space|grunanlage",
        "transit": r"transit|station|bahnhof|\bgare\b|estacion|\brail|\bmetro\b|subway|ferry|\btrain",
    }
)


def tagged_destinations(sites: pl.DataFrame) -> pl.DataFrame:
    """The `destination`, `name` and `geometry` of those `SITES` that are one. A site may be of several kinds."""
    found = []
    for kind, tags in _TAGS.items():
        is_of_kind = pl.any_horizontal(pl.col(key).is_in(values) for key, values in tags.items())
        if kind == "parks":  # A school's grounds are private too, but not to its pupils.
            is_of_kind &= ~pl.col("access").is_in(["private", "no", "customers"])
        name = pl.col("name").replace("", None)
        found.append(sites.filter(is_of_kind).select(name, "geometry", destination=pl.lit(kind)))
    return pl.concat(found)


def read_destinations(path: Path, settings: StreetSettings, area: Box | None) -> tuple[pl.DataFrame, Reading]:
    """As `tagged_destinations`, from a layer or table, and how it was understood.

    `area` is the streets' west, south, east and north in degrees. Raises `InputError` if no row is a destination.
    """
    survey = Survey.of(path, Instructions("[streets]", settings, ("destinations_table",)))
    shapes = required_shapes(survey, area)
    kinds = _kinds(survey)
    named = survey.choose("name", "names", lambda: survey.free(lambda column: column.has("name")))
    survey.settle()
    survey.set_aside(survey.lines.filter(kinds.is_null()), "its kind is empty")
    survey.set_aside(survey.lines.filter(kinds == "none"), "that kind is no everyday destination")
    geometry = pl.Series(shapely.to_wkb(shapes).tolist(), dtype=pl.Binary)
    names = survey.text(named) if named else pl.repeat(None, survey.height, dtype=pl.String, eager=True)
    rows = pl.DataFrame({"name": names, "geometry": geometry, "destination": kinds})
    rows = rows.filter(pl.col("destination") != "none").drop_nulls("geometry")
    if rows.is_empty():
        remedy = f"Give each row a position and one of these kinds: {', '.join(DESTINATION_KINDS)}."
        raise InputError("it has no destination", remedy, path)
    return rows, survey.settle()


def _kinds(survey: Survey) -> pl.Series:
    """What each row is: by the settings, by a column, or else by the file's name, as in schools.gpkg."""

    def tells_kinds(column: Column) -> bool:
        return not column.has("name", "street", "note") and survey.share_known(column, _kind_in_words, "kinds") >= 0.5

    kind = survey.setting("kind")
    column = None if kind else survey.choose("kind", "kinds of destination", lambda: survey.free(tells_kinds))
    if column:
        advice = f"Say for each whether it is one of {', '.join(DESTINATION_KINDS)}, or none."
        return survey.translate([column], _kind_in_words, "kinds", what="kinds of destination", advice=advice)[0]
    kind = kind or _kind_in_words(plain(survey.path.stem))
    if kind in DESTINATION_KINDS:
        survey.say(f"All of its rows are taken to be {kind}")
    else:
        survey.ask_for_column("kind", "no column tells the kind of destination")
    return pl.repeat(kind, survey.height, dtype=pl.String, eager=True)


def entrances_of(destinations: pl.DataFrame, graph: Graph) -> tuple[pl.DataFrame, int]:
    """The `ENTRANCES` of the destinations, once duplicates are merged, and the number that no street comes near."""
    shapes = shapely.make_valid(shapely.transform(shapes_of(destinations), graph.plane.to_metres))
    xy, row = shapely.get_coordinates(shapely.segmentize(shapes, _OUTLINE_STEP_M), return_index=True)
    nearest = graph.snap(graph.plane.to_degrees(xy))
    lon, lat = graph.plane.to_degrees(shapely.get_coordinates(shapely.point_on_surface(shapes))).round(6).T
    rows = destinations.select(
        "destination", "name", lon=lon, lat=lat, destination_id=_merged(shapes, destinations["destination"].to_numpy())
    )
    # A merged destination goes by its largest part that has a name.
    leading = rows.with_columns(area=shapely.area(shapes)).sort(pl.col("name").is_null(), -pl.col("area"), "lon", "lat")
    leading = leading.unique("destination_id", keep="first", maintain_order=True)

    distance = pl.col("distance_m")
    columns = {"link": nearest.arc >> 1, "position_m": nearest.position.round(1), "distance_m": nearest.distance_m}
    points = rows.select("destination_id")[row].with_columns(row=row, **columns)
    points = points.filter((distance <= _ENTRANCE_M) | (distance == distance.min().over("row")), distance <= FARTHEST_M)
    entrances = conform(points.join(leading, on="destination_id"), ENTRANCES).unique()
    outside = leading.height - entrances["destination_id"].n_unique()
    return entrances.sort("destination_id", "link", "position_m"), outside


def _merged(shapes: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """By shape: a number that it shares with the others of its kind within `MERGE_M`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", MERGE_M)
    one, other = pairs[:, kinds[pairs[0]] == kinds[pairs[1]]]
    near = coo_array((np.ones(len(one)), (one, other)), shape=(len(shapes), len(shapes)))
    return connected_components(near, directed=False)[1]
