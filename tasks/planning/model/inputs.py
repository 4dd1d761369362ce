"""Read a planning instance from its folder, and a user's utility table."""

from pathlib import Path

import polars as pl

from laneplan.models.base import checked
from laneplan.models.errors import InputError
from laneplan.models.planning import Utility
from laneplan.tasks.planning.model.problem import Problem


def read_instance(folder: Path, *, in_money: bool = False, min_project_m: float = 0.0) -> Problem:
    """Read `segments.parquet`, `routes.parquet` and, if it is there, `districts.csv`.

    Costs are the segments' `cost` column if `in_money`, else their kilometres.
    """
    files = {"segments": "segments.parquet", "routes": "routes.parquet", "districts": "districts.csv"}
    paths = {name: folder / file for name, file in files.items()}
    segments, routes = _read_parquet(paths["segments"]), _read_parquet(paths["routes"])
    if in_money and "cost" not in segments.columns:
        cause = "a budget in money needs the column cost"
        raise InputError(cause, "Add it, or give the budget with --budget-km.", paths["segments"])
    if not in_money:
        segments = segments.drop("cost", strict=False)
    districts = _read_districts(paths["districts"]) if paths["districts"].exists() else None
    try:
        return Problem.from_frames(segments, routes, districts, min_project_m=min_project_m)
    except InputError as error:
        raise InputError(error.cause, error.remedy, paths.get(str(error.file)), error.place) from None


def read_utility_table(path: Path) -> tuple[tuple[float, float], ...]:
    """The (size, value) points in a CSV file or workbook, for `Utility(table=...)`. Rows may be in any order."""
    from laneplan.tasks.files.tables import read_table

    table = read_table(path, {"size": ("size", "s"), "value": ("value", "utility", "worth", "f")}, ("size", "value"))
    sizes, values = table.numbers("size"), table.numbers("value")
    for row in (~((sizes >= 0) & (values >= 0)).fill_null(False)).arg_true().head(1):
        raise table.error(row, "the size or the value is empty or negative", "Give both as numbers of 0 or more.")
    points = tuple(sorted(set(zip(sizes, values, strict=True))))
    checked(Utility, {"table": points}, file=path)
    return points


def _read_parquet(path: Path) -> pl.DataFrame:
    if not path.is_file():
        raise InputError("there is no such file", "Name a folder that has segments.parquet and routes.parquet.", path)
    try:
        return pl.read_parquet(path, glob=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError("it cannot be read as Parquet", "Write the file again.", path) from None


def _read_districts(path: Path) -> pl.DataFrame:
    from laneplan.tasks.files.tables import read_table

    table = read_table(
        path, {"district": ("district", "name"), "cap": ("cap",), "min_share": ("min share",)}, ["district"]
    )
    limits = {name: table.numbers(name) for name in ("cap", "min_share") if name in table.headers}
    if not limits:
        raise InputError("it has neither a cap nor a min_share column", "Add one, or remove the file.", path)
    return table.frame.select("district", **limits)
