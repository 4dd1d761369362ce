"""The map component by itself, on the simulated town."""

import xml.etree.ElementTree as ElementTree

import numpy as np
import polars as pl
import pytest
import shapely

from laneplan.tasks.presenting.maps import Atlas, MapContent, Stroke, map_library, map_module, map_styles, pack
from support.browser import chromium, console_problems, open_page

MARKUP = "<img src=x onerror=window.attacked=1>"
PAGE = """<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><style>{}</style>
<div id="area" style="height:600px"></div><script>{}</script>
<script type="module">{}</script>"""
SCRIPT = 'window.map = await createMap(area, "{}"); await map?.idle(); document.body.dataset.ready = "true";'


@pytest.fixture(scope="module")
def content(simulated_town):
    streets = simulated_town.network.segments.with_columns(district=pl.lit("Old Town"))
    lake = shapely.Point(-30, 40).buffer(0.001).wkb
    return MapContent(streets, pl.DataFrame({"kind": ["water"], "name": ["Mill Pond"], "geometry": [lake]}))


@pytest.fixture(scope="module")
def browser(content, tmp_path_factory):
    page = tmp_path_factory.mktemp("map") / "map.html"
    packed = pack(content, ["segment_id", "from_node", "to_node", "kind", "stress"])
    page.write_text(PAGE.format(map_styles(), map_library(), map_module(SCRIPT.format(packed))), encoding="utf-8")
    with chromium(800, 800) as opened:
        open_page(opened, page)
        yield opened


def drawn(browser, layer, script="", *arguments):
    """The properties of what a layer shows after a script has run."""
    return browser.execute_script(
        f"""{script}; await map.idle();
        return map.maplibre.queryRenderedFeatures({{layers: ["{layer}"]}})
            .map(({{properties}}) => ({{...properties, id: map.streets[properties.row]?.segment_id}}))""",
        *arguments,
    )


def test_the_browser_gets_every_line_to_within_two_metres(content, browser):
    ids, lines = browser.execute_script("return ['segment_id', 'line'].map((key) => map.streets.map((s) => s[key]))")
    assert ids == content.streets["segment_id"].to_list()
    assert shapely.hausdorff_distance([shapely.LineString(line) for line in lines], content.lines).max() < 2e-5


def test_names_are_drawn_without_a_font_server(content, browser):
    assert {found["name"] for found in drawn(browser, "district names")} == {"Old Town"}
    names = {found["name"] for found in drawn(browser, "street names 1")}
    assert len(names) > 3
    assert names <= set(content.streets["name"])
    assert drawn(browser, "water")
    assert console_problems(browser) == []


def test_overlays_show_what_they_are_given(content, browser):
    ids = content.streets["segment_id"].to_list()[:6]
    assert {found["id"] for found in drawn(browser, "plan", "map.setPlan(arguments[0])", ids[:4])} == set(ids[:4])
    assert drawn(browser, "plan", "map.setPlan([])") == []
    compared = drawn(browser, "comparison", "map.compare(...arguments)", ids[:4], ids[2:])
    colours = {found["id"]: found["colour"] for found in compared}
    assert len({colours[ids[0]], colours[ids[2]], colours[ids[4]]}) == 3
    coloured = drawn(browser, "coloured", "map.colourStreets('kind', {path: 'red'})")
    assert {found["id"] for found in coloured} == set(content.streets.filter(kind="path")["segment_id"])
    assert drawn(browser, "stress") == []
    assert len({found["colour"] for found in drawn(browser, "stress", "map.show('stress')")}) > 1


def test_a_click_names_the_segment_and_its_nearer_junction_and_a_tooltip_stays_text(content, browser):
    from selenium.webdriver import ActionChains

    row = int(content.streets["length_m"].arg_max())
    street = content.streets.row(row, named=True)
    spot = shapely.line_interpolate_point(content.lines[row], 0.8, normalized=True)
    browser.execute_script(
        """map.maplibre.jumpTo({center: arguments[0], zoom: 16});
        map.on("click", (picked) => { window.picked = [picked.segmentId, picked.junction.id]; });
        map.setTooltip(() => [arguments[1], arguments[1]]);
        await map.idle()""",
        [spot.x, spot.y],
        MARKUP,
    )
    ActionChains(browser).click(browser.find_element("id", "area")).perform()
    assert browser.execute_script("return picked") == [street["segment_id"], street["to_node"]]
    assert browser.find_element("class name", "laneplan-tip").text.count(MARKUP) == 2
    assert browser.execute_script("return map.search(arguments[0])[0]", street["name"].upper()) == street["name"]
    assert browser.execute_script("return map.flyTo('No Such Street')") is False


def test_a_still_map_is_true_to_its_scale_bar_and_names_stay_text(content):
    row = int(content.streets["length_m"].arg_max())
    focus = np.arange(content.streets.height) == row
    streets = content.streets.with_columns(district=pl.when(pl.Series(focus)).then(pl.lit("<b>")))
    svg = Atlas(MapContent(streets)).draw(focus, [Stroke(focus, "red", 4)], title=MARKUP, width=500, height=400)
    tree = ElementTree.fromstring(svg)
    texts = [text.text for text in tree.iter("text")]
    assert tree.get("aria-label") == MARKUP
    assert streets["name"][row] in texts
    assert tree.find(".//b") is None
    paths = {path.get("stroke"): path.get("d") for path in tree.iter("path")}
    drawn_px = np.hypot(*np.array(paths["red"][1:].split(), float).reshape(-1, 2)[1:].T).sum() / 3
    bar_px = float(paths["#444"].partition("h")[2].partition("v")[0])
    bar_m = float(texts[-1].removesuffix(" m"))
    assert drawn_px / bar_px * bar_m == pytest.approx(streets["length_m"][row], rel=0.03)
