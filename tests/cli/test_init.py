"""`init` writes the workspace whatever the files leave open, and the answers make it one that can run."""

import re
import tomllib
from pathlib import Path

import geopandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneplan import InputError, Workspace
from laneplan.models.readings import Query, Reading
from laneplan.tasks.network.graph.geometry import Plane
from laneplan.tasks.store.first_settings import FirstFiles, FirstOptions, first_settings
from laneplan.tasks.store.settings_file import open_lines
from support.networks import write_layer
from support.streets import degrees, grid, osm_xml
from support.workspaces import laneplan

pytestmark = pytest.mark.slow

LON, LAT = degrees((100, 0))
FAR_LON, FAR_LAT = degrees((400, 300))
FILES = {
    "trips.csv": "started_at,ended_at,start_station_id,end_station_id\n2024-06-13 08:00,2024-06-13 08:10,1,2\n",
    "stations.csv": f"id,name,lat,lon\n1,Elm,{LAT},{LON}\n2,Oak,{FAR_LAT},{FAR_LON}\n",
    "counts.csv": f'Name,Lat-Long,2022,2023\nMill,"{LAT:.6f}, {LON:.6f}",100,200\n',
    "crashes.csv": f"lon,lat,year,bike,severity\n{LON},{LAT},2020,Y,2\n{LON},{LAT},2021,N,2\n",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "town.osm").write_text(osm_xml(grid(3)))
    write_layer(tmp_path / "lanes.gpkg", [([(0, 0), (400, 0)], {"Facility": 'P"B\\L', "Status": "ACTIVE"})])
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def answer(folder, **answers):
    """Complete the open line that begins with each name."""
    file = folder / "w" / "laneplan.toml"
    text = file.read_text(encoding="utf-8")
    for name, value in answers.items():
        text, count = re.subn(rf'(?m)^({name}\S* = )"\?"', rf"\g<1>{value}", text)
        assert count == 1, name
    file.write_text(text, encoding="utf-8")


def test_questions_become_lines_that_run_names_until_they_are_answered(folder, capsys):
    flags = ("--lanes", "lanes.gpkg", "--counters", "counts.csv", "--collisions", "crashes.csv", "--rides", "trips.csv")
    assert laneplan("init", "w", "--streets", "town.osm", "--timezone", "UTC", *flags) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "4 lines are still open" in said
    assert "line 2 counts 100 cyclists at Mill for 2022" in said
    written = tomllib.loads((folder / "w/laneplan.toml").read_text(encoding="utf-8"))
    assert written["streets"]["statuses"] == {"ACTIVE": "built"}
    assert written["city"]["collisions_table"]["columns"]["cyclists"] == "bike"

    answer(folder, facilities='"protected"', counters_days=1, collisions_table='"serious"')
    assert laneplan("run", "-w", "w") == 2
    number = int(re.search(r"1 line is still open: line (\d+) \(stations\)", capsys.readouterr().err)[1])
    assert (folder / "w/laneplan.toml").read_text(encoding="utf-8").splitlines()[number - 1] == 'stations = "?"'

    answer(folder, stations='"../stations.csv"')
    said = " ".join(Workspace("w").check().split())
    assert "What exists is 0.4 km protected" in said
    assert "is 150 cyclists a day, at Mill" in said
    assert "0 fatal, 1 serious" in said
    assert "from station 1 to station 2" in said


@pytest.mark.parametrize(
    ("name", "content", "flag", "setting"),
    [
        (
            "a.csv",
            FILES["trips.csv"].replace("_id", "_name").replace(",1,2", ",Вокзал,Площадь").encode("cp1251"),
            "--rides",
            "encoding",
        ),
        (
            "a.csv",
            "lon,lat,per day,site\n10,50,1,Привокзальная\n".encode("cp1251"),
            "--counters",
            "counters_table.encoding",
        ),
        ("a.csv", f"lon,lat,q\n{LON},{LAT},1\n".encode(), "--counters", "counters_column"),
        ("a.csv", b"street,year\nElm,2020\n", "--collisions", "collisions_table.columns.lon"),
    ],
)
def test_no_file_is_a_dead_end(folder, name, content, flag, setting):
    (folder / name).write_bytes(content)
    assert laneplan("init", "w", "--streets", "town.osm", "--timezone", "UTC", flag, name) == 0
    with pytest.raises(InputError, match=rf"still open: line \d+ \({setting}\)"):
        Workspace("w").check()


def test_without_a_rate_the_citys_costs_are_not_set_against_pounds(folder, capsys):
    (folder / "costs.csv").write_text("road class,cost per km\nother,9000000\n")
    assert laneplan("init", "w", "--streets", "town.osm", "--counters", "counts.csv", "--costs", "costs.csv") == 0
    assert "What is a pound worth in €?" in capsys.readouterr().out
    answer(folder, counters_days=1)
    written = Workspace("w").settings
    assert (written.city.currency, written.appraisal, written.scenarios["default"].maximise != "value") == (
        "€",
        None,
        True,
    )

    file = folder / "w/laneplan.toml"
    file.write_text(
        re.sub(r"(?m)^# (\[appraisal|exchange_rate =)", r"\1", file.read_text(encoding="utf-8")), encoding="utf-8"
    )
    answer(folder, exchange_rate=1.15)
    assert Workspace("w").settings.appraisal.exchange_rate == 1.15


