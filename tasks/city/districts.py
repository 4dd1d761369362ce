"""Districts: their shapes, and each one's equity weight and limits on spending."""

from pathlib import Path

import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.plan import District
from laneplan.tasks.city.costs import amounts
from laneplan.tasks.city.names import Names, plain
from laneplan.tasks.files.layers import read_layer
from laneplan.tasks.files.tables import Table, read_table
from laneplan.tasks.graph.geometry import shapes_of
from laneplan.tasks.graph.street_map import StreetMap

_COLUMNS = {
    "name": ("district", "district name", "name", "ward", "neighbourhood", "neighborhood"),
    "weight": ("weight", "equity weight", "equity"),
    "min_share": ("min share", "minimum share"),
    "max_km": ("max km", "maximum km", "cap km"),
    "max_cost": ("max cost", "maximum cost", "cap cost"),
}


def read_districts(path: Path, rules: Path | None, streets: StreetMap) -> tuple[pl.Series, tuple[District, ...]]:
    """The district of each segment, and the districts. Rules stand in the layer's attributes, or in `rules`."""
    layer = read_layer(path)
    table = _attributes(layer, path)
    shapes = shapes_of(layer)
    for row in pl.Series(shapely.get_dimensions(shapes) != 2).arg_true().head(1):
        raise table.error(row, "this district is not an area", "Draw it as a polygon.")
    districts = _rules(table)
    if rules:
        listed = read_table(rules, _COLUMNS, required=["name"])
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


def _attributes(layer: pl.DataFrame, path: Path) -> Table:
    """The layer's attributes as a table like a spreadsheet's."""
    present = {plain(column): column for column in layer.columns}
    headers = {
        ours: present[found]
        for ours, spellings in _COLUMNS.items()
        if (found := next((spelling for spelling in spellings if spelling in present), None))
    }
    if "name" not in headers:
        raise InputError("the districts have no names", "Add an attribute called name.", path)
    frame = layer.select(**headers, line=pl.int_range(1, pl.len() + 1))
    return Table(frame.with_columns(pl.col("name").cast(pl.String)), path, headers, unit="feature")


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
