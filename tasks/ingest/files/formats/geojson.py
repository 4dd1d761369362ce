"""GeoJSON, and JSON lists of flat records, as tables."""

import re
from typing import Any

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.files.headers import Spellings, match_columns
from laneplan.tasks.files.tables import Table
from laneplan.tasks.files.times import parse_times
from laneplan.tasks.ingest.common.json_text import Records, documents, member, read_chunk

FEATURES = re.compile(rb'"features"\s*:\s*\[')

_TEXT = pl.String()
_SAMPLE_BYTES = 2**18
_TIME_LISTS = {"times": ("coordTimes", "timestamps", "times", "coordinateTimes", "time", "timestamp", "datetimes")}
_OF_LINES = ("trip_id", "vehicle_id", "vehicle_type", "trip_type", "started_at", "ended_at")


def flat_table(data: bytes, file: str, columns: Spellings) -> Table:
    """A list of objects, or an object a line."""
    headers: dict[str, str] = {}
    frames = []
    for chunk in Records(data, 0, file).chunks():
        headers = headers or _headers(_sample(chunk, file), columns)
        if not headers:
            break
        frames.append(read_chunk(chunk, pl.Schema(dict.fromkeys(headers.values(), _TEXT)), file))
    if not frames:
        cause = "the JSON is not MDS, GBFS, GeoJSON or a list of points or trips"
        raise InputError(cause, "If it is a saved error message, download it again. If not, remove it.", file)
    frame = pl.concat(frames).select(pl.nth(n).str.strip_chars().alias(name) for n, name in enumerate(headers))
    return Table(frame.with_row_index("line", 1), file, headers, unit="record")


def geojson_tables(data: bytes, file: str, columns: Spellings) -> list[Table]:
    """A table of the features that are points, and one of the vertices of those that are lines."""
    start = FEATURES.search(data)
    records = Records(data, start.end() - 1 if start else 0, file)
    headers: dict[str, str] = {}
    parts: dict[str, list[pl.DataFrame]] = {"points": [], "lines": []}
    count = 0
    for chunk in records.chunks():
        sample = _sample(chunk, file)
        properties = [member(feature, "properties") for feature in sample]
        headers = headers or _headers(properties, columns) or {"time": "time"}
        features = _features(chunk, headers, _headers(properties, _TIME_LISTS).get("times"), file)
        features = features.with_row_index("line", count + 1)
        count += features.height
        is_line = pl.col("type").str.ends_with("LineString").fill_null(False)
        parts["points"].append(features.filter(~is_line).drop("times"))
        parts["lines"].append(features.filter(is_line))
    if start:
        documents(data[: start.end()] + b"]" + data[records.end :], file)
    if not any(part["type"].is_not_null().any() for frames in parts.values() for part in frames):
        remedy = "Export the rides as features with their times, or remove the file."
        raise InputError("it holds no features, and so no times", remedy, file)
    points, lines = (pl.concat(frames) for frames in parts.values())
    position = {"lon": "longitude", "lat": "latitude"}
    tables = []
    if lines.height:
        named = {name: headers[name] for name in _OF_LINES[:4] if name in headers}
        tables.append(Table(_vertices(lines, file), file, named | position | {"time": "time"}, unit="feature"))
    if points.height:
        tables.append(Table(points.with_columns(_axes("coordinates")), file, headers | position, unit="feature"))
    return tables


def _sample(chunk: bytes, file: str) -> list[Any]:
    return documents(chunk[: chunk.find(b"\n", _SAMPLE_BYTES) + 1 or len(chunk)], file)


def _headers(records: list[Any], columns: Spellings) -> dict[str, str]:
    keys = list(dict.fromkeys(key for record in records if isinstance(record, dict) for key in record))
    return {name: keys[position] for name, position in match_columns(keys, columns).items()}


def _features(chunk: bytes, headers: dict[str, str], times: str | None, file: str) -> pl.DataFrame:
    """The properties under our names. Lists of coordinates and times stay JSON text, as their depth varies."""
    fields = dict.fromkeys([*headers.values(), times or "times"], _TEXT)
    schema = pl.Schema(
        {
            "geometry": pl.Struct({"type": _TEXT, "coordinates": _TEXT}),
            "properties": pl.Struct(fields | {"coordinateProperties": pl.Struct({"times": _TEXT})}),
        }
    )
    field = pl.col("properties").struct.field
    return read_chunk(chunk, schema, file).select(
        pl.col("geometry").struct.unnest(),
        *(field(header).str.strip_chars().alias(name) for name, header in headers.items()),
        times=pl.coalesce(field("coordinateProperties").struct.field("times"), field(times or "times")),
    )


def _axes(name: str) -> list[pl.Expr]:
    values = pl.col(name).str.replace_all(r'[\[\] "]', "").str.split(",")
    return [values.list.get(index, null_on_oob=True).alias(axis) for index, axis in enumerate(("lon", "lat"))]


def _vertices(lines: pl.DataFrame, file: str) -> pl.DataFrame:
    """Times come from a list among the properties, else from a fourth coordinate, else from the ride's two ends."""
    absent = (pl.lit(None, _TEXT).alias(name) for name in _OF_LINES if name not in lines.columns)
    vertices = pl.col("coordinates").str.extract_all(r"\[[^\[\]]+\]")
    times = pl.col("times").str.replace_all(r'[\[\]"]', "").str.replace_all(", ", ",").str.split(",")
    lines = lines.with_columns(
        *absent, vertex=vertices, time=pl.when(times.list.len() == vertices.list.len()).then(times)
    )
    lines = lines.select("line", *_OF_LINES, "vertex", "time", recording=pl.col("line"))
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
    ends = (parse_times(vertices[name]).select(pl.all().name.suffix(f"_{name}")) for name in _OF_LINES[4:])
    lon, lat = (pl.col(axis).cast(pl.Float64, strict=False) for axis in ("lon", "lat"))
    ridden = ((lon.diff() * lat.radians().cos()) ** 2 + lat.diff() ** 2).sqrt().fill_null(0).cum_sum()
    share = (ridden / ridden.max()).fill_nan(0).over("line")

    def between(kind: str) -> pl.Expr:
        start, end = pl.col(f"{kind}_started_at"), pl.col(f"{kind}_ended_at")
        return (start + (end - start) * share).dt.to_string("%Y-%m-%dT%H:%M:%S%.3f")

    frame = vertices.with_columns(column for end in ends for column in end)
    return frame.select(pl.coalesce(between("utc") + "Z", between("local"))).to_series()
