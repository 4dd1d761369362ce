"""Checked access to the columns of the frames that describe a problem."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask

LARGEST = 1e15


@dataclass(frozen=True)
class Columns:
    """Each method gives a column as an array, or raises an `InputError` for the first wrong row."""

    frame: pl.DataFrame
    name: str

    def require(self, column: str) -> pl.Series:
        if column not in self.frame.columns:
            remedy = f"Add it. The columns are: {', '.join(self.frame.columns) or 'none'}."
            raise InputError(f"the column {column} is missing", remedy, self.name)
        return self.frame[column]

    def refuse(self, wrong: Mask, cause: str, remedy: str) -> None:
        """Raise an error for the first of the `wrong` rows, if there is one."""
        if not wrong.any():
            return
        row = int(wrong.argmax())
        cells = self.frame.row(row, named=True)
        labels = [cells.get("name"), cells.get("segment_id")]
        label = ", ".join(str(part) for part in labels if part is not None)
        place = f"row {row + 1}"
        if label:
            place += f" ({label})"
        raise InputError(cause, remedy, self.name, place)

    def ids(self, column: str) -> Ints:
        """Distinct whole numbers."""
        values = self.require(column)
        ids = self._cast(values, pl.Int64())
        broken = ids.is_null()
        if values.dtype.is_float():
            broken |= ids != values
        remedy = "Give each row a 64-bit whole number."
        self.refuse(broken.to_numpy(), f"{column} is not a whole number", remedy)
        repeated = ~ids.is_first_distinct().to_numpy()
        self.refuse(repeated, f"this {column} is used twice", "Give each row its own.")
        return ids.to_numpy()

    def id_lists(self, column: str) -> pl.Series:
        """Lists of whole numbers, of any width."""
        values = self.require(column)
        if values.is_empty():
            return pl.Series(dtype=pl.List(pl.Int64))
        inner = getattr(values.dtype, "inner", None)
        if inner is None or not (inner.is_integer() or inner == pl.Null):
            remedy = "Store lists of whole numbers in it."
            raise InputError(f"{column} holds {values.dtype}", remedy, self.name)
        self.refuse(values.is_null().to_numpy(), f"{column} is empty", "Fill it in, or remove the row.")
        return self._cast(values, pl.List(inner))

    def codes(self, *columns: str) -> Ints:
        """The labels in these columns, numbered from 0 across all of them, with a column for each."""
        for column in columns:
            empty = self.require(column).is_null().to_numpy()
            self.refuse(empty, f"{column} is empty", "Fill it in.")
        stacked = [self.frame.select(label=column) for column in columns]
        labels = pl.concat(stacked, how="vertical_relaxed")["label"]
        codes = labels.rank("dense").to_numpy().astype(np.int64) - 1
        return codes.reshape(len(columns), -1).T

    def numbers(
        self,
        column: str,
        default: Floats | float | None = None,
        *,
        signed: bool = False,
        needed: Mask | None = None,
    ) -> Floats:
        """Finite numbers, of 0 or more unless `signed`.

        A missing column takes the default. So do empty cells, except in rows where one is `needed`.
        """
        if default is not None and column not in self.frame.columns:
            return np.broadcast_to(default, self.frame.height).astype(np.float64)
        given = self.require(column)
        empty = given.is_null().to_numpy()
        values = self._cast(given, pl.Float64()).to_numpy()
        if needed is not None:
            self.refuse(empty & needed, f"{column} is empty", "Fill it in.")
        elif default is None:
            self.refuse(empty, f"{column} is empty", "Fill it in.")
        lowest = -LARGEST if signed else 0
        in_range = (values >= lowest) & (values <= LARGEST)
        accepted = in_range | empty | (values == default)
        remedy = f"Give a number from {lowest:g} to {LARGEST:g}."
        self.refuse(~accepted, f"{column} is not a number in range", remedy)
        return np.where(empty, 0.0 if default is None else default, values)

    def flags(self, column: str) -> Mask:
        """True or false. A missing column and empty cells are false."""
        if column not in self.frame.columns:
            return np.zeros(self.frame.height, np.bool_)
        values = self.frame[column]
        if not (values.dtype in (pl.Boolean, pl.Null) or values.dtype.is_numeric()):
            raise InputError(f"{column} holds {values.dtype}", "Store true or false in it.", self.name)
        return values.cast(pl.Boolean).fill_null(False).to_numpy()

    def texts(self, column: str) -> pl.Series:
        """Text. A missing column is all null."""
        if column not in self.frame.columns:
            return pl.repeat(None, self.frame.height, dtype=pl.String, eager=True)
        return self._cast(self.frame[column], pl.String())

    def _cast(self, values: pl.Series, dtype: pl.DataType) -> pl.Series:
        try:
            return values.cast(dtype, strict=False)
        except pl.exceptions.PolarsError:
            cause = f"{values.name} holds {values.dtype}"
            raise InputError(cause, f"Store {dtype} in it.", self.name) from None
