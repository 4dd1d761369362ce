"""GIS layers, however they are drawn, packed and placed."""

import gzip
import json
import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyogrio
import pyproj
import pytest
import shapely

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.layers import read_layer

LINE = shapely.LineString([(10, 50), (10.001, 50.001)])
DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}
ODD_NAMES = ["Go!", "a.zip!b", "a;b", "what?", "#1 100%41", 'a "b" c:d', "back\\slash", "tab\there", "{ü}[*]&'"]
CENTRE = np.array([570_000, 5_540_000])


def write(path, shapes, crs="EPSG:4326", **columns):
    path.parent.mkdir(exist_ok=True)
    table = pa.table(columns | {"geometry": pa.array(shapes, pa.binary())})
    kind = "LineString" if path.suffix == ".shp" else "Unknown"
    pyogrio.write_arrow(table, path, driver=DRIVERS[path.suffix], geometry_name="geometry", geometry_type=kind, crs=crs)
    return path


def gzipped(path):
    packed = path.with_name(f"{path.name}.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    return packed


def curve(kind, extra_axes):
    """WKB of a circle with a radius of 100 m, or of its upper half. `extra_axes` is "", "Z", "M" or "ZM"."""
    offset = 1000 * ("Z" in extra_axes) + 2000 * ("M" in extra_axes)

    def of(code, parts):
        return struct.pack("<BII", 1, code + offset, len(parts)) + b"".join(parts)

    corners = CENTRE + np.array([(-100, 0), (0, 100), (100, 0), (0, -100), (-100, 0)])
    points = [np.array([*corner] + [7] * len(extra_axes), "<f8").tobytes() for corner in corners]
    arc, disc = of(8, points[:3]), of(10, [of(8, points)])
    return {
        "CIRCULARSTRING": arc,
        "COMPOUNDCURVE": of(9, [arc]),
        "MULTICURVE": of(11, [of(9, [arc])]),
        "GEOMETRYCOLLECTION": of(7, [arc]),
        "CURVEPOLYGON": disc,
        "MULTISURFACE": of(12, [disc]),
    }[kind]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("extra_axes", ["", "Z", "M", "ZM"])
@pytest.mark.parametrize(
    ("kind", "half_turns"),
    [
        ("CIRCULARSTRING", 1),
        ("COMPOUNDCURVE", 1),
        ("MULTICURVE", 1),
        ("CURVEPOLYGON", 2),
        ("MULTISURFACE", 2),
    ],
)
def test_curves_keep_their_length_and_their_attributes(tmp_path, kind, half_turns, extra_axes):
    path = write(tmp_path / "lanes.gpkg", [None, curve(kind, extra_axes)], "EPSG:25832", name=["None", "Ring"])
    with closing(sqlite3.connect(path)) as db, db:
        declared = (kind, "Z" in extra_axes, "M" in extra_axes)
        db.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = ?, z = ?, m = ?", declared)

    layer = read_layer(gzipped(path))

    assert layer["name"].to_list() == ["None", "Ring"]
    missing, shape = shapely.from_wkb(layer["geometry"].to_list())
    assert missing is None
    assert not shape.has_z
    assert pyproj.Geod(ellps="WGS84").geometry_length(shape) == pytest.approx(half_turns * np.pi * 100, rel=0.002)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("extra_axes", ["", "Z"])
def test_a_shape_that_cannot_be_straightened_is_not_lost_in_silence(tmp_path, extra_axes):
    path = write(tmp_path / "lanes.gpkg", [None, curve("GEOMETRYCOLLECTION", extra_axes)], "EPSG:25832")
    with pytest.raises(InputError, match=r"lanes.gpkg, feature 2: .*with a curve"):
        read_layer(path)


def test_a_geopackage_may_have_no_attributes(tmp_path):
    assert read_layer(write(tmp_path / "lanes.gpkg", [LINE.wkb] * 2)).to_dict(as_series=False) == {
        "geometry": [LINE.wkb] * 2
    }


@pytest.mark.parametrize("suffix", DRIVERS)
@pytest.mark.parametrize("crs", ["EPSG:25832", "EPSG:31467", "EPSG:3035", "EPSG:4258", "EPSG:3857", "EPSG:5555"])
def test_a_gzipped_layer_may_be_in_any_declared_system(tmp_path, suffix, crs):
    forth = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    drawn = shapely.transform(LINE, forth.transform, interleaved=False)
    path = write(tmp_path / f"lanes{suffix}", [drawn.wkb], crs, name=["Alder"])

    shape = shapely.from_wkb(read_layer(gzipped(path))["geometry"].item())

    assert shape.equals_exact(LINE, 1e-6)


def test_a_zip_archive_may_be_gzipped_too(tmp_path):
    write(tmp_path / "parts" / "lanes.shp", [LINE.wkb], name=["Alder"])
    shutil.make_archive(tmp_path / "lanes", "zip", tmp_path / "parts")
    assert read_layer(gzipped(tmp_path / "lanes.zip")).rows() == [("Alder", LINE.wkb)]


@pytest.mark.parametrize("suffix", DRIVERS)
@pytest.mark.parametrize("name", ODD_NAMES)
def test_a_folder_or_file_may_have_any_name(tmp_path, suffix, name):
    written = write(tmp_path / "plain" / f"lanes{suffix}", [LINE.wkb], name=["Müllerstraße"])
    (tmp_path / name).mkdir()
    for part in written.parent.iterdir():
        part.rename(tmp_path / name / f"{name}{part.suffix}")
    path = tmp_path / name / f"{name}{suffix}"

    assert read_layer(path).rows() == [("Müllerstraße", LINE.wkb)]
    assert read_layer(gzipped(path)).rows() == [("Müllerstraße", LINE.wkb)]


def test_a_shapefile_is_the_layer_of_its_name(tmp_path):
    path = write(tmp_path / "lanes.shp", [LINE.wkb], name=["Alder"])
    assert read_layer(path, "Lanes").height == 1
    with pytest.raises(InputError, match=r"no layer streets.*: lanes"):
        read_layer(path, "streets")


def test_geojson_in_a_system_that_nobody_knows_is_refused(tmp_path):
    crs = {"type": "name", "properties": {"name": "Town grid"}}
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [5000, 7000]}}
    path = tmp_path / "sites.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]}))
    with pytest.raises(InputError, match="coordinate system"):
        read_layer(path)


def test_a_feature_that_does_not_say_it_is_one_is_not_lost(tmp_path):
    feature = '{"properties": {}, "geometry": {"type": "Point", "coordinates": [10, 50]}}'
    (tmp_path / "a.geojson").write_text(f'{{"type": "FeatureCollection", "features": [{feature}]}}')
    assert read_layer(tmp_path / "a.geojson").height == 1
