"""JSON of any length in bounded memory: long lists are cut into chunks of a record a line."""

import json
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.text import too_large

MAX_DOCUMENT_BYTES = 64 * 2**20  # Of one record, or of all that stands outside the long lists.
CHUNK_BYTES = 16 * 2**20

_SMALL_BYTES = 2**16
_BLANK = re.compile(r"\s*")
_STRUCTURE = re.compile(rb'"(?:[^"\\]|\\.)*+"?|[\[\]{}]')
_parsers = threading.local()


class Records:
    """The records of the list that opens at `start`, or of a file of JSON lines. `end` is known after the last."""

    def __init__(self, data: bytes, start: int, file: str):
        self.data = data
        self.file = file
        self.listed = data[start] == ord("[")
        self.end = start + self.listed

    def chunks(self) -> Iterator[bytes]:
        from laneplan.tasks.reading.ingest.common import json_scan as scan

        view = np.frombuffer(self.data, np.uint8)
        why = scan.MORE
        out = np.empty(2 * min(len(view) - self.end, CHUNK_BYTES + MAX_DOCUMENT_BYTES), np.uint8)
        while why == scan.MORE:
            self.end, size, why = scan.copy_records(view, self.end, out, CHUNK_BYTES)
            if why == scan.TOO_DEEP:
                raise _too_deep(self.file)
            if why == scan.TOO_LONG:
                raise too_large(self.file, MAX_DOCUMENT_BYTES)
            if why not in (scan.MORE, scan.CLOSED if self.listed else scan.ENDED):
                raise _malformed(self.file)
            if size:
                yield out[:size].tobytes()

    def frames(self, schema: pl.Schema) -> Iterator[pl.DataFrame]:
        """Only the schema's fields are read, and a value of another shape is null. `line` numbers the records."""
        count = 0
        for chunk in self.chunks():
            frame = read_chunk(chunk, schema, self.file)
            yield frame.with_row_index("line", count + 1)
            count += frame.height


def read_chunk(chunk: bytes, schema: pl.Schema, file: str) -> pl.DataFrame:
    """Polars starts sooner. DuckDB parses several times faster, and takes whatever shape a value has."""
    if len(chunk) < _SMALL_BYTES:
        with suppress(pl.exceptions.PolarsError):
            return pl.read_ndjson(chunk, schema=schema)
    import duckdb
    import pyarrow

    ends = np.flatnonzero(np.frombuffer(chunk, np.uint8)[:-1] == ord("\n")) + 1
    offsets = np.concatenate([[0], ends, [len(chunk)]]).astype(np.int32)
    lines = pyarrow.StringArray.from_buffers(len(offsets) - 1, pyarrow.py_buffer(offsets), pyarrow.py_buffer(chunk))
    if not hasattr(_parsers, "connection"):
        _parsers.connection = duckdb.connect(config={"threads": 1, "enable_external_access": False})
    structure = duckdb.ConstantExpression(json.dumps(_structure(pl.Struct(schema))))
    record = duckdb.FunctionExpression("from_json", duckdb.ColumnExpression("line"), structure).alias("record")
    try:
        parsed = _parsers.connection.from_arrow(pyarrow.table({"line": lines})).select(record).to_arrow_table()
    except (duckdb.Error, OSError):
        raise _malformed(file) from None
    return pl.Series(parsed["record"]).struct.unnest()


def _structure(dtype: Any) -> Any:
    if isinstance(dtype, pl.Struct):
        return {field.name: _structure(field.dtype) for field in dtype.fields}
    if isinstance(dtype, pl.List):
        return [_structure(dtype.inner)]
    return "DOUBLE" if dtype == pl.Float64 else "VARCHAR"


def documents(data: bytes, file: str) -> list[Any]:
    """The values in a small JSON text: one, one a line, or the members of its outermost list."""
    if len(data) > MAX_DOCUMENT_BYTES:
        raise too_large(file, MAX_DOCUMENT_BYTES)
    text = data.decode(errors="replace").strip()
    found = []
    at = 0
    decoder = json.JSONDecoder(strict=False)
    try:
        while at < len(text):
            value, at = decoder.raw_decode(text, at)
            found += value if isinstance(value, list) else [value]
            at = blank.end() if (blank := _BLANK.match(text, at)) else at
    except RecursionError:
        raise _too_deep(file) from None
    except ValueError:
        raise _malformed(file) from None
    return found


def whole_records(beginning: bytes) -> bytes | None:
    """The beginning of a JSON text, cut after its last whole record and closed. None if it has no whole record."""
    closers = b""
    shortened: tuple[int, bytes] | None = None
    for token in _STRUCTURE.finditer(beginning):
        if token[0] in (b"[", b"{"):
            closers = (b"]" if token[0] == b"[" else b"}") + closers
        elif token[0] in (b"]", b"}"):
            closers = closers[1:]
            ends_record = token[0] == b"}" and not closers.startswith(b"}")
            if ends_record and (shortened is None or len(closers) <= len(shortened[1])):
                shortened = (token.end(), closers)
        if len(closers) > 100:
            return None
    return beginning[: shortened[0]] + shortened[1] if shortened else None


def member(value: Any, *path: str) -> Any:
    """What nested objects hold under `path`, or None."""
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def _malformed(file: str) -> InputError:
    return InputError(
        "the JSON is malformed or cut short",
        "Download or export it again. If it was edited, look for a stray comma.",
        file,
    )


def _too_deep(file: str) -> InputError:
    return InputError("the JSON is nested deeper than any feed or export", "Check that it is the right file.", file)
