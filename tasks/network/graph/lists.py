"""Columns of lists, from and to their values and offsets, without a copy."""

import numpy as np
import polars as pl
import pyarrow as pa


def lists_of(values: pl.Series, first: np.ndarray) -> pl.Series:
    """List i holds `values[first[i]:first[i + 1]]`."""
    offsets = pl.Series(first, dtype=pl.Int64).to_arrow()
    return _series(pa.LargeListArray.from_arrays(offsets, values.to_arrow())).alias(values.name)


def flattened(lists: pl.Series) -> tuple[np.ndarray, np.ndarray]:
    """Where each list begins and the last one ends, and the values."""
    array = lists.rechunk().to_arrow()
    offsets, values = (_series(part).to_numpy() for part in (array.offsets, array.values))
    return offsets - offsets[0], values[offsets[0] : offsets[-1]]


def _series(array: pa.Array) -> pl.Series:
    """The direct ways into and out of PyArrow load further libraries, which slows a what-if by a tenth."""
    return pl.DataFrame(pa.Table.from_arrays([array], ["values"])).to_series()
