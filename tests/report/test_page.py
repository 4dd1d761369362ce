"""The report and the exports, for a town whose names try to be markup and formulas."""

import csv
import io
import json

import polars as pl
import pyogrio
import pytest
import shapely
from PIL import Image
from pyarrow import parquet

from laneplan.tasks.report.exports import as_text
from laneplan.tasks.simulation.town import write_town
from support.browser import chromium, console_problems, open_page
from support.workspaces import CITY, FILES, SCENARIO, edit_settings, laneplan, query

NASTY = "=1+1</script><script>window.attacked=1</script><img src=x onerror=window.attacked=1>'; DROP TABLE plans;--"
MAP = "Bokeh.documents.map((doc) => doc.get_model_by_name(arguments[0])).find(Boolean)"


@pytest.fixture(scope="module")
def nasty(simulated_town, prefect_url, tmp_path_factory):
    from xml.sax.saxutils import escape

    folder = simulated_town.workspace(tmp_path_factory.mktemp("nasty") / "o'town", FILES, CITY, SCENARIO)
    streets = write_town(folder / "town.osm", size_km=1.4)
    streets.write_text(streets.read_text().replace('k="name" v="', f'k="name" v="{escape(NASTY)} '))
    districts = folder / "districts.geojson"
    districts.write_text(districts.read_text().replace("South", NASTY))
    edit_settings(folder, "town.osm.pbf", "town.osm")
    edit_settings(folder, "[city]", f"[demand]\ninfer_stock = true\n[city]\nname = {json.dumps(NASTY)}")
    edit_settings(folder, "scenarios.default", 'scenarios."../<b>{x}"')
    assert laneplan("run", "-w", folder) == 0
    return folder


@pytest.fixture(scope="module")
def browser():
    with chromium(1100, 1300) as opened:
        yield opened


def picture(browser):
    browser.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0], 300))")
    shot = Image.open(io.BytesIO(browser.find_element("id", "map").screenshot_as_png))
    return shot.crop((5, 5, shot.width - 40, shot.height - 5)).tobytes()  # Without the border and the tools.


def test_the_page_draws_without_a_network_and_names_stay_text(nasty, browser):
    open_page(browser, nasty / "report.html")
    for element in ("corridors", "districts"):
        assert NASTY in browser.find_element("id", element).text
    assert "© OpenStreetMap contributors" in browser.find_element("tag name", "body").text
    loaded = browser.execute_script("return performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert not any(name.startswith("http") for name in loaded)
    assert browser.execute_script("return window.attacked") is None
    assert console_problems(browser) == []


def test_the_slider_changes_the_map_and_the_button_brings_the_plan_back(nasty, browser):
    open_page(browser, nasty / "report.html")
    plan, built = picture(browser), []
    for stop in (10, 80):
        browser.execute_script(f"slider.value = {stop}; slider.dispatchEvent(new Event('input'))")
        built.append(sum(browser.execute_script(f"return {MAP}.data_source.data.alpha", "curve")))
        assert picture(browser) != plan
    assert 0 < built[0] < built[1]
    assert browser.find_element("id", "readout").text.startswith("With 4 km")
    browser.execute_script("document.getElementById('reset').click()")
    assert picture(browser) == plan
    assert console_problems(browser) == []


def test_a_row_zooms_to_its_corridor_and_pointing_at_it_shows_its_name_as_text(nasty, browser):
    from selenium.webdriver import ActionChains

    open_page(browser, nasty / "report.html")
    whole = picture(browser)
    browser.find_elements("css selector", "[data-corridor]")[-1].click()
    assert picture(browser) != whole
    spot = browser.execute_script(
        f"""const model = (name) => {MAP.replace("arguments[0]", "name")};
        const {{ xs, ys, corridor }} = model("plan").data_source.data;
        const row = corridor.indexOf(Math.max(...corridor));
        const {{ frame }} = Bokeh.index.find_one(model("map"));
        const middle = (values) => (values[row][0] + values[row][1]) / 2;
        return [frame.x_scale.compute(middle(xs)), frame.y_scale.compute(middle(ys))];"""
    )
    area = browser.find_element("id", "map")
    offset = spot[0] - area.size["width"] / 2, spot[1] - area.size["height"] / 2
    ActionChains(browser).move_to_element_with_offset(area, *map(round, offset)).pause(0.5).perform()
    tooltip = browser.execute_script(
        """const all = (root) => [...root.querySelectorAll("*")]
            .flatMap((e) => [e, ...(e.shadowRoot ? all(e.shadowRoot) : [])]);
        return all(document).filter((e) => e.classList.contains("bk-tooltip-content"))
            .map((e) => e.textContent).join()"""
    )
    assert NASTY in tooltip
    assert browser.execute_script("return window.attacked") is None


@pytest.mark.parametrize(
    "flags", [("--budget-km", 0), ("--budget-km", 500), ("--budget", 300_000, "--lambda", 2), ("--route-choice",)]
)
def test_unusual_plans_are_reported_and_exported(planned, browser, flags):
    assert laneplan("plan", "-w", planned, *flags) == 0
    assert laneplan("report", "-w", planned) == laneplan("export", "-w", planned) == 0
    open_page(browser, planned / "report.html")
    assert "what-if, version 1" in browser.find_element("tag name", "body").text
    assert console_problems(browser) == []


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
    assert explained == {(layer, column) for layer, rows in sheets.items() for column in rows[0]}


def test_only_text_that_a_spreadsheet_would_compute_is_marked():
    frame = as_text(pl.DataFrame({"text": ["=A1", " +1", "-x", "@a", "\tb", "a=b"], "number": -1.0}))
    assert frame["text"].to_list() == ["'=A1", "' +1", "'-x", "'@a", "'\tb", "a=b"]
    assert set(frame["number"]) == {-1.0}
