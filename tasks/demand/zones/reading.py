"""Reading a table of trips between zones, and the zones' areas.

The table may have a column for each mode, a row for each mode, or a column for each destination.
"""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.readings import Reading
from laneplan.models.zones import ZoneSource
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.reading.files.codes import mode_of, plain
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.headers import fold, plain_label
from laneplan.tasks.reading.files.layers import read_layer
from laneplan.tasks.reading.files.survey import Instructions, Survey, listed, share
from laneplan.tasks.reading.files.text_tables import opened_layer

MOST_ZONES = 5000

_SIDES = {"origin": ("start", "home"), "destination": ("end", "work")}
_MARKS = {"origin": r"^[oh]\b|\b1$|code1$", "destination": r"^[dw]\b|\b2$|code2$"}  # As in h_geocode and geo_code2.
_SHORTEST_NESTED_ID = 8  # Of a zone whose id begins those of its parts, as a census tract's does its blocks'.


@dataclass(frozen=True)
class ZoneTable:
    trips: pl.DataFrame
    """`origin` and `destination` as rows of `areas`, or null where no area has the id; `cyclists` and `all_modes`."""
    areas: np.ndarray
    """Polygons in WGS 84."""
    notes: list[str]
    reading: Reading


def read_zones(source: ZoneSource) -> ZoneTable:
    """Raises `InputError` if a file cannot be read, which is an `Unanswered` if the settings have to say more."""
    instructions = Instructions(source.section, source)
    survey = Survey.of(source.trips, instructions)
    layer = read_layer(source.areas)
    attributes = _attributes(Survey(opened_layer(layer, source.areas), instructions), source)
    rows = _matrix_rows(survey, attributes, source)
    if rows is None:
        rows = _pair_rows(survey, attributes, source)
    used = pl.concat([rows["origin"], rows["destination"]]).drop_nulls().unique()
    ids = _area_ids(attributes, used, source, survey)
    survey.reading.settings[("id_column",)] = ids.name
    known = ids.drop_nulls().unique().sort()
    if len(known) > MOST_ZONES:
        raise InputError(f"it has more than {MOST_ZONES:,} zones", "Keep those of the city.", source.areas)
    shapes = shapes_of(layer)
    others = np.flatnonzero(shapely.get_dimensions(shapes) != 2)
    if len(others):
        raise InputError("this zone is not an area", "Draw it as a polygon.", source.areas, f"feature {others[0] + 1}")
    parts = ids.to_frame("id").with_row_index().drop_nulls().group_by("id").agg("index").sort("id")["index"]
    areas = np.array([shapely.union_all(shapely.make_valid(shapes[own.to_numpy()])) for own in parts])

    zones = _zones_of(used, ids)
    numbers = zones.replace_strict(known, np.arange(len(known)), default=None)
    trips = rows.with_columns(pl.col("origin", "destination").replace_strict(used, numbers, default=None))
    _describe(rows, trips, survey, ids.name, source)
    if (zones != used).any():
        survey.say("Its zones are parts of those areas, as their ids show, and are added up")
        trips = trips.group_by("origin", "destination", maintain_order=True).sum()
    trips = trips.select("origin", "destination", "cyclists", "all_modes")
    return ZoneTable(trips, areas, survey.reading.notes, survey.settle())


