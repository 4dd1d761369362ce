"""A planner's afternoon in a real browser, on the simulated town."""

import duckdb
import pytest
from selenium.webdriver import Keys

from support.browser import chromium, console_problems
from support.workbench import Page, serving
from support.workspaces import a_crossing, edit_settings, query

MARKUP = '<img src=x onerror="window.ran=1">'


@pytest.fixture(scope="module")
def browser():
    with chromium(1100, 800) as opened:
        yield opened


def saved_ids(town, name):
    sql = f"SELECT segment_id FROM latest_plans JOIN plan_segments USING (plan_id) WHERE name = '{name}' ORDER BY 1"
    return [segment_id for (segment_id,) in query(town.paths.folder, sql)]


def test_from_opening_the_town_to_saved_plans_that_sql_finds(town, browser, tmp_path):
    with serving(town) as bench:
        page = Page(browser, bench.address)
        assert "proved" in page["verdict"].text
        opening = page.settle()
        smaller = page.fill("budget", 1)
        assert 0 < len(smaller) < len(opening)

        corridor = page.js("bench.answer.corridors[0].segment_ids")
        page.js("bench.map.flyTo([arguments[0]], { animate: false })", corridor[len(corridor) // 2])
        page.click_map(page.js("bench.map.street(arguments[0]).line[0]", corridor[len(corridor) // 2]))
        assert page["selection"].is_displayed()
        browser.find_element("css selector", "#corridor-list button").click()
        page["why"].click()
        page.wait_for_text("because", "Without it")
        ruled = page.click("rule-out")
        assert set(ruled).isdisjoint(corridor)
        assert "less benefit" in page["details"].text

        assert page.click("undo") == smaller
        browser.refresh()
        assert page.settle() == smaller
        assert page.click("redo") == ruled
        page.fill("name", "without it")
        page.wait_for_text("notice", "Saved as without it@1")
        assert saved_ids(town, "without it") == ruled
        town.plan("without it").reproduce()

        page.click("tab-draw")
        block = page.js("bench.map.street(arguments[0])", corridor[0])
        page.js("bench.map.flyTo([arguments[0]], { animate: false })", corridor[0])
        page.click_map(block["line"][0])
        page.click_map(block["line"][-1])
        page.wait("bench.work.now.drawing.length")
        assert page.settle() == corridor[:1]
        assert "% of the benefit of the best plan" in page["verdict"].text
        page.fill("name", "drawn")
        page.wait_for_text("notice", "Saved as drawn@1")
        assert saved_ids(town, "drawn") == corridor[:1]
        assert set(page.click("complete")) > set(corridor[:1])

        page.click("tab-stored")
        page["second"].send_keys("without")
        page.wait_for_text("compared-words", "Beside without it@1, drawn@1 gives")
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
        page["report"].click()
        page.wait_for_text("notice", "Downloaded drawn-1.html")
        page.click("tab-data")
        assert "June 2024" in page["months"].text
        assert "rides: 4 loaded" in page["sources"].text
        assert console_problems(browser) == []
        browser.get("about:blank")


def test_keys_errors_files_news_and_names_that_look_like_markup(town, browser, tmp_path):
    with duckdb.connect(town.paths.warehouse) as db:
        db.execute("UPDATE network_segments SET name = name || $markup", {"markup": MARKUP})
    town.paths.results.unlink()
    with serving(town) as bench:
        page = Page(browser, bench.address)
        opening = page.settle()
        name = page.js("bench.map.street(bench.answer.corridors[0].segment_ids[0]).name")
        browser.switch_to.active_element.send_keys("/")
        browser.switch_to.active_element.send_keys(name.removesuffix(MARKUP).lower(), Keys.ENTER)
        assert page["selection-name"].text == name
        page["rule-out"].send_keys(Keys.ENTER)
        assert page.settle() != opening
        assert all(MARKUP in page[part].text for part in ("rules", "corridor-list", "details"))
        browser.switch_to.active_element.send_keys(Keys.CONTROL, "z")
        assert page.settle() == opening

        page.fill("option-alpha", 0.5)
        assert "Preference for continuity" in page["error"].text
        assert not page["save"].is_enabled()
        assert page.click("undo") == opening
        assert not page["error"].is_displayed()

        page.click("tab-draw")
        canvas = browser.find_element("css selector", "canvas")
        for end in page.js("[0, -1].map((at) => bench.map.street(arguments[0]).line.at(at))", opening[0]):
            page.js(
                "bench.map.maplibre.jumpTo({ center: arguments[0], zoom: 17 }) && bench.map.idle().then(() => 1)", end
            )
            canvas.send_keys(Keys.ENTER)
        page.wait("bench.work.now.drawing.length")
        assert page.settle() == opening[:1]

        file = tmp_path / "plan.geojson"
        file.write_text(town.plan().segments()[["geometry"]].to_json(), encoding="utf-8")
        page["file"].send_keys(str(file))
        page.wait_for_text("notice", "Loaded plan.geojson")
        assert page.settle() == saved_ids(town, "default")

        edit_settings(town.paths.folder, "budget_km = 2", "budget_km = 1")
        page.wait("window.bench?.start.values.budget_km === 1")
        assert page.settle() == saved_ids(town, "default")
        assert "have arrived" in page["notice"].text
        assert page.js("window.ran ?? document.querySelector('img')") is None
        browser.get("about:blank")


def test_a_crossing_is_corrected_insisted_on_forecast_and_saved_and_the_corrections_serve_as_a_file(
    valued, browser, tmp_path
):
    crossing_id, name = a_crossing(valued)
    console_problems(browser)  # Reading them empties the log, which has the errors that other tests provoke.
    with serving(valued) as bench:
        page = Page(browser, bench.address)
        page.wait_for_text("figures", "→")
        assert all(heading in page["figures"].text for heading in ("Cyclists a day", "New trips a day", "Net value"))
        assert page["option-crossings"].is_selected()
        assert not page["option-alpha"].is_displayed()

        page.js("bench.map.flyTo([arguments[0]], { animate: false })", crossing_id)
        page.click_map(page.js("bench.map.street(arguments[0]).line[0]", crossing_id))
        assert page["selection-name"].text == name
        page["stress"].send_keys("4")
        page.settle()
        assert "Stress 4 of 4" in page["selection-facts"].text
        assert crossing_id not in page.click("rule-out")
        assert crossing_id in page.click("insist")
        assert name in page["treated"].get_attribute("textContent")
        for is_treated in (False, True):
            page.js("document.getElementById('option-crossings').click()")
            plan = page.settle()
            assert page["error"].text == ""
            assert (crossing_id in plan) == is_treated
            assert page["why"].is_enabled() == is_treated
        page["why"].click()
        page.wait_for_text("because", "Without it")
        page.wait_for_text("alternatives", "→")

        page.fill("name", "with it")
        page.wait_for_text("notice", "Saved as with it@1")
        assert crossing_id in valued.plan("with it").crossings()["crossing_id"].to_list()
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
        page.js("document.getElementById('download-corrections').click()")
        page.click("tab-stored")
        page.wait_for_text("saved-works", name)
        assert "new trips a day" in page["saved-words"].text
        page.js("document.getElementById('built-on').value = '2024-07-01'")
        page.click("mark-built")
        page.wait_for_text("built", "2024-07-01")
        assert list(valued.built().values()) == ["2024-07-01"]
        page.js("document.querySelector('#built li').lastChild.click()")
        page.wait("!document.querySelector('#built li')")
        assert valued.built() == {}
        assert console_problems(browser) == []
        browser.get("about:blank")

    (tmp_path / "corrections.csv").rename(valued.paths.folder / "corrections.csv")
    edit_settings(valued.paths.folder, "[streets]", '[streets]\ncorrections = "corrections.csv"')
    valued.run()
    assert valued.query("SELECT stress FROM crossings WHERE crossing_id = $id", id=crossing_id).item() == 4
