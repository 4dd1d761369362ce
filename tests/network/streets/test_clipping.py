import numpy as np
import osmium
import polars as pl
import pytest
import shapely

from laneplan import Workspace
from laneplan.models.streets import StreetSettings
from laneplan.steps.network.streets import follow_rides, prepare_streets
from laneplan.steps.reading.loading import load_files
from laneplan.tasks.network.streets import build_network, clipping
from laneplan.tasks.store.networks import current_network_id, load_segments
from laneplan.tasks.store.warehouse import reading
from support.networks import write_layer
from support.streets import degrees, grid, metres, network_of, osm_xml, way

pytestmark = pytest.mark.slow

TOWN = [*grid(3), way((19_000, 400), (400, 400), name="Long Road")]
FAR_TOWNS = [
    (tuple((x + east, y + north) for x, y in line), tags)
    for east in (-40_000, 30_000)
    for north in (-40_000, 20_000)
    for line, tags in grid(4)
]


@pytest.fixture(autouse=True)
def _small_files_are_large(monkeypatch):
    monkeypatch.setattr(clipping, "MIN_FILE_BYTES", 0)
    monkeypatch.setattr(clipping, "MIN_WAYS_LEFT_OUT", 5)


def positions(*points):
    return pl.DataFrame(degrees(points), ["lon", "lat"], orient="row")


def street_file(folder, ways, suffix):
    if suffix == "gpkg":
        return write_layer(folder / f"{len(ways)}.gpkg", ways)
    (folder / "a.osm").write_text(osm_xml(ways))
    with osmium.SimpleWriter(folder / f"{len(ways)}.{suffix}") as writer:
        osmium.apply(osmium.io.Reader(str(folder / "a.osm")), writer)
    return folder / f"{len(ways)}.{suffix}"


@pytest.mark.parametrize("suffix", ["pbf", "osm", "gpkg"])
def test_a_region_is_read_as_its_one_town_would_be(tmp_path, suffix):
    area = clipping.area_of_rides(positions((0, 0), (400, 400)))
    town = build_network(StreetSettings(file=street_file(tmp_path, TOWN, suffix)))
    region = build_network(StreetSettings(file=street_file(tmp_path, TOWN + FAR_TOWNS, suffix)), rides=area)
    assert region.segments.equals(town.segments)
    assert region.clipped_to == area and "read only around them" in region.notes[-1]


@pytest.mark.parametrize("suffix", ["pbf", "osm", "gpkg"])
def test_a_file_that_is_not_much_larger_is_read_whole(tmp_path, suffix):
    settings = StreetSettings(file=street_file(tmp_path, TOWN + FAR_TOWNS[:8], suffix))
    network = build_network(settings, rides=clipping.area_of_rides(positions((0, 0))))
    assert network.clipped_to is None and network.segments.equals(build_network(settings).segments)


def test_the_area_ignores_strays_stays_put_and_grows_only_when_it_must():
    rides = np.random.default_rng(0).uniform(0, 4000, (2000, 2))
    area = clipping.area_of_rides(positions(*rides))
    assert clipping.area_of_rides(positions(*rides, (900_000, 0), (30_000, 0))) == area
    assert clipping.area_of_rides(positions(*rides + 1500), area) == area
    grown = clipping.area_of_rides(positions(*rides + 9000), area)
    assert grown[:2] == area[:2] and clipping.holds(grown, degrees(rides + 11_000)).all()


def test_a_workspace_clips_to_its_rides_and_says_so(tmp_path):
    (start_lon, start_lat), (end_lon, end_lat) = degrees([(0, 0), (400, 400)])
    rides = tmp_path / "pairs.csv"
    rides.write_text(f"start_lon,start_lat,end_lon,end_lat,trips\n{start_lon},{start_lat},{end_lon},{end_lat},50\n")
    city = Workspace.create(tmp_path / "w", streets=street_file(tmp_path, TOWN + FAR_TOWNS, "pbf"), rides=[rides])
    said = " ".join(city.check().split())
    assert "in 13 segments" in said and "read only around them" in said
    assert "next to no bike lanes" in said and "no paths" in said and "no street names" not in said


def test_water_parks_and_railways_are_kept_for_the_map(tmp_path):
    def drawn(*points, **tags):
        return points, tags

    lake = drawn((50, 50), (150, 50), (150, 150), (50, 150), (50, 50), natural="water", name="Mill Pond")
    others = [drawn((0, 300), (9000, 300), railway="rail"), drawn((0, 310), (99, 310), railway="rail", service="yard")]
    features = network_of(tmp_path, [*grid(3), lake, *others]).features.sort("kind")
    assert features["kind", "name"].rows() == [("railway", None), ("water", "Mill Pond")]
    railway, water = metres(features["geometry"].to_numpy())
    assert (railway.length, shapely.area(water)) == pytest.approx((1400, 10_000), rel=0.01)


def test_a_clipped_network_stays_for_more_rides_in_town_and_grows_for_rides_beyond(tmp_path):
    def add_rides(name, start, end):
        ends = ",".join(map(str, degrees([start, end]).ravel()))
        (tmp_path / "rides" / name).write_text(f"start_lon,start_lat,end_lon,end_lat,trips\n{ends},50\n")

    def load():
        for step in (prepare_streets, load_files, follow_rides):
            step(city.paths, city.settings)
        with reading(city.paths) as db:
            return current_network_id(db), load_segments(db, current_network_id(db)).height

    (tmp_path / "rides").mkdir()
    add_rides("a.csv", (0, 0), (400, 400))
    suburb = [(tuple((x, y + 12_000) for x, y in line), tags) for line, tags in grid(3)]
    streets = street_file(tmp_path, TOWN + suburb + FAR_TOWNS * 2, "pbf")
    city = Workspace.create(tmp_path / "w", streets=streets, rides=[tmp_path / "rides"])
    first = load()
    add_rides("b.csv", (0, 200), (400, 0))
    assert load() == first
    add_rides("c.csv", (0, 12_000), (400, 12_400))
    assert load()[1] > first[1]
