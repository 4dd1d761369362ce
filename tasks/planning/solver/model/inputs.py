"""Read a planning instance from its folder, and a user's utility table."""

from os import PathLike
from pathlib import Path

import polars as pl

from laneplan.models.base import checked
from laneplan.models.errors import InputError
from laneplan.models.planning import Utility
from laneplan.tasks.planning.solver.model.problem import Problem

FILES = {"segments": "segments.parquet", "routes": "routes.parquet", "districts": "districts.csv"}


def read_instance(
    folder: str | PathLike[str],
    *,
    in_money: bool = False,
    min_project_m: float = 0.0,
    close_gaps: bool = False,
) -> Problem:
    """Read a problem from the files that `laneplan solve` takes.

    Parameters
    ----------
    folder
        Holds `segments.parquet`, `routes.parquet` and, optionally, `districts.csv`. They have the
        columns that `Problem.from_frames` describes.
    in_money
        Take costs from the segments' `cost` column. Otherwise a segment costs its kilometres.
    min_project_m, close_gaps
        The minimum project length in metres, and its exception, as in `Problem.from_frames`.

    Raises
    ------
    InputError
        If a file is missing, cannot be read or holds a wrong value. It names the file and the row.
    """
    paths = {name: Path(folder) / file for name, file in FILES.items()}
    segments = _read_parquet(paths["segments"])
    routes = _read_parquet(paths["routes"])
    if in_money and "cost" not in segments.columns:
        cause = "a budget in money needs the column cost"
        raise InputError(cause, "Add it, or give the budget with --budget-km.", paths["segments"])
    if not in_money:
        segments = segments.drop("cost", strict=False)
    districts = None
    if paths["districts"].exists():
        districts = _read_districts(paths["districts"])
    try:
        return Problem.from_frames(segments, routes, districts, min_project_m=min_project_m, close_gaps=close_gaps)
    except InputError as error:
        raise InputError(error.cause, error.remedy, paths.get(str(error.file)), error.place) from None


def read_utility_table(path: str | PathLike[str]) -> tuple[tuple[float, float], ...]:
    """Read the (size, value) points for `Utility(table=...)`.

    Parameters
    ----------
    path
        A CSV file or workbook with the columns `size` (in units of 200 m, or segments) and `value`.
        Its rows may be in any order.

    Raises
    ------
    InputError
        If the file cannot be read, a number is missing or negative, or the values fall.
    """
    from laneplan.tasks.reading.files.tables import read_table

    headers = {"size": ("size", "s"), "value": ("value", "utility", "worth", "f")}
    table = read_table(Path(path), headers, ("size", "value"))
    sizes = table.numbers("size")
    values = table.numbers("value")
    valid = ((sizes >= 0) & (values >= 0)).fill_null(False)
    if not valid.all():
        cause = "the size or the value is empty or negative"
        raise table.error((~valid).arg_true()[0], cause, "Give both as numbers of 0 or more.")
    points = tuple(sorted(set(zip(sizes, values, strict=True))))
    checked(Utility, {"table": points}, file=path)
    return points


def _read_parquet(path: Path) -> pl.DataFrame:
    if not path.is_file():
        remedy = "Name a folder that has segments.parquet and routes.parquet."
        raise InputError("there is no such file", remedy, path)
    try:
        return pl.read_parquet(path, glob=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError("it cannot be read as Parquet", "Write the file again.", path) from None


def _read_districts(path: Path) -> pl.DataFrame:
    from laneplan.tasks.reading.files.tables import read_table

    headers = {"district": ("district", "name"), "cap": ("cap",), "min_share": ("min share",)}
    table = read_table(path, headers, ["district"])
    limits = {name: table.numbers(name) for name in ("cap", "min_share") if name in table.headers}
    if not limits:
        cause = "it has neither a cap nor a min_share column"
        raise InputError(cause, "Add one, or remove the file.", path)
    return table.frame.select("district", **limits)
