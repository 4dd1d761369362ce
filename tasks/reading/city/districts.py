"""Districts: their shapes, and each one's equity weight and limits on spending."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.plan import District
from laneplan.models.readings import Reading
from laneplan.models.settings import CitySettings
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.reading.city.costs import amounts
from laneplan.tasks.reading.city.names import Names
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.headers import match_columns
from laneplan.tasks.reading.files.layers import read_layer
from laneplan.tasks.reading.files.survey import Instructions, Survey
from laneplan.tasks.reading.files.tables import Table, read_table
from laneplan.tasks.reading.files.text_tables import opened_layer

_RULES = {
    "weight": ("weight", "equity weight", "equity"),
    "min_share": ("min share", "minimum share"),
    "max_km": ("max km", "maximum km", "cap km"),
    "max_cost": ("max cost", "maximum cost", "cap cost"),
}
"""A planner writes these headers for laneplan, so they are not guessed."""

_LISTED = {"name": ("district", "district name", "name", "ward", "neighbourhood", "neighborhood"), **_RULES}


def read_districts(
    path: Path, rules: Path | None, streets: StreetMap, city: CitySettings | None = None
) -> tuple[pl.Series, tuple[District, ...]]:
    """The district of each segment, and the districts. Rules stand in the layer's attributes, or in `rules`."""
    table, shapes, _ = survey_districts(path, city or CitySettings())
    districts = _rules(table)
    if rules:
        listed = read_table(rules, _LISTED, required=["name"])
        names = Names(districts, "district")
        for typed, given in _rules(listed).items():
            place = f"{listed.unit} {listed.frame.filter(pl.col('name') == typed)['line'][0]}"
            for name in names.find(typed, rules, place):
                districts[name] |= given
    found = pl.Series(streets.within(shapes))
    if found.max() == -1:
        raise InputError("no street lies in any of these districts", "Check the file's coordinate system.", path)
    of_segment = table.frame["name"].extend_constant(None, 1).gather(found).rename("district")
    return of_segment, tuple(District(name=name, **given) for name, given in sorted(districts.items()))


def survey_districts(path: Path, city: CitySettings) -> tuple[Table, np.ndarray, Reading]:
    """The layer's names and rules as a table like a spreadsheet's, its areas, and how it was understood."""
    instructions = Instructions("[city]", city, ("districts_table",))
    with instructions.asking(path):
        layer = read_layer(path, city.districts_table.layer)
    survey = Survey(opened_layer(layer, path), instructions)
    name = survey.choose("name", "names", lambda: _name_columns(survey))
    if name is None:
        survey.ask_for_column("name", "the districts have no names")
    columns = {"name": name}
    by_header = match_columns([column.header for column in survey.columns], _RULES)
    for rule in _RULES:
        guesses = [survey.columns[by_header[rule]]] if rule in by_header else []
        columns[rule] = survey.choose(rule, rule.replace("_", " "), guesses.copy)
    reading = survey.settle()
    chosen = {role: column for role, column in columns.items() if column}
    frame = pl.DataFrame({role: survey.text(column) for role, column in chosen.items()}).with_columns(survey.lines)
    table = Table(frame, path, {role: column.header for role, column in chosen.items()}, unit="feature")
    shapes = shapes_of(layer)
    table.refuse(
        pl.Series(shapely.get_dimensions(shapes) != 2), "this district is not an area", "Draw it as a polygon."
    )
    reading.example = f"feature 1 is the district {frame['name'][0]}"
    return table, shapes, reading


def _name_columns(survey: Survey) -> list[Column]:
    """A usual header first. Otherwise words are better than numbers, and most districts have their own."""
    usual = match_columns([column.header for column in survey.columns], {"name": _LISTED["name"]}).values()
    named = survey.free(lambda column: column.has("name", "district") and column.distinct_share > 0.5)
    named.sort(key=lambda column: (column.shape != "text", column.has("id"), -column.distinct_share))
    return [*(survey.columns[position] for position in usual), *named]


def _shares(table: Table) -> pl.Series:
    """The minimum shares as fractions. The file may give them as percentages, with the sign in the cell or header."""
    if table.frame.schema.get("min_share") != pl.String:
        return amounts(table, "min_share")
    cells = table.frame["min_share"]
    is_percentage = cells.str.contains("%").fill_null(False) | ("%" in table.headers["min_share"])
    bare = table.frame.with_columns(cells.str.replace(r"\s*%", ""))
    numbers = amounts(Table(bare, table.file, table.headers, table.separator, table.unit), "min_share")
    return (numbers / 100).zip_with(is_percentage, numbers)


def _rules(table: Table) -> dict[str, dict[str, float]]:
    """The values that are given for each district."""
    values = pl.DataFrame(
        [amounts(table, "weight"), _shares(table), amounts(table, "max_km"), amounts(table, "max_cost")]
    )
    rules: dict[str, dict[str, float]] = {}
    for number, (name, row) in enumerate(zip(table.frame["name"], values.iter_rows(named=True), strict=True)):
        given = {column: value for column, value in row.items() if value is not None}
        if not name:
            raise table.error(number, "this district has no name", "Give it one.")
        if given.get("min_share", 0) > 1:
            raise table.error(number, "the minimum share is above 1", "Write a fifth as 0.2 or as 20%.")
        if rules.setdefault(name, given) != given:
            raise table.error(number, f"{name} is listed twice, with different values", "Keep one set of them.")
    return rules