@pytest.mark.parametrize(("typed", "currency", "rate"), [(["1,2", "-1", "1.2"], "€", 1.2), ([""], "", None)])
def test_at_a_terminal_the_rate_is_asked_for_and_without_one_amounts_stay_pounds(
    folder, monkeypatch, typed, currency, rate
):
    answers = iter(typed)
    monkeypatch.setattr("builtins.input", lambda _: next(answers))
    for stream in ("stdin", "stdout"):
        monkeypatch.setattr(f"sys.{stream}.isatty", lambda: True)
    assert laneplan("init", "w", "--streets", "town.osm", "--counters", "counts.csv") == 0
    answer(folder, counters_days=1)
    written = Workspace("w").settings
    assert (written.city.currency, written.appraisal.exchange_rate) == (currency, rate)


@pytest.mark.parametrize(
    ("centre", "expected"),
    [
        ((-83.0, 39.96), ("America/New_York", "imperial", "$", 6)),
        ((-3.19, 55.95), ("Europe/London", "uk", "£", 6)),
        ((10.75, 59.92), ("Europe/Oslo", "metric", "NOK", None)),
        ((-30.0, 40.0), (None, "metric", "", None)),
    ],
)
def test_zone_units_and_currency_follow_from_where_the_streets_lie(folder, monkeypatch, centre, expected):
    monkeypatch.setattr("support.streets.PLANE", Plane(*centre))
    (folder / "town.osm").write_text(osm_xml(grid(2)))
    written = Workspace.create("w", streets="town.osm").settings
    budget_miles = written.scenarios["default"].budget_miles
    assert (written.timezone, written.city.units, written.city.currency, budget_miles) == expected


def test_the_first_plan_is_for_access_only_where_there_are_no_rides(folder):
    without = Workspace.create("one", streets="town.osm").settings
    ridden = Workspace.create("two", streets="town.osm", rides="trips.csv", stations="stations.csv").settings
    assert (without.access.everyday_trips, without.scenarios["default"].maximise) == (True, "access")
    assert (ridden.access.everyday_trips, ridden.scenarios["default"].maximise) == (False, "utility")


def test_a_column_of_opening_years_is_proposed(folder):
    write_layer(folder / "dated.gpkg", [([(0, 0), (400, 0)], {"Facility": "Bike Lane", "YearBuilt": 2019})])
    assert Workspace.create("w", streets="town.osm", lanes="dated.gpkg").settings.streets.opened_column == "YearBuilt"


def test_collisions_are_not_said_to_lack_cyclists_while_their_codes_are_open(folder, capsys):
    rows = "".join(f"{LON},{LAT},2022,{code}\n" for code in ("PP", "MA", "JK"))
    (folder / "coded.csv").write_text(f"lon,lat,year,LAJI\n{rows}")
    assert laneplan("init", "w", "--streets", "town.osm", "--collisions", "coded.csv") == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "unknown road users" in said
    assert "involve no cyclist" not in said


def test_times_without_a_zone_are_in_that_of_the_streets(folder):
    town = Workspace.create("w", streets="town.osm", rides="trips.csv", stations="stations.csv")
    assert "local, in Europe/Berlin" in town.check()


def test_times_without_a_zone_ask_for_it_where_the_streets_lie_in_no_country(folder, monkeypatch):
    monkeypatch.setattr("tzfpy.get_tz", lambda lon, lat: "Etc/GMT+2")
    town = Workspace.create("w", streets="town.osm", rides="trips.csv", stations="stations.csv")
    with pytest.raises(InputError, match=r"\(timezone\)"):
        town.run()
    answer(folder, timezone='"Europe/Berlin"')
    assert "at 08:00" in town.check()


@pytest.mark.parametrize("flag", ["--streets", "--lanes", "--counters", "--costs", "--rides"])
def test_a_file_that_cannot_be_read_is_named_and_the_settings_are_written_all_the_same(folder, capsys, flag):
    (folder / "broken.csv").write_text("<html>Not found</html>")
    flags = {"--streets": "town.osm"} | {flag: "broken.csv"}
    assert laneplan("init", "w", *(word for pair in flags.items() for word in pair)) == 2
    assert re.search(r"broken\.csv.*laneplan\.toml is written", capsys.readouterr().err)
    assert "broken.csv" in (folder / "w/laneplan.toml").read_text(encoding="utf-8")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.text(min_size=1), st.text())
def test_any_text_from_a_file_stays_text_in_the_settings(code, words):
    reading = Reading(words, "[streets]", settings={("name_column",): words})
    reading.queries.append(Query(words, words, {("facilities", code): words}))
    text = first_settings(Path("w"), FirstFiles(streets=Path("w/a")), FirstOptions(), [reading])
    assert tomllib.loads(text)["streets"] == {"file": "a", "name_column": words, "facilities": {code: "?"}}
    assert len(open_lines(text)) == 1


def test_a_file_of_several_layers_asks_which_is_meant(folder):
    geopandas.read_file("lanes.gpkg").assign(Facility="Bike Lane").to_file("lanes.gpkg", layer="plans")
    town = Workspace.create("w", streets="town.osm", lanes="lanes.gpkg")
    answer(folder, lanes_layer='"plans"')
    assert "0.4 km painted" in town.check()


def test_doctor_shows_how_each_file_is_understood_line_by_line(folder, capsys):
    Workspace.create("w", streets="town.osm", counters="counts.csv")
    answer(folder, counters_days=1)
    laneplan("doctor", "-w", "w")
    assert "\nCounts: counts.csv, 1 row\n  It has positions in Lat-Long, sites in Name" in capsys.readouterr().out
