"""A workspace from a town's name or from its rides, against services on loopback."""

import json
from dataclasses import replace

import osmium
import pytest
import shapely

from laneplan import Workspace
from laneplan.models.downloads import DownloadSettings
from laneplan.steps.network.streets import prepare_streets
from laneplan.tasks.network.downloads import places, regions, services
from laneplan.tasks.network.downloads.cutting import cut_out
from laneplan.tasks.simulation.feeds.loopback import Response, listen
from laneplan.tasks.simulation.town import write_town
from support.map_services import MapServices, broken_off, closed_port, search_result
from support.streets import degrees, grid, osm_xml, way
from support.workspaces import files_of, laneplan

pytestmark = pytest.mark.slow

TOWN = shapely.box(*degrees((-100, -100)), *degrees((500, 500)))
FAR_ROAD = way((30_000, 0), (30_400, 0), name="Far Road")
NEW_ROAD = way((0, 0), (200, 200), name="New Road")
SHIRE = (8.5, 47.5, 9.5, 48.5)
NAME = "Quill, Germany"


def pbf(folder, ways):
    (folder / "source.osm").write_text(osm_xml(ways))
    in_order = osmium.MergeInputReader()
    in_order.add_file(str(folder / "source.osm"))
    with osmium.SimpleWriter(str(folder / "source.osm.pbf"), overwrite=True) as writer:
        in_order.apply(writer)
    return (folder / "source.osm.pbf").read_bytes()


@pytest.fixture
def server(tmp_path, monkeypatch):
    results = [search_result("Quill station", TOWN.centroid, "railway"), search_result("Quill, Shire", TOWN)]
    offered = {
        "europe": ((-20, 30, 40, 70), b"far too large"),
        "de/shire": (SHIRE, pbf(tmp_path, [*grid(3), FAR_ROAD])),
    }
    both = MapServices({NAME: results}, offered)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(services, "FIRST_WAIT_S", 0.0)
    monkeypatch.setenv("LANEPLAN_CACHE_DIR", str(tmp_path / "cache"))
    with listen(both) as both.url:
        monkeypatch.setenv("LANEPLAN_GEOCODER_URL", both.url)
        monkeypatch.setenv("LANEPLAN_EXTRACTS_URL", both.url)
        yield both


def street_names(file):
    return {one.tags.get("name") for one in osmium.FileProcessor(str(file), osmium.osm.WAY)}


def test_a_name_gives_streets_outline_and_zone_and_a_second_town_asks_nothing_again(server, capsys):
    assert laneplan("init", "one", "--place", NAME) == 0
    told = capsys.readouterr().err
    assert "Found Quill, Shire" in told and "OpenStreetMap contributors" in told
    assert f"Downloading the extract of De/Shire, 0.0 MB, from {server.url}/de/shire-latest.osm.pbf" in told
    settings = Workspace("one").settings
    assert (settings.timezone, settings.city.name, settings.city.currency) == ("Europe/Berlin", "Quill", "€")
    assert shapely.from_geojson(settings.streets.boundary.read_text()).equals(TOWN)
    assert street_names(settings.streets.file) == street_names("source.osm") - {"Far Road"}

    server.requests.clear()
    Workspace.create("two", place=NAME.upper()).check()
    Workspace.create("own", streets="source.osm").renew()
    assert server.requests == []


def test_without_streets_the_area_follows_from_the_rides(server, tmp_path):
    ends = ",".join(map(str, [*degrees((0, 0)), *degrees((400, 400))]))
    header = "started_at,ended_at,start_lon,start_lat,end_lon,end_lat"
    (tmp_path / "trips.csv").write_text(f"{header}\n2024-06-13 08:00,2024-06-13 08:10,{ends}\n")
    town = Workspace.create("w", rides="trips.csv")
    assert "local, in Europe/Berlin" in town.check()
    assert "Far Road" not in street_names(town.settings.streets.file)
    assert server.asked("/search") == []


