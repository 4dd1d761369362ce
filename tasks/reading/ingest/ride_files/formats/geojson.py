"""GeoJSON: points as a table with their properties, and lines as recordings."""

import re
from collections.abc import Iterator

import polars as pl

from laneplan.models.delivery import Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.headers import match_columns
from laneplan.tasks.reading.files.sheets import Sheet
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.files.times import parse_times
from laneplan.tasks.reading.ingest.common.checks import merged
from laneplan.tasks.reading.ingest.common.json_text import Records, documents, member, read_chunk
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats import json_records
from laneplan.tasks.reading.ingest.ride_files.formats.format import HEAD_BYTES, Format
from laneplan.tasks.reading.ingest.ride_files.tables.points import read_points
from laneplan.tasks.reading.ingest.ride_files.tables.sheet_records import read_sheets
from laneplan.tasks.reading.ingest.ride_files.tables.spellings import spellings

SHAPE = re.compile(rb'"(features|geometry)"\s*:\s*[\[{]|"type"\s*:\s*"(Feature|(Multi)?LineString)"')

_FEATURES = re.compile(rb'"features"\s*:\s*\[')
_RECORD_WITH_TRACK = re.compile(rb'"track"\s*:\s*\{')
_TEXT = pl.String()
_TIME_LISTS = {"times": ("coordTimes", "timestamps", "times", "coordinateTimes", "time", "timestamp", "datetimes")}
_LABELS = ("trip_id", "vehicle_id", "vehicle_type", "trip_type", "sport")
_ENDS = ("started_at", "ended_at")
_IS_LINE = pl.col("type").str.ends_with("LineString").fill_null(False)


def _recognises(data: bytes) -> bool:
    """Records of trips may each carry a track in GeoJSON, without being GeoJSON."""
    shape = json_records.is_json(data) and SHAPE.search(data, 0, HEAD_BYTES)
    return bool(shape and not _RECORD_WITH_TRACK.search(data, 0, shape.start()))


def _read(data: bytes, context: Context) -> Delivery:
    data = data.lstrip()
    file = context.key
    shown = json_records.first_records(next(_chunks(data, file), b""), file)
    types = [str(member(feature, "geometry", "type") or "") for feature in shown]
    if not any(types):
        remedy = "Export the rides as features with their times, or remove the file."
        raise InputError("it holds no features, and so no times", remedy, file)
    lines = [feature for feature, shape in zip(shown, types, strict=True) if shape.endswith("LineString")]
    points = [feature for feature, shape in zip(shown, types, strict=True) if shape == "Point"]
    batches = []
    if points or not lines:
        batches.append(read_sheets([_point_sheet(data, points or shown, file)], context))
    if context.purpose == "all" and (lines or b'LineString"' in data):
        table = _line_table(data, lines or shown, context)
        batches += [read_points(table, context)] if table else []
    return context.delivery(merged(batches))


def _chunks(data: bytes, file: str) -> Iterator[bytes]:
    start = _FEATURES.search(data)
    records = Records(data, start.end() - 1 if start else 0, file)
    yield from records.chunks()
    if start:
        documents(data[: start.end()] + b"]" + data[records.end :], file)  # The rest has to be whole too.


def _features(data: bytes, paths: dict[str, json_records.Path], file: str) -> pl.DataFrame:
    """`line`, `type`, `coordinates` and the properties under our names. Lists stay JSON text, as their depth varies."""
    geometry = pl.Struct({"type": _TEXT, "coordinates": _TEXT})
    fields = json_records.text_fields(list(paths.values()) or [("time",)])
    schema = pl.Schema({"geometry": geometry, "properties": pl.Struct(fields)})
    values = [json_records.value_at(pl.col("properties"), path).alias(name) for name, path in paths.items()]
    parsed = (read_chunk(chunk, schema, file) for chunk in _chunks(data, file))
    frames = [frame.select(pl.col("geometry").struct.unnest(), *values) for frame in parsed]
    return pl.concat(frames).with_row_index("line", 1)


def _point_sheet(data: bytes, shown: list, file: str) -> Sheet:
    properties = [member(feature, "properties") for feature in shown]
    paths = json_records.field_paths(properties)
    headers = ["longitude", "latitude", *map(json_records.header_of, paths)]
    sample = []
    for feature, row in zip(shown, json_records.sample_of(properties, paths), strict=False):
        position = member(feature, "geometry", "coordinates")
        axes = [str(axis) for axis in position[:2]] if isinstance(position, list) else []
        sample.append([*[*axes, None, None][:2], *row])

    def read(positions: dict[str, int]) -> Table:
        chosen = {name: paths[at - 2] for name, at in positions.items() if at >= 2}
        axes = [_axes("coordinates")[at].alias(name) for name, at in positions.items() if at < 2]
        frame = _features(data, chosen, file).filter(~_IS_LINE).with_columns(axes)
        return Table(frame, file, {name: headers[at] for name, at in positions.items()}, unit="feature")

    return Sheet(headers, sample, read)


