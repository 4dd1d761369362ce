"""GIS layers as frames in WGS 84, from local files only."""

import gzip
import io
import json
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl
import pyarrow as pa
import shapely

from laneplan.models.errors import InputError
from laneplan.models.readings import Query, Unanswered
from laneplan.tasks.reading.files.parts import SHAPEFILE_PARTS, shapefile_parts

MAX_UNPACKED_BYTES = 4 * 2**30
_FORMATS = "Save it as a GeoPackage, GeoJSON or Shapefile."
_LAYER_SUFFIXES = (".gpkg", ".geojson", ".json", ".shp")
_WKB_COLLECTION = 7  # Lower codes are points, lines and polygons.

_Features = tuple[pa.Table, np.ndarray, str | None]
"""A layer's attributes, its shapes, and their coordinate system."""


def is_layer(path: Path) -> bool:
    """Whether the file's name is that of a GIS layer, and not of a table."""
    return any(suffix.lower() in (".gpkg", ".geojson", ".json", ".shp", ".zip") for suffix in path.suffixes[-2:])


def read_layer(path: str | Path, layer: str | None = None) -> pl.DataFrame:
    """The attributes of a GeoPackage, GeoJSON or Shapefile, and `geometry` as flat WKB in WGS 84 (lon, lat).

    The file may be zipped or gzipped, and in any CRS. Curves become short straight pieces.
    A feature without a shape has a null `geometry`.
    """
    with unpacked(Path(path), layer) as plain:
        return read_unpacked_layer(plain, Path(path), layer)


@contextmanager
def unpacked(path: Path, layer: str | None = None) -> Iterator[Path]:
    """The file itself, or a temporary copy of what it holds if it is gzipped or a zip archive of a layer."""
    if not path.is_file():
        cause = "this is a folder, not a file" if path.is_dir() else "there is no such file"
        raise InputError(cause, "Give the path of a file on this computer.", path)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            plain = _unpack(path, Path(scratch), layer)
        except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
            raise InputError(f"it cannot be read ({error})", "Check it, or fetch it again.", path) from None
        if not plain.stat().st_size:
            raise InputError("the file is empty", "Export or fetch it again.", path)
        yield plain


def first_bytes(path: Path, count: int = 4096) -> bytes:
    with path.open("rb") as stream:
        return stream.read(count)


def read_json(plain: Path, path: Path) -> Any:
    """The JSON document in `plain`, in any Unicode encoding. Errors name `path`."""
    try:
        return json.loads(plain.read_bytes())
    except json.JSONDecodeError as error:
        raise InputError(f"broken JSON ({error.msg})", "Export it again.", path, f"line {error.lineno}") from None
    except UnicodeDecodeError:
        raise InputError("the text is not Unicode", "Save it as UTF-8.", path) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply", _FORMATS, path) from None