def test_a_town_on_a_border_gets_both_sides_and_not_its_continent(server, tmp_path):
    border, _ = degrees((250, 0))
    server.regions["de/shire"] = ((8.5, 47.5, border, 48.5), pbf(tmp_path, grid(3)))
    server.regions["east"] = ((border, 47.5, 9.5, 48.5), pbf(tmp_path, [*grid(3), NEW_ROAD]))
    file = Workspace.create("w", place=NAME).settings.streets.file
    assert {request.path for request in server.asked("260101.osm.pbf")} == {
        "/de/shire-260101.osm.pbf",
        "/east-260101.osm.pbf",
    }
    assert len(list(map(str, osmium.FileProcessor(str(file), osmium.osm.WAY)))) == len(grid(3)) + 1


def test_the_cut_keeps_places_and_whole_areas(tmp_path):
    lines = ["n1 x1 y1 Tamenity=school", "n2 x1.5 y1", "n3 x5 y1", "n4 x5 y5", "n5 x6 y6 Tamenity=school"]
    lines += ["w1 Nn2,n3", "w2 Nn3,n4,n2", "w3 Nn4,n5", "r1 Ttype=multipolygon Mw1@,w2@", "r2 Ttype=route Mw1@,w3@"]
    (tmp_path / "region.opl").write_text("\n".join(lines) + "\n")
    cut_out([tmp_path / "region.opl"], (0, 0, 2, 2), tmp_path / "town.pbf")
    kept = [f"{one.type_str()}{one.id}" for one in osmium.FileProcessor(str(tmp_path / "town.pbf"))]
    assert kept == ["n1", "n2", "n3", "n4", "w1", "w2", "r1"]


def test_a_download_that_breaks_off_goes_on_from_there_also_in_a_later_command(server, capsys):
    server.faults = [broken_off, *[lambda _: Response(503, headers={"Retry-After": "0"})] * 3]
    assert laneplan("init", "w", "--place", NAME) == 1
    assert "what has arrived is kept" in capsys.readouterr().err
    assert laneplan("init", "w", "--place", NAME) == 0
    half = len(server.regions["de/shire"][1]) // 2
    assert server.asked("260101.osm.pbf")[-1].headers["range"] == f"bytes={half}-"


def test_a_server_that_knows_no_ranges_sends_the_file_anew(server):
    server.faults = [broken_off, lambda _: Response(200, server.regions["de/shire"][1])]
    assert laneplan("init", "w", "--place", NAME) == 0


@pytest.mark.parametrize(
    ("fault", "code", "message"),
    [
        (lambda answer: replace(answer, body=answer.body[::-1]), 1, "does not match its checksum"),
        (lambda answer: replace(answer, headers={"Content-Length": "30000000000"}), 2, "larger than the 2.5 GB"),
        (lambda _: Response(429, headers={"Retry-After": "3600"}), 1, "asks us to stay away"),
        (lambda _: Response(404), 2, "HTTP 404"),
    ],
)
def test_a_bad_download_is_not_used_or_asked_for_again(server, tmp_path, capsys, fault, code, message):
    server.faults = [fault]
    assert laneplan("init", "w", "--place", NAME) == code
    assert message in capsys.readouterr().err
    assert len(server.asked("260101.osm.pbf")) == 1
    assert not (tmp_path / "w").exists() and not list(tmp_path.glob("cache/*.pbf"))


@pytest.mark.parametrize(
    ("results", "message"),
    [
        ([], "no town is called Quill"),
        ({"error": "busy"}, "not an answer of Nominatim"),
        ([search_result("Germany", shapely.box(6, 47, 15, 55))], "Name a town or a district in it"),
        ([search_result("Atlantis", shapely.Point(-30, 40), "place")], "no extract holds this area"),
    ],
)
def test_a_name_that_gives_no_town_is_explained(server, capsys, results, message):
    server.places[NAME] = results
    assert laneplan("init", "w", "--place", NAME) == 2
    assert message in capsys.readouterr().err


