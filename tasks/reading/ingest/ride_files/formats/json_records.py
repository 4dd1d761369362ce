"""JSON records of points, trips or stations: a list of objects, an object a line, or a list inside an object."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import polars as pl

from laneplan.models.delivery import Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.headers import MAX_COLUMNS
from laneplan.tasks.reading.files.sheets import SAMPLE_ROWS, Row, Sheet
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.ingest.common.json_text import Records, documents, member, read_chunk, whole_records
from laneplan.tasks.reading.ingest.ride_files.archives import Member
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.format import HEAD_BYTES, Format
from laneplan.tasks.reading.ingest.ride_files.tables.sheet_records import Unrecognised, read_sheets

Path = tuple[str, ...]

_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[{\]])')
_INNER_LIST = re.compile(rb'"\s*:\s*(\[)\s*\{')
_SECOND_RECORD = re.compile(rb"\}\s*\n\{")
_SAMPLE_BYTES = 2**18
_DEEPEST_PATH = 3


def is_json(data: bytes) -> bool:
    return bool(_JSON.match(data))


def shorten(beginning: bytes, file: Member) -> bytes | None:
    return whole_records(beginning)


def first_records(chunk: bytes, file: str) -> list[Any]:
    """The first records of a chunk that `Records` gave."""
    return documents(chunk[: chunk.find(b"\n", _SAMPLE_BYTES) + 1 or len(chunk)], file)


def field_paths(records: Sequence[Any]) -> list[Path]:
    """The way to each value in the records, through the objects that hold it."""
    paths = list(dict.fromkeys(path for record in records for path in _paths(record, ())))[:MAX_COLUMNS]
    objects = {path[:length] for path in paths for length in range(1, len(path))}
    return [path for path in paths if path not in objects]


def header_of(path: Path) -> str:
    """MongoDB wraps a value as in {"$date": ...}, which adds nothing to its name."""
    return ".".join(name for name in path if not name.startswith("$"))


def sample_of(records: Sequence[Any], paths: Sequence[Path]) -> list[Row]:
    return [[_as_text(member(record, *path)) for path in paths] for record in records[: 2 * SAMPLE_ROWS]]


def text_fields(paths: Sequence[Path]) -> dict[str, Any]:
    """The fields of a Polars schema that reads the value at each path as text."""
    fields: dict[str, Any] = {}
    for name in dict.fromkeys(path[0] for path in paths):
        inner = [path[1:] for path in paths if path[0] == name and path[1:]]
        fields[name] = pl.Struct(text_fields(inner)) if inner else pl.String()
    return fields


def value_at(record: pl.Expr, path: Path) -> pl.Expr:
    for name in path:
        record = record.struct.field(name)
    return record.str.strip_chars().replace("", None)


def _paths(value: Any, path: Path) -> Iterator[Path]:
    if isinstance(value, dict) and len(path) < _DEEPEST_PATH and not (path and "coordinates" in value):
        for name, inner in value.items():
            if name and name != "*" and not name.startswith("^"):  # Polars would take those for patterns.
                yield from _paths(inner, (*path, name))
    elif path:
        yield path


def _as_text(value: Any) -> str | None:
    if value is None:
        return None
    return (value.strip() or None) if isinstance(value, str) else json.dumps(value)


def _read(data: bytes, context: Context) -> Delivery:
    data = data.lstrip()
    file = context.key
    head = data[:HEAD_BYTES]
    inner = _INNER_LIST.search(head) if head.startswith(b"{") and not _SECOND_RECORD.search(head) else None
    records = Records(data, inner.start(1) if inner else 0, file)
    chunks = records.chunks()
    first_chunk = next(chunks, b"")
    shown = first_records(first_chunk, file)
    paths = field_paths(shown)

    def read(positions: dict[str, int]) -> Table:
        schema = pl.Schema(text_fields([paths[at] for at in positions.values()]))
        values = [value_at(pl.col("record"), paths[at]).alias(name) for name, at in positions.items()]
        parsed = (read_chunk(chunk, schema, file).to_struct("record") for chunk in chain([first_chunk], chunks))
        frame = pl.concat(part.to_frame().select(values) for part in parsed)
        if inner:
            documents(data[: inner.end(1)] + b"]" + data[records.end :], file)  # The rest has to be whole too.
        headers = {name: header_of(paths[at]) for name, at in positions.items()}
        return Table(frame.with_row_index("line", 1), file, headers, unit="record")

    sheet = Sheet([header_of(path) for path in paths], sample_of(shown, paths), read)
    try:
        return context.delivery(read_sheets([sheet], context))
    except Unrecognised:
        if len(shown) > 1 or len(paths) > 4:
            raise
    cause = "the JSON is not MDS, GBFS, GeoJSON or a list of points or trips"
    raise InputError(cause, "If it is a saved error message, download it again. If not, remove it.", file)


FORMAT = Format("JSON records", is_json, _read, shorten=shorten, may_list_stations=lambda beginning: True)