def _pair_rows(survey: Survey, attributes: list[pl.Series], source: ZoneSource) -> pl.DataFrame:
    """`line`, `origin`, `destination`, `cyclists` and `all_modes`, from a table whose rows name both ends."""
    ends = {end: survey.choose(end, f"{end}s", _end_columns(survey, attributes, end).copy) for end in _SIDES}
    for end, found in ends.items():
        if found is None:
            survey.ask_for_column(end, f"no column holds the {end}")
    mode = survey.choose("mode", "modes", lambda: survey.free(lambda column: _holds_modes(survey, column)))
    counts = _by_mode(survey, mode) if mode else _by_column(survey)
    needed = []
    if source.demand in ("cyclists", "government-target"):
        needed.append("cyclists")
    if source.is_potential:
        needed.append("all_modes")
    for role in needed:
        if role in counts or survey.reading.queries:  # An open question may be why the column was not found.
            continue
        cause = f"no column holds {role.replace('_', ' ')}"
        if role == "cyclists" and "all_modes" in counts:
            advice = (
                'Write "go-dutch" or "e-bike" to plan for the potential among all its trips. If it does count '
                'cyclists, write "cyclists", and name their column as in columns = { cyclists = "HEADER" }.'
            )
            survey.ask(cause, advice, {("demand",): ""})
        else:
            survey.ask_for_column(role, cause, survey.columns)
    survey.settle()

    rows = pl.DataFrame({end: _as_ids(survey.text(column)) for end, column in ends.items() if column})
    rows = rows.with_columns(survey.lines, **{"cyclists": 0.0, "all_modes": 0.0, "is_total": False} | counts)
    rows = _without_bad_counts(rows, survey)
    if mode is None:
        return rows
    trips = pl.col("all_modes")
    total = pl.when(pl.col("is_total").any()).then(trips.filter("is_total").sum()).otherwise(trips.sum())
    pairs = rows.group_by("origin", "destination", maintain_order=True)
    return pairs.agg(pl.col("line").first(), pl.col("cyclists").sum(), all_modes=total)


def _end_columns(survey: Survey, attributes: list[pl.Series], end: str) -> list[Column]:
    """The columns whose header names this end. Those whose values are the areas' ids come first."""
    [other] = _SIDES.keys() - {end}

    def names_end(column: Column) -> bool:
        if re.search(_MARKS[end], plain(column.header)):
            return True
        return column.has(*_SIDES[end]) and not column.has(*_SIDES[other], "mode", "total", "lon", "lat", "x", "y")

    def found(column: Column) -> float:
        used = _as_ids(pl.Series(column.values, dtype=pl.String)).unique()
        return max((round(share(_zones_of(used, ids).is_not_null()), 1) for ids in attributes), default=0)

    columns = [column for column in survey.free(names_end) if found(column) or not column.has("unknown")]
    return sorted(columns, key=lambda column: (-found(column), column.has("name")))


def _holds_modes(survey: Survey, column: Column) -> bool:
    if column.shape == "text" and "cyclists" in survey.interpreted(column, mode_of, "modes"):
        return column.has("mode") or survey.share_known(column, mode_of, "modes") >= 0.5
    return column.says_only("mode", "id", "type") and column.has("mode")


def _by_mode(survey: Survey, mode: Column) -> dict[str, pl.Series]:
    """Beside a word for cyclists, any other word stands for another mode. Mere codes are asked about."""
    has_cyclists = "cyclists" in survey.interpreted(mode, mode_of)

    def interpret(value: str) -> str | None:
        return mode_of(value) or ("other" if has_cyclists else None)

    def guesses() -> list[Column]:
        numbers = survey.free(lambda column: column.shape == "number" and not column.has("mode", "measure", "year"))
        numbers = [column for column in numbers if not column.has("id", "zone") or column.has("person", "count")]
        return [column for column in numbers if column.has("count", "total", "person")] or numbers * (len(numbers) == 1)

    advice = "Say for each whether it counts cyclists, another mode or all together: cyclists, other or all."
    [modes] = survey.translate([mode], interpret, "modes", what="modes", advice=advice)
    column = survey.choose("count", "counts", guesses)
    if column is None:
        survey.ask_for_column("count", "no column holds the number of trips")
        return {}
    counts = _counts(survey, column)
    return {"cyclists": counts * modes.eq_missing("cyclists"), "all_modes": counts, "is_total": modes.eq_missing("all")}