def test_a_slip_in_the_arguments_costs_no_request(server, capsys):
    for flags in (("--lanes", "nowhere"), ("--timezone", "Mars"), ("--extracts-url", "http://me:secret@127.0.0.1")):
        assert laneplan("init", "w", "--place", NAME, *flags) == 2
    assert laneplan("init", "w") == 2
    assert server.requests == [] and "secret" not in capsys.readouterr().err


def test_the_geocoder_is_asked_once_a_second_at_most(server, tmp_path):
    server.places["Other"] = server.places[NAME]
    for name in (NAME, "Other"):
        places.find_place(name, services.Services(server.url, server.url, tmp_path / "cache"))
    first, second = server.asked("/search")
    assert second.at - first.at > 0.98


def test_offline_it_names_the_file_and_takes_it_once_it_is_there(server, tmp_path, capsys, monkeypatch):
    assert laneplan("init", "w", "--place", NAME, "--geocoder-url", closed_port()) == 1
    assert f"region that holds {NAME} from {server.url}/" in capsys.readouterr().err

    nowhere = closed_port()
    index = server._index()
    index[1]["properties"]["urls"]["pbf"] = f"{nowhere}/shire.osm.pbf"
    monkeypatch.setattr(server, "_index", lambda: index)
    assert laneplan("init", "w", "--place", NAME) == 1
    file = tmp_path / "cache" / "de_shire-latest.osm.pbf"
    told = capsys.readouterr().err
    assert f"{nowhere}/shire.osm.pbf: it cannot be reached" in told and f"save it as {file}" in told
    file.write_bytes(server.regions["de/shire"][1])
    assert laneplan("init", "w", "--place", NAME) == 0


def test_a_mirror_in_the_settings_comes_first_and_stands_in_for_the_addresses_in_its_index(tmp_path):
    environment = {"LANEPLAN_EXTRACTS_URL": "http://127.0.0.1:1", "LANEPLAN_CACHE_DIR": str(tmp_path)}
    mirror = services.Services.named_in(DownloadSettings(extracts_url="http://127.0.0.1:2/osm/"), environment)
    [feature] = MapServices({}, {"../shire": (SHIRE, b"")})._index()
    feature["properties"]["urls"]["pbf"] = f"{services.GEOFABRIK}/europe/shire-latest.osm.pbf"
    index = mirror.kept_answer("index", "http://127.0.0.1:2/osm/index-v1.json")
    index.write_text(json.dumps({"features": [feature]}))
    [region] = regions.regions_holding(regions.points_within(TOWN), mirror)
    assert (region.key, region.url) == ("___shire", "http://127.0.0.1:2/osm/europe/shire-latest.osm.pbf")


def test_renewing_says_what_changed_and_a_bad_extract_changes_nothing(server, tmp_path):
    town = Workspace.create("w", place=NAME)
    assert "No street has changed" in town.renew()
    assert len(server.asked("260101.osm.pbf")) == 1

    before = files_of(tmp_path / "w")
    server.regions["de/shire"] = (SHIRE, pbf(tmp_path, [FAR_ROAD]))
    assert laneplan("renew", "-w", "w") == 2
    assert files_of(tmp_path / "w") == before

    server.regions["de/shire"] = (SHIRE, pbf(tmp_path, [*grid(3), NEW_ROAD]))
    assert "New Road" in town.renew()
    assert "New Road" in street_names(town.settings.streets.file)


def test_a_stored_plan_keeps_its_streets_when_they_are_renewed(valued):
    plan = valued.plan()
    lines = plan.segments().geometry.to_wkb().tolist()
    write_town(valued.settings.streets.file, seed=1, size_km=1.4)
    assert "Gone or redrawn" in valued.renew()
    prepare_streets(valued.paths, valued.settings)
    assert valued.plan().segments().geometry.to_wkb().tolist() == lines