def is_json(plain: Path) -> bool:
    return first_bytes(plain).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def read_unpacked_layer(plain: Path, path: Path, layer: str | None, formats: str = _FORMATS) -> pl.DataFrame:
    """As `read_layer`, on what `unpacked(path)` gave. `formats` is the remedy for a file of another format."""
    from pyogrio.errors import DataLayerError, DataSourceError

    magic = first_bytes(plain, 16)
    try:
        with warnings.catch_warnings(action="ignore"):
            if magic == b"SQLite format 3\0":
                table, shapes, crs = _read_geopackage(plain, path, layer)
            elif magic.startswith(b"\0\0\x27\x0a"):
                table, shapes, crs = _read_shapefile(plain, path, layer)
            else:  # No other format gets to GDAL, as some could make it fetch an address.
                table, shapes, crs = _read_geojson(plain, path, formats)
    except (DataSourceError, DataLayerError, OSError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(f"the layer cannot be read ({str(error)[:200]})", _FORMATS, path) from None
    geometry = pl.Series("geometry", shapely.to_wkb(in_wgs84(shapes, crs, path)).tolist(), pl.Binary)
    return pl.DataFrame(_attributes(table, path) | {"geometry": geometry})


def _read_geopackage(plain: Path, path: Path, layer: str | None) -> _Features:
    import pyogrio

    # Behind the driver's name and in quotes, no character of the path means anything to pyogrio or GDAL.
    escaped = re.sub(r'["\\]', r"\\\g<0>", str(plain.resolve()))
    source = f'GPKG:"{escaped}"'
    names = [name for name, shape in pyogrio.list_layers(source) if shape]
    chosen = _choose(names, layer, path)
    _, table = pyogrio.read_arrow(source, layer=chosen, read_geometry=False)
    meta, _, drawn, _ = pyogrio.raw.read(source, layer=chosen, columns=[])  # Only this reader straightens curves.
    return table, _flat_shapes(drawn, path), meta["crs"]


def _read_shapefile(plain: Path, path: Path, layer: str | None) -> _Features:
    """GDAL gets the parts as an archive in memory, since pyogrio takes a path with `!` or `;` in it for a URL."""
    parts = shapefile_parts(plain)
    if ".shx" not in parts:
        raise InputError("this Shapefile is not whole", "Keep its .shx, .dbf and .prj files beside it.", path)
    _choose([plain.stem], layer, path)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", strict_timestamps=False) as archive:
        for ending, part in ({".shp": plain} | parts).items():
            archive.write(part, f"layer{ending}")
    return _read_only_layer(packed.getvalue(), path)


def _read_geojson(plain: Path, path: Path, formats: str) -> _Features:
    text = _vetted_geojson(plain, path, formats)
    table, shapes, crs = _read_only_layer(text, path)
    if shapely.is_missing(shapes).any():
        _check_none_lost(json.loads(text), shapes, path)
    return table, shapes, crs


def _read_only_layer(content: bytes, path: Path) -> _Features:
    import pyogrio

    meta, table = pyogrio.read_arrow(content)
    column = meta["geometry_name"] or "wkb_geometry"
    if column not in table.column_names:
        raise ValueError("it has no shapes")
    return table.drop_columns([column]), _flat_shapes(table[column].to_numpy(), path), meta["crs"]


def _flat_shapes(wkb: np.ndarray, path: Path) -> np.ndarray:
    """A line of one point, or the like, counts as no shape. A shape of a kind that shapely lacks is refused."""
    shapes = shapely.force_2d(shapely.from_wkb(wkb, on_invalid="fix"))
    for index in np.flatnonzero(shapely.is_missing(shapes)):
        if wkb[index] and _wkb_kind(wkb[index]) >= _WKB_COLLECTION:
            cause = "its shape is a 3D surface, or a mixed collection with a curve or a broken part"
            remedy = "Turn it into plain lines or polygons, or remove this feature."
            raise InputError(cause, remedy, path, f"feature {index + 1}")
    return shapes


def _wkb_kind(wkb: bytes) -> int:
    """The code of the shape's type, without the marks for heights and measures."""
    code = int.from_bytes(wkb[1:5], "little" if wkb[0] else "big")
    return (code & 0xFFFF) % 1000


def _check_none_lost(document: dict, shapes: np.ndarray, path: Path) -> None:
    """GDAL reads a GeoJSON geometry that it cannot understand as none."""
    features = [feature for feature in document.get("features") or [document] if isinstance(feature, dict)]
    for number, (feature, shape) in enumerate(zip(features, shapes, strict=False), 1):
        drawn = feature.get("geometry")
        if shape is None and isinstance(drawn, dict) and drawn.get("coordinates"):
            cause = "its geometry has an unknown type, or coordinates that are not numbers"
            raise InputError(cause, "Correct or remove this feature.", path, f"feature {number}")


def _attributes(table: pa.Table, path: Path) -> dict[str, pl.Series]:
    """The columns, with nested JSON as text."""
    try:
        table.validate(full=True)
    except pa.ArrowInvalid:
        remedy = "Export it as UTF-8, or put a .cpg file that names its code page beside the Shapefile."
        raise InputError("its text is in an encoding that it does not name", remedy, path) from None
    plain = (c.cast(c.type.storage_type) if isinstance(c.type, pa.BaseExtensionType) else c for c in table.columns)
    return {name: pl.Series(column) for name, column in zip(table.column_names, plain, strict=True)}


def _unpack(path: Path, scratch: Path, layer: str | None) -> Path:
    plain = path
    if first_bytes(path, 2) == b"\x1f\x8b":
        with gzip.open(path) as stream:
            plain = _copy(stream, scratch / path.stem, path)  # type: ignore[arg-type]
        for ending, part in shapefile_parts(path).items():
            opened = gzip.open if part.suffix.lower() == ".gz" else open
            with opened(part, "rb") as stream:
                _copy(stream, plain.with_suffix(ending), part)  # type: ignore[arg-type]
    if first_bytes(plain, 4) != b"PK\x03\x04":
        return plain
    with zipfile.ZipFile(plain) as archive:
        members = [Path(name) for name in archive.namelist() if not Path(name).name.startswith(".")]
        layers = {member.stem: member for member in members if member.suffix.lower() in _LAYER_SUFFIXES}
        chosen = layers[_choose(list(layers), layer if len(layers) > 1 else None, path)]
        for name in archive.namelist():
            suffix = Path(name).suffix.lower()
            if Path(name) == chosen or (suffix in SHAPEFILE_PARTS and Path(name).with_suffix(chosen.suffix) == chosen):
                with archive.open(name) as member:
                    _copy(member, scratch / (chosen.stem + suffix), path)
        return scratch / (chosen.stem + chosen.suffix.lower())


def _copy(stream: IO[bytes], target: Path, path: Path) -> Path:
    with target.open("wb") as out:
        while block := stream.read(2**20):
            out.write(block)
            if out.tell() > MAX_UNPACKED_BYTES:
                raise InputError("it unpacks to more than 4 GB", "Cut it down to the city.", path)
    return target


def _vetted_geojson(plain: Path, path: Path, formats: str) -> bytes:
    """What GDAL may open. A linked CRS could make it fetch an address."""
    if not is_json(plain):
        raise InputError("this is not a format that laneplan reads", formats, path)
    document = read_json(plain, path)
    kind = str(document.get("type"))
    if not re.fullmatch("Feature(Collection)?|(Multi)?(Point|LineString|Polygon)|GeometryCollection", kind):
        raise InputError("this JSON is not GeoJSON", formats, path)
    _check_features(document, path)
    text = json.dumps({"type": kind} | document, ensure_ascii=False)
    if re.search(r'"crs": \{', text, re.IGNORECASE) and re.search(r'"type": "(link|url)', text, re.IGNORECASE):
        _refuse_linked_crs(text, path)
    return text.replace("<", r"\u003c").encode(errors="replace")  # So that no XML driver claims it.


def _check_features(document: dict, path: Path) -> None:
    """GDAL passes over a feature whose type is spelt in any other way, or is missing; that one is given it."""
    features = document.get("features")
    if not isinstance(features, list):
        return
    for number, feature in enumerate(features, 1):
        if isinstance(feature, dict) and feature.setdefault("type", "Feature") != "Feature":
            raise InputError('its type is not "Feature"', "Correct or remove this feature.", path, f"feature {number}")


def _refuse_linked_crs(text: str, path: Path) -> None:
    def check(pairs: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
        for key, value in pairs:
            if key.lower() == "crs" and re.search(r"\('type', '(link|url)", str(value), re.IGNORECASE):
                raise InputError("its CRS is a link to another file", "Save it with a named CRS, or in WGS 84.", path)
        return pairs

    json.loads(text, object_pairs_hook=check)


def _choose(names: list[str], layer: str | None, path: Path) -> str:
    if not names:
        raise InputError("it holds no layer with shapes", _FORMATS, path)
    wanted = [name for name in names if layer is None or name.casefold() == layer.casefold()]
    if len(wanted) != 1:
        cause = "it holds several layers" if layer is None else f"it has no layer {layer}"
        query = Query(cause, f"Name one of these as the layer, or save it alone: {', '.join(names)}.", {("layer",): ""})
        raise Unanswered(cause, query.advice, path).asking(query)
    return wanted[0]


def in_wgs84(shapes: np.ndarray, crs: str | None, path: Path) -> np.ndarray:
    """Shapes in `crs`, from the file `path`, as longitude and latitude."""
    import pyproj

    remedy = "Export it again with its coordinate system (a Shapefile needs its .prj file), or in WGS 84."
    if crs and crs != "EPSG:4326":
        pyproj.network.set_network_enabled(False)
        try:
            transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError("its coordinate system is unknown", remedy, path) from None
        shapes = shapely.transform(shapes, transformer.transform, interleaved=False)
    if not (np.abs(shapely.get_coordinates(shapes)) <= (180, 90)).all():
        raise InputError("its coordinates are not longitude and latitude, nor in a system it names", remedy, path)
    return shapes
