"""Arrays and sparse matrices as bytes, so that a search that took seconds can be kept for the next what-if."""

import io
from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.sparse import csr_array


def packed(columns: Sequence[np.ndarray | csr_array]) -> bytes:
    """One row of Arrow IPC, with a list for each array."""
    arrays = {}
    for number, column in enumerate(columns):
        if isinstance(column, np.ndarray):
            arrays[f"{number}"] = column
        else:
            parts = {"data": column.data, "indices": column.indices, "indptr": column.indptr, "shape": column.shape}
            arrays |= {f"{number}.{name}": np.asarray(part) for name, part in parts.items()}
    stream = io.BytesIO()
    frame = pl.DataFrame([pl.Series(name, array).implode() for name, array in arrays.items()])
    frame.write_ipc(stream, compression="zstd")
    return stream.getvalue()


def unpacked(content: bytes) -> list[np.ndarray | csr_array]:
    parts_by_column: dict[str, list[np.ndarray]] = {}
    for lists in pl.read_ipc(content):
        parts_by_column.setdefault(lists.name.partition(".")[0], []).append(lists[0].to_numpy(writable=True))
    columns: list[np.ndarray | csr_array] = []
    for *arrays, last in parts_by_column.values():
        if arrays:
            columns.append(csr_array(tuple(arrays), shape=tuple(last)))
        else:
            columns.append(last)
    return columns
