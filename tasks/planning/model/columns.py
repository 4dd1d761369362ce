"""Checked access to the columns of the frames that describe a problem."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.planning.arrays import Floats, Ints, Mask

LARGEST = 1e15


@dataclass(frozen=True)
class Columns:
    """Each method gives a column as an array, or raises an `InputError` that names the first wrong row."""

    frame: pl.DataFrame
    name: str

    def require(self, column: str) -> pl.Series:
        if column not in self.frame.columns:
            remedy = f"Add it. The columns are: {', '.join(self.frame.columns) or 'none'}."
            raise InputError(f"the column {column} is missing", remedy, self.name)
        return self.frame[column]

    def refuse(self, wrong: Mask, cause: str, remedy: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            labels = (self.frame[column][row] for column in ("name", "segment_id") if column in self.frame.columns)
            label = ", ".join(str(label) for label in labels if label is not None)
            raise InputError(cause, remedy, self.name, f"row {row + 1}" + (f" ({label})" if label else ""))

    def ids(self, column: str) -> Ints:
        values = self.require(column)
        ids = self._cast(values, pl.Int64())
        broken = ids.is_null() | (ids != values) if values.dtype.is_float() else ids.is_null()
        self.refuse(broken.to_numpy(), f"{column} is not a whole number", "Give each row a 64-bit whole number.")
        self.refuse(~ids.is_first_distinct().to_numpy(), f"this {column} is used twice", "Give each row its own.")
        return ids.to_numpy()

    def id_lists(self, column: str) -> pl.Series:
        values = self.require(column)
        inner = getattr(values.dtype, "inner", None)
        if len(values) and (inner is None or not (inner.is_integer() or inner == pl.Null)):
            raise InputError(f"{column} holds {values.dtype}", "Store lists of whole numbers in it.", self.name)
        self.refuse(values.is_null().to_numpy(), f"{column} is empty", "Fill it in, or remove the row.")
        return self._cast(values, pl.List(pl.Int64)) if len(values) else pl.Series(dtype=pl.List(pl.Int64))

    def codes(self, *columns: str) -> Ints:
        """The labels in these columns, numbered from 0 across all of them, with a column for each."""
        for column in columns:
            self.refuse(self.require(column).is_null().to_numpy(), f"{column} is empty", "Fill it in.")
        labels = pl.concat([self.frame.select(label=column) for column in columns], how="vertical_relaxed")["label"]
        return (labels.rank("dense").to_numpy().astype(np.int64) - 1).reshape(len(columns), -1).T

    def numbers(
        self, column: str, default: Floats | float | None = None, *, signed: bool = False, needed: Mask | None = None
    ) -> Floats:
        """Empty cells take the default, except in rows where a value is `needed` if the column is there at all."""
        if default is not None and column not in self.frame.columns:
            return np.broadcast_to(default, self.frame.height).astype(np.float64)
        given = self.require(column)
        empty = given.is_null().to_numpy()
        values = self._cast(given, pl.Float64()).to_numpy()
        if default is None or needed is not None:
            self.refuse(empty if needed is None else empty & needed, f"{column} is empty", "Fill it in.")
        in_range = (values >= (-LARGEST if signed else 0)) & (values <= LARGEST)
        remedy = f"Give a number from {-LARGEST if signed else 0:g} to {LARGEST:g}."
        self.refuse(~(in_range | empty | (values == default)), f"{column} is not a number in range", remedy)
        return np.where(empty, 0.0 if default is None else default, values)

    def flags(self, column: str) -> Mask:
        if column not in self.frame.columns:
            return np.zeros(self.frame.height, np.bool_)
        values = self.frame[column]
        if not (values.dtype in (pl.Boolean, pl.Null) or values.dtype.is_numeric()):
            raise InputError(f"{column} holds {values.dtype}", "Store true or false in it.", self.name)
        return values.cast(pl.Boolean).fill_null(False).to_numpy()

    def texts(self, column: str) -> pl.Series:
        if column not in self.frame.columns:
            return pl.repeat(None, self.frame.height, dtype=pl.String, eager=True)
        return self._cast(self.frame[column], pl.String())

    def _cast(self, values: pl.Series, dtype: pl.DataType) -> pl.Series:
        try:
            return values.cast(dtype, strict=False)
        except pl.exceptions.PolarsError:
            raise InputError(f"{values.name} holds {values.dtype}", f"Store {dtype} in it.", self.name) from None
