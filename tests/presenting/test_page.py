"""The report and the exports, for a town whose names try to be markup and formulas."""

import csv
import json
import re
import shutil
import zipfile

import polars as pl
import pyogrio
import pytest
import shapely
from pyarrow import parquet

from laneplan import Workspace
from laneplan.models.errors import InputError
from laneplan.tasks.presenting.report.exports import as_text
from laneplan.tasks.reading.files.layers import read_layer
from laneplan.tasks.simulation.city_files import write_counters
from laneplan.tasks.simulation.town import write_town
from support.browser import chromium, console_problems, open_page, tile_server
from support.workspaces import CITY, FILES, SCENARIO, edit_settings, laneplan, query

NASTY = "=1+1</script><script>window.attacked=1</script><img src=x onerror=window.attacked=1>'; DROP TABLE plans;--"


@pytest.fixture(scope="module")
def nasty(simulated_town, tmp_path_factory):
    from xml.sax.saxutils import escape

    folder = simulated_town.workspace(tmp_path_factory.mktemp("nasty") / "o'town", FILES, CITY, SCENARIO)
    streets = write_town(folder / "town.osm", size_km=1.4)
    streets.write_text(streets.read_text().replace('k="name" v="', f'k="name" v="{escape(NASTY)} '))
    districts = folder / "districts.geojson"
    districts.write_text(districts.read_text().replace("South", NASTY))
    edit_settings(folder, "town.osm.pbf", "town.osm")
    write_counters(simulated_town.network, simulated_town.month.wanted, 4, folder)
    counters = folder / "counters.csv"
    counters.write_text(counters.read_text().replace("Simulated counter", NASTY))
    more = "[demand]\ninfer_stock = true\n[appraisal]\nexchange_rate = 1.2\n"
    edit_settings(folder, "[city]", f'{more}[city]\ncounters = "counters.csv"\nname = {json.dumps(NASTY)}')
    edit_settings(folder, "scenarios.default", 'scenarios."../<b>{x}"')
    Workspace(folder).run()
    return folder


@pytest.fixture(scope="module")
def browser():
    with chromium(1100, 1300) as opened:
        yield opened


@pytest.fixture
def page(nasty, browser):
    open_page(browser, nasty / "report.html")
    return browser


def planned_rows(page):
    script = """const { features } = await planMap.maplibre.getSource("plan").getData();
        return features.map((line) => line.properties.row)"""
    return set(page.execute_script(script))


