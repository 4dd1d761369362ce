"""Parquet and GeoParquet, as a table."""

import io
import json

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.files.headers import Spellings, match_columns
from laneplan.tasks.files.tables import Table
from laneplan.tasks.ingest.common.json_text import member

MAX_ROWS = 25_000_000


def parquet_table(data: bytes, file: str, columns: Spellings) -> Table:
    try:
        scan = pl.scan_parquet(data)
        if scan.select(pl.len()).collect().item() > MAX_ROWS:
            raise InputError(f"it has more than {MAX_ROWS:,} rows", "Split it into smaller files.", file)
        schema = scan.collect_schema()
        names = [name for name, dtype in schema.items() if not dtype.is_nested() and dtype != pl.Binary]
        positions = match_columns(names, columns)
        headers = {name: names[position] for name, position in positions.items()}
        chosen = [pl.nth(schema.names().index(header)).alias(name) for name, header in headers.items()]
        frame = scan.select(pl.int_range(1, pl.len() + 1).alias("line"), *chosen).collect()
        geo = json.loads(pl.read_parquet_metadata(io.BytesIO(data)).get("geo", "{}"))
        geometry = member(geo, "primary_column") or "geometry"
        if schema.get(geometry) is not None and not schema[geometry].is_nested() and "start_lon" not in headers:
            shapes = scan.select(pl.col(geometry)).collect().to_series()
            if (positions_ := _positions(shapes, member(geo, "columns", geometry, "crs"))) is not None:
                frame, headers = frame.with_columns(positions_), headers | {"lon": "longitude", "lat": "latitude"}
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError):
        raise InputError("the Parquet file is damaged or cut short", "Export or copy it again.", file) from None
    as_text = pl.selectors.categorical() | pl.selectors.enum() | pl.selectors.boolean() | pl.selectors.by_dtype(pl.Null)
    frame = frame.with_columns(as_text.cast(pl.String), pl.selectors.duration().dt.total_seconds())
    return Table(frame, file, headers, unit="row")


def _positions(shapes: pl.Series, crs: object) -> list[pl.Series] | None:
    """Longitudes and latitudes, if the shapes are points in WKB."""
    import shapely

    shapes = shapes.ext.storage() if isinstance(shapes.dtype, pl.BaseExtension) else shapes
    if shapes.dtype != pl.Binary:
        return None
    parts = []
    for part in shapes.to_frame().iter_slices(250_000):
        points = shapely.from_wkb(part.to_series().to_numpy(), on_invalid="ignore")
        points[shapely.is_empty(points)] = None
        parts.append(pl.DataFrame({"lon": shapely.get_x(points), "lat": shapely.get_y(points)}))
    if not parts or (frame := pl.concat(parts))["lon"].is_nan().all():
        return None
    return in_wgs84(frame["lon"], frame["lat"], crs)


def in_wgs84(x: pl.Series, y: pl.Series, crs: object) -> list[pl.Series]:
    if crs is None:
        return [x.alias("lon"), y.alias("lat")]
    import pyproj

    pyproj.network.set_network_enabled(False)
    try:
        lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x.to_numpy(), y.to_numpy())
    except pyproj.exceptions.ProjError as error:
        raise ValueError("the coordinate system is unknown") from error
    return [pl.Series("lon", lon), pl.Series("lat", lat)]