def _line_table(data: bytes, shown: list, context: Context) -> Table | None:
    """A row for each vertex of each line."""
    paths = json_records.field_paths([member(feature, "properties") for feature in shown])
    names = [path[0] for path in paths if len(path) == 1]
    known = spellings(context.source.columns) | {"sport": ("activity_type", "activity")}
    found = match_columns(names, known) | match_columns(names, _TIME_LISTS)
    headers = {name: names[at] for name, at in found.items() if name in (*_LABELS, *_ENDS, "times")}
    chosen: dict[str, json_records.Path] = {name: (header,) for name, header in headers.items()}
    if "times" not in chosen or ("coordinateProperties", "times") in paths:
        chosen["times"] = ("coordinateProperties", "times")
    lines = _features(data, chosen, context.key).filter(_IS_LINE)
    if lines.is_empty():
        return None
    named = {name: header for name, header in headers.items() if name in _LABELS}
    named |= {"lon": "longitude", "lat": "latitude", "time": "time"}
    return Table(_vertices(lines, context.key), context.key, named, unit="feature")


def _axes(name: str) -> list[pl.Expr]:
    values = pl.col(name).str.replace_all(r'[\[\] "]', "").str.split(",")
    return [values.list.get(index, null_on_oob=True).alias(axis) for index, axis in enumerate(("lon", "lat"))]


def _vertices(lines: pl.DataFrame, file: str) -> pl.DataFrame:
    """Times come from a list among the properties, else from a fourth coordinate, else from the ride's two ends."""
    absent = (pl.lit(None, _TEXT).alias(name) for name in (*_LABELS, *_ENDS) if name not in lines.columns)
    vertices = pl.col("coordinates").str.extract_all(r"\[[^\[\]]+\]")
    times = pl.col("times").str.replace_all(r'[\[\]"]', "").str.replace_all(", ", ",").str.split(",")
    lines = lines.with_columns(
        *absent, vertex=vertices, time=pl.when(times.list.len() == vertices.list.len()).then(times)
    )
    lines = lines.select("line", *_LABELS, *_ENDS, "vertex", "time", recording=pl.col("line"))
    timed = lines.drop_nulls("time").explode("vertex", "time")
    untimed = lines.filter(pl.col("time").is_null()).explode("vertex")
    fourth = pl.col("vertex").str.extract(r"^(?:[^,]*,){3} *([\d.]+)\]$")
    frame = pl.concat([timed, untimed.with_columns(time=fourth)]).with_columns(_axes("vertex"))
    frame = frame.with_columns(whole=pl.col("time").is_null())
    if frame["time"].has_nulls():
        frame = frame.with_columns(pl.col("time").fill_null(_evenly_timed(frame)))
    if frame["time"].null_count() == frame.height:
        remedy = "Give each line a list `coordTimes`, or the properties `start_time` and `end_time`."
        raise InputError("its lines have no times", remedy, file)
    return frame


def _evenly_timed(vertices: pl.DataFrame) -> pl.Series:
    """Times as text, for a steady speed from the start to the end of each line."""
    ends = (parse_times(vertices[name]).select(pl.all().name.suffix(f"_{name}")) for name in _ENDS)
    lon, lat = (pl.col(axis).cast(pl.Float64, strict=False) for axis in ("lon", "lat"))
    ridden = ((lon.diff() * lat.radians().cos()) ** 2 + lat.diff() ** 2).sqrt().fill_null(0).cum_sum()
    share = (ridden / ridden.max()).fill_nan(0).over("line")

    def between(kind: str) -> pl.Expr:
        start = pl.col(f"{kind}_started_at")
        end = pl.col(f"{kind}_ended_at")
        return (start + (end - start) * share).dt.to_string("%Y-%m-%dT%H:%M:%S%.3f")

    frame = vertices.with_columns(column for end in ends for column in end)
    return frame.select(pl.coalesce(between("utc") + "Z", between("local"))).to_series()


FORMAT = Format(
    "GeoJSON", _recognises, _read, shorten=json_records.shorten, may_list_stations=lambda data: b'"Point"' in data
)
