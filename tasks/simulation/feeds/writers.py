"""A batch as saved files."""

import gzip
import json
import zipfile
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from laneplan.models.delivery import Batch
from laneplan.tasks.simulation.feeds.gbfs import gbfs_files
from laneplan.tasks.simulation.feeds.mds import HOUR_MS, MdsPayloads, with_ends

_ISO = "%Y-%m-%dT%H:%M:%S%.fZ"
_ENDS = ("start_lat", "start_lon", "end_lat", "end_lon")


def write_mds(
    batch: Batch, folder: Path, version: str = "2.0", *, hours_a_file: int = 1, compress: bool = False
) -> None:
    """Save the answer of each endpoint for each hour, under names like `trips_2024-06-01T12.json`."""
    payloads = MdsPayloads(batch, version)
    folder.mkdir(parents=True, exist_ok=True)

    def save(name: str, body: bytes) -> None:
        (folder / f"{name}.json{'.gz' * compress}").write_bytes(gzip.compress(body, 1, mtime=0) if compress else body)

    step = hours_a_file * HOUR_MS
    for start in range(payloads.span_ms[0], payloads.span_ms[1], step):
        first, last = (f"{datetime.fromtimestamp(ms / 1000, UTC):%Y-%m-%dT%H}" for ms in (start, start + step - 1))
        for listing in payloads.hourly.values():
            body = payloads.body(listing.name, listing.between(start, start + step))
            save(f"{listing.name}_{first}" + f"_to_{last}" * (last != first), body)
    if payloads.major == 2:
        save("vehicles", payloads.body("vehicles", payloads.vehicles))


def write_gbfs(batch: Batch, folder: Path, times: Iterable[datetime], version: str = "2.3") -> None:
    """Save the status files at each of `times`, in a folder for each kind, and the other files once."""
    for time in times:
        for name, file in gbfs_files(batch, time, version, "http://127.0.0.1/gbfs").items():
            stamp = f"/{time.astimezone(UTC):%Y%m%dT%H%M%SZ}" * name.endswith("_status")
            path = folder / f"{name}{stamp}.json"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(file), encoding="utf-8")


def write_rides(batch: Batch, folder: Path, file_format: str) -> Path:
    """Save the riders' trips by bike as one file in one of `FORMATS`, and give its path."""
    others = batch.vehicles.filter(~pl.col("is_bike"))
    trips = batch.trips.filter(pl.col("excluded").is_null()).join(others, on="vehicle_id", how="anti")
    points = with_ends(trips, batch.points).sort("trip_id", maintain_order=True)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"rides.{file_format}"
    _WRITERS[file_format](trips if file_format in ("trips.csv", "pairs.csv") else points, path)
    return path


def _as_text(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.selectors.datetime().dt.to_string(_ISO))


def _zip(points: pl.DataFrame, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for (day,), rows in points.group_by(pl.col("time").dt.date().alias("day"), maintain_order=True):
            archive.writestr(f"{day}.csv", _as_text(rows).write_csv())


def _gpx(points: pl.DataFrame, path: Path) -> None:
    point = pl.format('<trkpt lat="{}" lon="{}"><time>{}</time></trkpt>', "lat", "lon", "time")
    tracks = _as_text(points).group_by("trip_id", maintain_order=True).agg(points=point.str.join("\n"))
    body = tracks.select(pl.format("<trk><trkseg>\n{}\n</trkseg></trk>\n", "points").str.join()).item()
    head = '<gpx version="1.1" creator="laneplan simulation" xmlns="http://www.topografix.com/GPX/1/1">'
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{head}\n{body}</gpx>\n', encoding="utf-8")


def _features(rows: pl.DataFrame, kind: str, path: Path) -> None:
    geometry = pl.struct(type=pl.lit(kind), coordinates="coordinates")
    features = rows.select(type=pl.lit("Feature"), properties=pl.struct(pl.exclude("coordinates")), geometry=geometry)
    path.write_text(f'{{"type":"FeatureCollection","features":{features.write_json()}}}', encoding="utf-8")


def _vertices(points: pl.DataFrame) -> pl.DataFrame:
    return _as_text(points).select("trip_id", "vehicle_id", "time", coordinates=pl.concat_list("lon", "lat"))


def _lines(points: pl.DataFrame, path: Path) -> None:
    lines = (
        _vertices(points).group_by("trip_id", "vehicle_id", maintain_order=True).agg("coordinates", coordTimes="time")
    )
    _features(lines, "LineString", path)


def _trip_table(trips: pl.DataFrame, path: Path) -> None:
    table = _as_text(trips).select("trip_id", "vehicle_id", "started_at", "ended_at", *_ENDS)
    table.rename({"trip_id": "ride_id", "start_lon": "start_lng", "end_lon": "end_lng"}).write_csv(path)


_WRITERS: dict[str, Callable[[pl.DataFrame, Path], object]] = {
    "csv": lambda points, path: _as_text(points).write_csv(path),
    "csv.gz": lambda points, path: path.write_bytes(gzip.compress(_as_text(points).write_csv().encode(), 1, mtime=0)),
    "zip": _zip,
    "xlsx": lambda points, path: _as_text(points).write_excel(path),  # Needs xlsxwriter.
    "parquet": lambda points, path: points.write_parquet(path),
    "jsonl": lambda points, path: _as_text(points).write_ndjson(path),
    "gpx": _gpx,
    "points.geojson": lambda points, path: _features(_vertices(points), "Point", path),
    "lines.geojson": _lines,
    "trips.csv": _trip_table,
    "pairs.csv": lambda trips, path: trips.group_by(_ENDS).len("trips").sort(_ENDS).write_csv(path),
}
FORMATS = tuple(_WRITERS)