def _by_column(survey: Survey) -> dict[str, pl.Series]:
    def is_count(column: Column) -> bool:
        is_share = column.has("measure") or "%" in column.header
        return column.shape in ("number", "empty") and not is_share and not column.has("other_mode", "zone")

    def of_cyclists() -> list[Column]:
        return survey.free(lambda column: is_count(column) and mode_of(plain(column.header)) == "cyclists")

    def of_all() -> list[Column]:
        numbers = survey.free(lambda column: is_count(column) and not column.has("cyclist"))
        # S000 is all jobs in the tables of the US Census Bureau.
        totals = [
            c for c in numbers if mode_of(plain(c.header)) == "all" or c.has("total") or c.header.upper() == "S000"
        ]
        return totals + [
            column for column in numbers if column.says_only("count", "person", "id", "name") and column.has("count")
        ]

    cyclists = survey.choose("cyclists", "cyclists", of_cyclists)
    everyone = survey.choose("all_modes", "all modes", of_all)
    columns = {"cyclists": cyclists, "all_modes": everyone}
    return {role: _counts(survey, column) for role, column in columns.items() if column}


def _matrix_rows(survey: Survey, attributes: list[pl.Series], source: ZoneSource) -> pl.DataFrame | None:
    """The pairs of a table in which the zones head the columns, or None for any other."""
    if len(survey.columns) < 3 or "destination" in source.columns:
        return None
    headers = _as_ids(pl.Series([column.header for column in survey.columns]))
    is_zone = max((headers.is_in(ids.drop_nulls().implode()) for ids in attributes), key=share, default=headers == "")
    labels = [column for column, zone in zip(survey.columns, is_zone, strict=True) if not zone]
    origin = max(labels, key=lambda column: headers.is_in(_as_ids(survey.text(column)).implode()).sum(), default=None)
    if origin is None or is_zone.sum() < 2:
        return None
    origin = survey.choose("origin", "origins", [origin].copy) or origin
    # A zone without an area is a destination too, whose trips are counted as lost.
    is_destination = is_zone | headers.is_in(_as_ids(survey.text(origin)).implode())
    others = [column for column, zone in zip(survey.columns, is_destination, strict=True) if zone and column != origin]
    headers = _as_ids(pl.Series([column.header for column in others]))
    survey.take(others, "destinations")
    counted = source.matrix_of or ("all" if source.is_potential else "cyclists")
    survey.reading.settings[("matrix_of",)] = counted
    if source.demand == "government-target" or (counted == "all") != source.is_potential:
        remedy = 'A matrix of cyclists needs demand = "cyclists", and one of all modes "go-dutch" or "e-bike".'
        raise InputError(f'a matrix of {counted} does not serve demand = "{source.demand}"', remedy, source.trips)
    if source.matrix_of is None:
        whom = {"all": "all modes", "cyclists": "cyclists"}[counted]
        survey.note(f"{source.trips.name} does not say whom it counts, and is taken for {whom}. If so, set matrix_of")
    origins = pl.DataFrame({"line": survey.lines, "origin": _as_ids(survey.text(origin))})
    parts = [
        origins.with_columns(destination=pl.lit(header, pl.String), all_modes=_counts(survey, column))
        for column, header in zip(others, headers, strict=True)
    ]
    rows = pl.concat(parts).with_columns(cyclists=pl.col("all_modes") * (counted == "cyclists"))
    return _without_bad_counts(rows, survey).filter(pl.col("all_modes") > 0).sort("line", maintain_order=True)


def _counts(survey: Survey, column: Column) -> pl.Series:
    """An empty cell is 0, and one that is no number is null."""
    counts = survey.numbers(column).zip_with(survey.filled(column).is_not_null(), pl.Series([0.0]))
    if survey.height and not (counts >= 0).any():
        cause = f"{column.header} is negative or no number"
        raise InputError(cause, "Write a number of 0 or more.", survey.path, survey.place(0))
    return counts


