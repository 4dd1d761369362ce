"""Heights from rasters in any unit and system, and from no other file than the named one."""

import logging

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.transform import from_bounds

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.elevation import read_heights
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.reading.files import rasters
from laneplan.tasks.simulation.town import write_town

UTM_IN_FEET = "+proj=utm +zone={zone} +datum=WGS84 +units=us-ft"


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    streets = write_town(tmp_path_factory.mktemp("town") / "town.osm", size_km=0.8)
    return Graph(build_network(StreetSettings(file=streets)))


@pytest.fixture
def warned(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("laneplan"), "propagate", True)
    return lambda: " ".join(record.message for record in caplog.records if record.name == "laneplan")


@pytest.fixture
def write(graph, tmp_path):
    """Writes a raster that just covers the town."""
    lon, lat = graph.plane.to_degrees(graph.arcs.node_xy).T

    def raster(values, name="heights.tif", crs="EPSG:4326", unit=None, shape=(40, 40), **options):
        crs = crs.format(zone=int(lon[0] + 180) // 6 + 1)
        x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
        side = 1.002 * max(np.ptp(x), np.ptp(y))
        west, south = x.min() - side / 2000, y.min() - side / 2000
        place = from_bounds(west, south, west + side, south + side, shape[1], shape[0])
        size = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "float32"}
        with rasterio.open(tmp_path / name, "w", crs=crs, transform=place, **size, **options) as file:
            file.write(np.broadcast_to(np.float32(values), shape), 1)
            if unit:
                file.units = [unit]
        return tmp_path / name

    return raster


def heights(path, graph):
    return set(read_heights(path, graph)["height_m"])


@pytest.mark.parametrize(
    ("value", "options"),
    [
        *((328, {"unit": unit}) for unit in ("ft", "ftUS", "us-ft", "Foot_US", "US survey foot", "Feet")),
        (10_000, {"unit": "cm"}),
        (100, {"unit": "Meters", "crs": UTM_IN_FEET}),
        (328, {"crs": "EPSG:4269+6360"}),
        (328, {"crs": "EPSG:4269+6360", "name": "heights.asc"}),
        (100, {"crs": "EPSG:3857", "name": "heights.asc"}),
        (100, {"name": "heights.xyz"}),
        (100, {"crs": "EPSG:3857", "PROFILE": "BASELINE", "TFW": "YES"}),
    ],
    ids=str,
)
def test_a_stated_unit_and_system_are_followed(write, graph, warned, value, options):
    assert heights(write(value, **options), graph) == {100}
    assert not warned()


@pytest.mark.parametrize(
    ("value", "options", "guess"), [(328, {"crs": UTM_IN_FEET}, "as feet"), (100, {"unit": "NHN"}, "as metres")]
)
def test_a_guessed_unit_is_said(write, graph, warned, value, options, guess):
    assert heights(write(value, **options), graph) == {100}
    assert f"heights.tif: its heights are read {guess}" in warned()


def test_a_local_system_is_refused(write, graph):
    path = write(100)
    with rasterio.open(path, "r+") as file:
        file.crs = 'LOCAL_CS["Town grid",UNIT["metre",1]]'
    with pytest.raises(InputError, match=r"heights.tif: its coordinate system is a local.*Assign"):
        read_heights(path, graph)


@pytest.mark.parametrize(("value", "nodata"), [(0, 0), (np.nan, None), (-9999, None)])
def test_a_raster_without_values_gives_a_warning(write, graph, warned, value, nodata):
    assert heights(write(value, nodata=nodata), graph) == set()
    assert "heights.tif: it has no height for 100% of the junctions" in warned()


def test_a_mask_within_the_file_hides_cells(write, graph, warned):
    path = write(np.repeat([0, 100], 20))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as file:
        file.write_mask(file.read(1) > 0)
    assert heights(path, graph) == {100}
    assert "it has no height for" in warned()


def test_heights_do_not_depend_on_the_tiles_that_are_read(write, graph, monkeypatch):
    path = write(np.random.default_rng(0).uniform(0, 500, (40, 40)))
    whole = read_heights(path, graph)
    monkeypatch.setattr(rasters, "TILE_CELLS", 3)
    assert read_heights(path, graph).equals(whole)
    assert whole["height_m"].n_unique() > 20


@pytest.mark.parametrize("pointer", [".ovr", ".msk", "tag", ".aux.xml"])
def test_no_value_comes_from_another_file(write, graph, tmp_path, pointer):
    path = write(100, shape=(4400, 4400), compress="deflate", nodata=-1)
    is_mask = pointer == ".msk"
    side = 4400 if is_mask else 4000
    other = write(0 if is_mask else 777, "other.tif", shape=(side, side), compress="deflate")
    vrt = tmp_path / (path.name + pointer if pointer in (".ovr", ".msk") else "other.vrt")
    vrt.write_text(f"""<VRTDataset rasterXSize="{side}" rasterYSize="{side}">
        <Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>
        <VRTRasterBand dataType="{"Byte" if is_mask else "Float32"}" band="1">
        <SimpleSource><SourceFilename>{other}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>""")
    if pointer == "tag":
        with rasterio.open(path, "r+") as file:
            file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(vrt))
    if pointer == ".aux.xml":
        item = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{vrt}</MDI></Metadata>'
        (tmp_path / "heights.tif.aux.xml").write_text(f"<PAMDataset>{item}</PAMDataset>")
    with rasterio.open(path) as file:
        assert file.read(1, out_shape=(10, 10), masked=True).filled(0).max() != 100  # GDAL alone follows the pointer.

    assert heights(path, graph) == {100}


@pytest.mark.parametrize("name", ["Go!", "a.zip!b", "a;b?c#d", 'a "b" c:d %41'])
def test_a_folder_or_file_may_have_any_name(write, graph, tmp_path, name):
    (tmp_path / name).mkdir()
    assert heights(write(100).rename(tmp_path / name / f"{name}.tif"), graph) == {100}


def test_a_raster_that_is_cut_short_is_named(write, graph):
    path = write(100, shape=(400, 400))
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(InputError, match=r"heights.tif: it cannot be read as a raster"):
        read_heights(path, graph)
