"""Reading a table of trips between zones, and the zones' areas."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.zones import ZoneSource
from laneplan.tasks.files.headers import fold, plain_label
from laneplan.tasks.files.layers import read_layer
from laneplan.tasks.files.tables import Table, read_table
from laneplan.tasks.graph.geometry import shapes_of

MOST_ZONES = 5000

_ZONE_WORDS = ("", " zone", " id", " code", " zone id", " zone code")
_COLUMNS = {
    "origin": (
        "geo code1",
        *(end + word for end in ("origin", "from", "home", "residence", "o") for word in _ZONE_WORDS),
    ),
    "destination": (
        "geo code2",
        *(end + word for end in ("destination", "dest", "to", "work", "workplace", "d") for word in _ZONE_WORDS),
    ),
    "cyclists": (
        "bicycle",
        "bike",
        "cyclists",
        "cycle",
        "cycling",
        "bike trips",
        "fahrrad",
        "velo",
        "fiets",
        "bicicleta",
    ),
    "all_modes": ("all", "all modes", "total", "all trips", "commuters", "trips", "count"),
}


@dataclass(frozen=True)
class ZoneTable:
    trips: pl.DataFrame
    """`origin` and `destination` as rows of `areas`, or null where no area has the id; `cyclists` and `all_modes`."""
    areas: np.ndarray
    """Polygons in WGS 84."""
    notes: list[str]


def read_zones(source: ZoneSource) -> ZoneTable:
    table = read_table(source.trips, _COLUMNS | {name: (header,) for name, header in source.columns.items()})
    needed = ["origin", "destination"]
    needed += ["cyclists"] * (source.demand in ("cyclists", "government-target")) + ["all_modes"] * source.is_potential
    for name in (name for name in needed if name not in table.headers):
        remedy = f'Name it in the source\'s settings, as in columns = {{ {name} = "HEADER" }}.'
        raise InputError(f"no column holds {name.replace('_', ' ')}", remedy, source.trips)
    ends = table.frame.select(_as_id(pl.col("origin")), _as_id(pl.col("destination")))
    layer = read_layer(source.areas)
    ids = _area_ids(layer, pl.concat([ends["origin"], ends["destination"]]).drop_nulls().unique(), source)
    known = ids.drop_nulls().unique().sort()
    if len(known) > MOST_ZONES:
        raise InputError(f"it has more than {MOST_ZONES:,} zones", "Keep those of the city.", source.areas)
    shapes = shapes_of(layer)
    for row in np.flatnonzero(shapely.get_dimensions(shapes) != 2)[:1]:
        raise InputError("this zone is not an area", "Draw it as a polygon.", source.areas, f"feature {row + 1}")
    parts = ids.to_frame("id").with_row_index().drop_nulls().group_by("id").agg("index").sort("id")["index"]
    areas = np.array([shapely.union_all(shapely.make_valid(shapes[rows.to_numpy()])) for rows in parts])
    trips = ends.select(pl.all().replace_strict(known, np.arange(len(known)), default=None))
    trips = trips.with_columns(_counts(table, "cyclists"), _counts(table, "all_modes"))
    return ZoneTable(trips, areas, _unknown_zones(table, trips, source))


def _unknown_zones(table: Table, trips: pl.DataFrame, source: ZoneSource) -> list[str]:
    """A note on the rows that lack a zone, as a row of totals does, or that name one without an area."""
    rows = (trips["origin"].is_null() | trips["destination"].is_null()).arg_true()
    if rows.is_empty():
        return []
    first = f"{table.unit} {table.frame['line'][rows[0]]}"
    return [f"In {source.trips.name}, rows with an end that is no zone: {len(rows):,}, the first in {first}"]


def _as_id(value: pl.Expr) -> pl.Expr:
    """A spreadsheet drops the zeros before a number, and may add some after it."""
    text = plain_label(value.cast(pl.String))
    return text.str.replace(r"^0*(\d+?)([.,]0+)?$", "${1}")


def _area_ids(layer: pl.DataFrame, used: pl.Series, source: ZoneSource) -> pl.Series:
    """The attribute that the settings name, or else the one that holds most of the table's zones."""
    attributes = [name for name, kind in layer.schema.items() if name != "geometry" and not kind.is_nested()]
    named = [name for name in attributes if source.id_column is None or fold(name) == fold(source.id_column)]
    remedy = f"Set id_column to the attribute with the zones' ids. There are: {', '.join(attributes) or 'none'}."
    candidates = layer.select(_as_id(pl.col(name)) for name in named)
    found = {column.name: used.is_in(column.drop_nulls().implode()).sum() for column in candidates}
    best = [name for name, count in found.items() if count and count == max(found.values())]
    if not best:
        example = f', such as "{used.sort()[0][:40]}"' if len(used) else ""
        raise InputError(f"no attribute holds the zones of {source.trips.name}{example}", remedy, source.areas)
    if any(not candidates[name].equals(candidates[best[0]]) for name in best):
        raise InputError(f"the zones could be named by {' or by '.join(best)}", remedy, source.areas)
    return candidates[best[0]]


def _counts(table: Table, column: str) -> pl.Series:
    if column not in table.headers:
        return pl.zeros(table.frame.height, eager=True).alias(column)
    counts = table.numbers(column, kind="count").fill_null(0.0)
    for row in (counts < 0).arg_true().head(1):
        raise table.error(row, f"{table.headers[column]} is negative", "Write a number of 0 or more.")
    return counts.alias(column)
