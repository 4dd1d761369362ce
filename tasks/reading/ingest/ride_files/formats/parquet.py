"""Parquet and GeoParquet."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from laneplan.models.delivery import Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.sheets import SAMPLE_ROWS, Sheet
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.ingest.common.json_text import member
from laneplan.tasks.reading.ingest.ride_files.archives import Member
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.format import Format
from laneplan.tasks.reading.ingest.ride_files.tables.sheet_records import read_sheets

MAX_ROWS = 25_000_000
_FIRST_ROWS = 5000
_OF_GEOMETRY = ["longitude", "latitude"]


def _read(data: bytes, context: Context) -> Delivery:
    with _unless_damaged(context.key):
        sheet = _sheet(data, context.key)
    return context.delivery(read_sheets([sheet], context))


def _sheet(data: bytes, file: str) -> Sheet:
    """The plain columns. A geometry of points comes first, as a longitude and a latitude."""
    scan = pl.scan_parquet(data)
    if scan.select(pl.len()).collect().item() > MAX_ROWS:
        raise InputError(f"it has more than {MAX_ROWS:,} rows", "Split it into smaller files.", file)
    schema = scan.collect_schema()
    geo = json.loads(pl.read_parquet_metadata(io.BytesIO(data)).get("geo", "{}"))
    geometry = member(geo, "primary_column") or "geometry"
    crs = member(geo, "columns", geometry, "crs")
    plain = {name: pl.nth(number) for number, (name, dtype) in enumerate(schema.items()) if _is_plain(dtype)}

    def positions_in(rows: pl.LazyFrame) -> list[pl.Series]:
        if geometry not in schema or schema[geometry].is_nested():
            return []
        return _positions(rows.select(pl.nth(schema.names().index(geometry))).collect().to_series(), crs)

    top = scan.head(2 * SAMPLE_ROWS)
    shown = positions_in(top)
    headers = [*_OF_GEOMETRY[: len(shown)], *plain]
    sample = [column.cast(pl.String) for column in (*shown, *_typed(top.select(plain.values()).collect()))]

    def read(positions: dict[str, int]) -> Table:
        with _unless_damaged(file):
            chosen = [plain[headers[at]].alias(name) for name, at in positions.items() if at >= len(shown)]
            frame = _typed(scan.select(pl.int_range(1, pl.len() + 1).alias("line"), *chosen).collect())
            of_geometry = {name: at for name, at in positions.items() if at < len(shown)}
            if of_geometry:
                axes = positions_in(scan)
                frame = frame.with_columns(axes[at].alias(name) for name, at in of_geometry.items())
        return Table(frame, file, {name: headers[at] for name, at in positions.items()}, unit="row")

    return Sheet(headers, list(zip(*sample, strict=True)), read)


def _is_plain(dtype: pl.DataType) -> bool:
    return not (dtype.is_nested() or dtype == pl.Binary or isinstance(dtype, pl.BaseExtension))


def _typed(frame: pl.DataFrame) -> pl.DataFrame:
    """Columns as text, numbers or times, which is what the readers of tables take."""
    select = pl.selectors
    as_text = select.categorical() | select.enum() | select.boolean() | select.by_dtype(pl.Null, pl.Time, pl.Date)
    return frame.with_columns(as_text.cast(pl.String), select.duration().dt.total_seconds())


@contextmanager
def _unless_damaged(file: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError):
        raise InputError("the Parquet file is damaged or cut short", "Export or copy it again.", file) from None


def _positions(shapes: pl.Series, crs: object) -> list[pl.Series]:
    """Longitudes and latitudes, if the shapes are points in WKB."""
    import shapely

    shapes = shapes.ext.storage() if isinstance(shapes.dtype, pl.BaseExtension) else shapes
    if shapes.dtype != pl.Binary or shapes.is_empty():
        return []
    parts = []
    for part in shapes.to_frame().iter_slices(250_000):
        points = shapely.from_wkb(part.to_series().to_numpy(), on_invalid="ignore")
        points[shapely.is_empty(points)] = None
        parts.append(pl.DataFrame({"lon": shapely.get_x(points), "lat": shapely.get_y(points)}))
    frame = pl.concat(parts)
    return [] if frame["lon"].is_nan().all() else in_wgs84(frame["lon"], frame["lat"], crs)


def in_wgs84(x: pl.Series, y: pl.Series, crs: object) -> list[pl.Series]:
    """`lon` and `lat`, from coordinates in `crs`. None stands for WGS 84 itself."""
    if crs is None:
        return [x.alias("lon"), y.alias("lat")]
    import pyproj

    pyproj.network.set_network_enabled(False)
    try:
        lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x.to_numpy(), y.to_numpy())
    except pyproj.exceptions.ProjError as error:
        raise ValueError("the coordinate system is unknown") from error
    return [pl.Series("lon", lon), pl.Series("lat", lat)]


def _first_rows(beginning: bytes, file: Member) -> bytes | None:
    """Parquet describes itself at its end, so only a file outside an archive can be read in part."""
    if file.path is None:
        return None
    import pyarrow
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(file.path) as whole:
            rows = pyarrow.Table.from_batches([next(whole.iter_batches(_FIRST_ROWS))], whole.schema_arrow)
    except (pyarrow.ArrowException, OSError, StopIteration):
        return None
    shortened = io.BytesIO()
    parquet.write_table(rows, shortened)
    return shortened.getvalue()


FORMAT = Format(
    "Parquet",
    lambda data: data.startswith(b"PAR1"),
    _read,
    binary=True,
    shorten=_first_rows,
    may_list_stations=lambda beginning: True,
)