def test_the_page_draws_without_a_network_and_names_stay_text(page, browser):
    for element in ("corridors", "districts", "corridor-1"):
        assert NASTY in browser.find_element("id", element).text
    assert "© OpenStreetMap contributors" in browser.find_element("tag name", "body").text
    loaded = browser.execute_script("return performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert not any(name.startswith("http") for name in loaded)
    assert browser.execute_script("return window.attacked") is None
    assert console_problems(browser) == []


def test_the_first_screen_has_cost_return_and_doubt_and_each_corridor_has_a_sheet(nasty, browser):
    if not browser.current_url.endswith("report.html"):
        open_page(browser, nasty / "report.html")
    [(ratio,)] = query(nasty, "SELECT benefit_cost_ratio FROM plans")
    summary = browser.find_element("id", "summary").text
    assert float(re.search(r"([\d.]+) to 1\sbenefits", summary)[1]) == pytest.approx(ratio, rel=0.05)
    assert "to build" in summary
    assert "The main doubt" in summary
    assert "α" not in summary
    sheets = browser.find_elements("class name", "sheet")
    assert [(len(sheets),)] == query(nasty, "SELECT count(*) FROM plan_corridors")
    headings = [heading.text for heading in sheets[0].find_elements("tag name", "dt")]
    assert headings == ["Today", "Proposed", "Room", "Riders", "Forecast", "Collisions", "Cost", "Return", "How sure"]
    assert "in 2014 to 2023" in sheets[0].text
    dots = browser.find_elements("css selector", "#counts circle")
    assert [(len(dots) / 2,)] == query(nasty, "SELECT count(*) FROM counter_sites")


def test_the_slider_changes_the_map_and_a_sheet_leads_back_to_its_corridor(nasty, page):
    from selenium.webdriver import ActionChains

    plan = planned_rows(page)
    assert [(len(plan),)] == query(nasty, "SELECT count(*) FROM plan_segments")
    built = []
    for stop in (10, 80):
        page.execute_script(f"slider.value = {stop}; slider.dispatchEvent(new Event('input'))")
        built.append(planned_rows(page))
    assert set() < built[0] < built[1] != plan
    assert page.find_element("id", "readout").text.startswith("With 4 km")
    page.find_element("css selector", "[data-corridor='1']").click()
    assert planned_rows(page) == plan
    page.execute_script(
        """planMap.maplibre.jumpTo({center: planMap.streets.find((street) => street.corridor === 1).line[1], zoom: 17});
        await planMap.idle()"""
    )
    ActionChains(page).move_to_element(page.find_element("id", "map")).perform()
    assert NASTY in page.find_element("class name", "laneplan-tip").text
    assert page.execute_script("return window.attacked") is None
    assert console_problems(page) == []


def test_without_webgl_a_phone_shows_the_still_map_and_nothing_sticks_out(nasty):
    with chromium(webgl=False) as phone:
        size = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": True}
        phone.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        open_page(phone, nasty / "report.html")
        assert phone.find_element("css selector", "#still svg").is_displayed()
        assert not phone.find_element("id", "slider").is_displayed()
        assert phone.execute_script("return document.documentElement.scrollWidth") == 375


def test_the_citys_own_water_and_a_named_tile_server_reach_the_map(nasty, browser, tmp_path):
    folder = shutil.copytree(nasty, tmp_path / "town")
    lake = {"type": "Feature", "properties": {"Name": "Mere"}, "geometry": None}
    lake["geometry"] = shapely.Point(-30, 40).buffer(0.004).__geo_interface__
    (folder / "lake.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [lake]}))
    with tile_server() as (address, asked):
        edit_settings(
            folder, "[report]", f'[report]\nwater = "lake.geojson"\ntiles = "{address}/{{z}}/{{x}}/{{y}}.png"'
        )
        open_page(browser, Workspace(folder).plan().write_report())
    assert asked
    assert console_problems(browser) == []
    names = "return planMap.maplibre.queryRenderedFeatures({layers: ['water']}).map((area) => area.properties.name)"
    assert set(browser.execute_script(names)) == {"Mere"}
    edit_settings(folder, "127.0.0.1", "127.0.0.1; script-src *")
    with pytest.raises(InputError, match=r"report\.tiles"):
        Workspace(folder)


@pytest.mark.parametrize(
    "flags", [("--budget-km", 0), ("--budget-km", 500), ("--budget", 300_000, "--lambda", 2), ("--route-choice",)]
)
def test_unusual_plans_are_reported_and_exported(planned, browser, flags):
    edit_settings(planned, "[city]", "[appraisal]\nexchange_rate = 1.2\n[city]\nbike_share_part = 0.1")
    assert laneplan("plan", "-w", planned, *flags) == 0
    assert laneplan("report", "-w", planned) == laneplan("export", "-w", planned) == 0
    open_page(browser, planned / "report.html")
    summary = browser.find_element("id", "summary").text
    assert "what-if, version 1" in summary
    assert ("as observed today, and as predicted" in summary) == ("--route-choice" in flags)
    assert console_problems(browser) == []


def test_the_page_says_when_rides_explain_no_count_and_which_corridors_only_the_potential_asks_for(nasty, tmp_path):
    folder = shutil.copytree(nasty, tmp_path / "town")
    counters = pl.read_csv(folder / "counters.csv")
    counters.with_columns(pl.lit(500).alias("per day")).write_csv(folder / "counters.csv")
    (folder / "trips.csv").write_text("origin,destination,cyclists,all modes\nNorthwest,Northeast,0,90000\n")
    zones = '[[zones]]\nname = "census"\ntrips = "trips.csv"\nareas = "districts.geojson"\ndemand = "go-dutch"\n'
    edit_settings(folder, "[report]\nresamples = 2", f"{zones}[report]\nresamples = 0\ncredit_osm = false")
    edit_settings(folder, "[city]", "[city]\ncollisions_table.only_cyclists = true")
    [plan] = Workspace(folder).run().plans
    text = (folder / "report.html").read_text(encoding="utf-8").partition("</main>")[0]
    assert "<b>The main doubt.</b> The rides explain nothing" in text
    asked = plan.corridors()["potential_only"].sum()
    assert text.count("<small>Only the potential asks for it") == asked > 0
    assert plan.appraisal()["all_riders_per_day"][0] == pytest.approx(500)  # The potential is not today's cyclists.
    assert "©" not in text


def test_the_case_study_draws(planned, browser, capsys):
    assert laneplan("study", "-w", planned, "--budget-km", 1.5, "--gap", 0.01) == 0
    assert "λ = 10" in capsys.readouterr().out
    open_page(browser, planned / "study.html")
    assert len(browser.find_elements("css selector", ".map")) == 8
    assert console_problems(browser) == []


def test_every_export_holds_the_same_plan_and_the_dictionary_explains_every_column(nasty, tmp_path):
    assert laneplan("export", "-w", nasty, "--out", tmp_path) == 0
    expected = sorted(query(nasty, "SELECT segment_id, name FROM plan_streets"))
    for file, layer in (("plan.gpkg", "segments"), ("segments.geojson", None)):
        about, table = pyogrio.read_arrow(tmp_path / file, layer=layer)
        assert about["crs"] == "EPSG:4326"
        assert sorted(pl.DataFrame(table.select(["segment_id", "name"])).rows()) == expected
    assert (
        json.loads(parquet.read_schema(tmp_path / "corridors.parquet").metadata[b"geo"])["primary_column"] == "geometry"
    )
    assert sorted(pl.read_parquet(tmp_path / "segments.parquet").select("segment_id", "name").rows()) == expected
    sheets = {
        file.stem: list(csv.DictReader(file.read_text("utf-8-sig").splitlines())) for file in tmp_path.glob("*.csv")
    }
    assert sorted((int(row["segment_id"]), row["name"].removeprefix("'")) for row in sheets["segments"]) == [
        (i, n or "") for i, n in expected
    ]
    assert shapely.from_wkt(sheets["corridors"][0]["geometry"]).length > 0
    assert not any(cell.startswith("=") for rows in sheets.values() for row in rows for cell in row.values())
    explained = {(row["layer"], row["column"]) for row in sheets.pop("dictionary") if row["meaning"] and row["layer"]}
    headers = {layer: pl.read_csv(tmp_path / f"{layer}.csv").columns for layer in sheets}
    assert set(headers) == {"corridors", "segments", "demand", "crossings"}
    assert explained == {(layer, column) for layer, columns in headers.items() for column in columns}


@pytest.mark.parametrize("name", ["Go!", "a.zip!b", "a;b?", 'tab\t"#%41"'])
def test_exports_land_in_a_folder_of_any_name(nasty, tmp_path, name):
    files = Workspace(nasty).plan().export(tmp_path / name)
    assert set(files) == set((tmp_path / name).iterdir())
    expected = query(nasty, "SELECT count(*) FROM plan_streets")
    for file in ("plan.gpkg", "segments.geojson"):
        assert [(read_layer(tmp_path / name / file, "segments").height,)] == expected


def test_the_workbook_has_the_corridors_with_their_ratios_and_no_formula(nasty, tmp_path):
    workbook, _ = Workspace(nasty).plan().export(tmp_path, formats=["xlsx"])
    sheets = pl.read_excel(workbook, sheet_id=0)
    expected = query(nasty, "SELECT name, benefit_cost_ratio FROM plan_corridors ORDER BY corridor")
    assert sheets["Corridors"]["name"].to_list() == [name for name, _ in expected]
    assert sheets["Corridors"]["benefit_cost_ratio"].to_list() == pytest.approx([ratio for _, ratio in expected])
    assert set(sheets["Dictionary"]["column"]) > set(sheets["Corridors"].columns) | set(sheets["Assumptions"].columns)
    with zipfile.ZipFile(workbook) as parts:
        assert not any(b"<f>" in parts.read(part) or b"<hyperlink" in parts.read(part) for part in parts.namelist())


def test_only_text_that_a_spreadsheet_would_compute_is_marked():
    frame = as_text(pl.DataFrame({"text": ["=A1", " +1", "-x", "@a", "\tb", "a=b"], "number": -1.0}))
    assert frame["text"].to_list() == ["'=A1", "' +1", "'-x", "'@a", "'\tb", "a=b"]
    assert set(frame["number"]) == {-1.0}


def test_the_case_study_leaves_the_engineers_rules_aside(planned, monkeypatch):
    class Asked(Exception):
        pass

    def note(inputs, scenario, choice):
        raise Asked(inputs, scenario)

    monkeypatch.setattr("laneplan.steps.planning.case_study.run_study", note)
    rules = {"comfortable_stress": 2, "stress_worth": 0.5, "collision_worth_m": 100, "max_traffic_lane_km": 0}
    with pytest.raises(Asked) as asked:
        Workspace(planned).study(planned / "study.html", from_scratch=True, budget_km=1, **rules)
    inputs, scenario = asked.value.args
    assert not inputs.segments["existing"].any()
    assert [getattr(scenario, name) for name in rules] == [0, 0, 0, None]