def _without_bad_counts(rows: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    is_good = pl.all_horizontal(pl.col("cyclists", "all_modes") >= 0).fill_null(False)
    survey.set_aside(rows.filter(~is_good)["line"], "a count is negative or no number")
    return rows.filter(is_good)


def _describe(rows: pl.DataFrame, trips: pl.DataFrame, survey: Survey, attribute: str, source: ZoneSource) -> None:
    """A row of totals lacks a zone, and so does one that leaves the city."""
    is_unknown = trips["origin"].is_null() | trips["destination"].is_null()
    if is_unknown.any():
        lines = rows["line"].filter(is_unknown)
        first = f"{survey.table.unit} {lines[0]}"
        survey.note(
            f"In {source.trips.name}, rows with an end that is no zone: {lines.n_unique():,}, the first in {first}"
        )
    known = rows.filter(~is_unknown)
    survey.say(
        f"Its zones are those in {attribute} of {source.areas.name}. Between them it has "
        f"{known['cyclists'].sum():,.0f} cyclists, and {known['all_modes'].sum():,.0f} trips by all modes"
    )
    if known.height:
        row = known.row(0, named=True)
        trip = f"from {row['origin']} to {row['destination']}"
        numbers = f"{row['cyclists']:,.10g} cyclists and {row['all_modes']:,.10g} trips in all"
        survey.reading.example = f"{survey.table.unit} {row['line']} has {numbers} {trip}"


def _as_ids(values: pl.Series) -> pl.Series:
    """A spreadsheet drops the zeros before a number, and may add some after it."""
    text = plain_label(pl.first()).str.replace(r"^0*(\d+?)([.,]0+)?$", "${1}")
    return values.to_frame().select(text).to_series()


def _attributes(areas: Survey, source: ZoneSource) -> list[pl.Series]:
    """The attributes that may hold the zones' ids."""
    named = [column for column in areas.columns if fold(column.header) == fold(source.id_column or column.header)]
    if source.id_column and not named:
        remedy = f"Set id_column to one of: {listed([column.header for column in areas.columns], 60)}."
        raise InputError(f"no attribute is called {source.id_column}", remedy, source.areas)
    return [_as_ids(areas.text(column)) for column in named]


def _zones_of(used: pl.Series, ids: pl.Series) -> pl.Series:
    """For each id in the table, the area that has it or that it lies in, or null."""
    known = ids.drop_nulls().unique()
    lengths = [
        length for length in known.str.len_chars().unique().sort(descending=True) if length >= _SHORTEST_NESTED_ID
    ]
    candidates = [
        pl.first(),
        *(pl.when(pl.first().str.contains(r"^\d+$")).then(pl.first().str.head(n)) for n in lengths[:3]),
    ]
    found = pl.coalesce(pl.when(candidate.is_in(known.implode())).then(candidate) for candidate in candidates)
    return used.to_frame().select(found).to_series()


def _area_ids(attributes: list[pl.Series], used: pl.Series, source: ZoneSource, survey: Survey) -> pl.Series:
    """The attribute that holds most of the table's zones."""
    headers = ", ".join(ids.name for ids in attributes) or "none"
    remedy = f"Set id_column to the attribute with the zones' ids. There are: {headers}."
    found = [_zones_of(used, ids).count() for ids in attributes]
    best = [ids for ids, count in zip(attributes, found, strict=True) if count and count == max(found)]
    if not best:
        example = f', such as "{used.sort()[0][:40]}"' if len(used) else ""
        raise InputError(f"no attribute holds the zones of {source.trips.name}{example}", remedy, source.areas)
    if any(not ids.equals(best[0]) for ids in best):
        cause = f"the zones could be named by {' or by '.join(ids.name for ids in best)}"
        survey.ask(f"{cause} of {source.areas.name}", "Name the one that is meant.", {("id_column",): ""})
        survey.settle()
    return best[0]
