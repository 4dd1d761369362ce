"""What summaries, reports and exports say of a plan's riders, its money, its crossings and its calmed streets."""

import gzip
import html
import re
from pathlib import Path

import duckdb
import polars as pl
import pyogrio
import pytest

from laneplan import Workspace
from laneplan.models.forecast import TRIAL_PLANS
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.planning.inputs import stored_inputs
from laneplan.tasks.planning.scenarios import legacy
from laneplan.tasks.presenting.report.forecast_words import NO_FORECAST, change_words
from support.browser import chromium, console_problems, open_page
from support.workspaces import a_crossing, edit_settings, laneplan


def text_of(report, start="<main", end="</main>"):
    page = report.read_text(encoding="utf-8")
    part = page[page.index(start) :].partition(end)[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split())


def frozen_workspace(folder):
    for file in (Path(__file__).parents[1] / "store" / "format-2").iterdir():
        content = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
        (folder / file.name.removesuffix(".gz")).write_bytes(content)
    return Workspace(folder)


def said(capsys, workspace, *arguments):
    capsys.readouterr()
    assert laneplan(*arguments, "-w", workspace.paths.folder) == 0
    return " ".join(capsys.readouterr().out.split())


def in_warehouse(workspace, sql):
    with duckdb.connect(workspace.paths.warehouse) as db:
        db.execute(sql)
    workspace.paths.results.unlink()


def test_a_plan_for_value_speaks_first_of_cyclists_new_trips_and_money(valued):
    plan = valued.plan()
    whole = plan.forecast().row(0, named=True)
    assert (whole["part"], whole["counts"]) == ("plan", "cyclists")
    summary = " ".join(plan.summary().split())
    places = [summary.index(words) for words in ("cyclists go from", "new trips a day", "times its costs", "Objective")]
    assert places == sorted(places)
    assert f"{TRIAL_PLANS} trial plans" in summary
    assert change_words(whole) in text_of(valued.paths.report, end="</header>")
    assert "No school is known" in text_of(valued.paths.report, end="</header>")
    report = text_of(valued.paths.report)
    assert "α" not in report + summary
    assert "Equity weight" not in report
    assert "for each felt km" in report
    assert "Growth of riding on a new protected lane" not in report


def test_the_citys_own_growth_replaces_the_response_among_the_assumptions(valued):
    edit_settings(valued.paths.folder, "[appraisal]", "[appraisal]\nnew_trips = 0.3")
    report = text_of(valued.plan().write_report())
    assert "if riding on protected lanes grows by 30%" in report
    assert "for each felt km" not in report


def test_a_plan_for_value_says_why_budget_is_left_and_what_comes_nearest_if_nothing_pays(valued):
    assert "returns more than it costs" in " ".join(valued.what_if(budget_km=500).summary().split())
    edit_settings(valued.paths.folder, "bike_share_part = 0.02", "bike_share_part = 1")
    edit_settings(valued.paths.folder, "[appraisal]", "[appraisal]\noptimism_bias = 5\ncollision_factor = 1")
    plan = valued.what_if()
    nearest = plan.record.result.nearest[0].name
    for text in (plan.summary(), text_of(plan.write_report(), end="</header>")):
        assert "Nothing pays" in text
        assert nearest in text
    assert plan.forecast().is_empty() and plan.crossings().empty


def test_works_that_lose_money_or_that_few_trials_choose_stand_under_their_own_headings(valued):
    in_warehouse(valued, "UPDATE plan_robustness SET chosen_share = CASE corridor WHEN 1 THEN 0.4 ELSE 1 END")
    report = valued.plan().write_report()
    recommended, _, apart = report.read_text(encoding="utf-8").partition("Corridors that few trials choose")
    assert 'href="#corridor-1"' in apart
    assert 'href="#corridor-1"' not in recommended

    edit_settings(valued.paths.folder, "bike_share_part = 0.02", "bike_share_part = 1")
    edit_settings(valued.paths.folder, "[appraisal]", "[appraisal]\noptimism_bias = 5\ncollision_factor = 1")
    text = text_of(valued.what_if(maximise="utility").write_report())
    assert "No part of this plan repays its cost" in text
    assert "Corridors that return less than they cost" in text


def test_a_plan_of_one_crossing_is_told_drawn_compared_and_exported(valued, tmp_path, capsys):
    crossing_id, name = a_crossing(valued)
    flags = (f"--corrected-stress.{crossing_id}", 4, "--given-segments", crossing_id, "--crossings")
    assert f"X1. {name} (crossing at stress 4)" in said(capsys, valued, "plan", *flags)
    assert f"Crossing added: {name}" in said(capsys, valued, "compare", "default", "what-if")
    assert re.search("1 crossing in the plan.*new trips a day.*Without it", said(capsys, valued, "explain", name))
    assert re.search("cyclists a day.*net value.*objective", said(capsys, valued, "evaluate", "what-if"))

    plan = valued.plan()
    [row] = plan.crossings().itertuples()
    assert (row.crossing_id, row.stress, row.geometry.x) == (crossing_id, 4, row.lon)
    assert row.after == pytest.approx(row.before + row.moved + row.new)
    plan.export(tmp_path)
    for file, layer in (("plan.gpkg", "crossings"), ("crossings.geojson", None)):
        about, table = pyogrio.read_arrow(tmp_path / file, layer=layer)
        assert (about["geometry_type"], table["crossing_id"].to_pylist()) == ("Point", [crossing_id])
    assert pl.read_csv(tmp_path / "crossings.csv")["name"].to_list() == [name]
    assert pl.read_parquet(tmp_path / "crossings.parquet")["name"].to_list() == [name]
    sheets = pl.read_excel(tmp_path / "corridors.xlsx", sheet_id=0, raise_if_empty=False)
    assert sheets["Crossings"]["name"].to_list() == [name]
    assert sheets["Forecast"]["new_trips"][0] == pytest.approx(row.new_trips)

    with chromium() as browser:
        open_page(browser, plan.write_report())
        assert name in browser.find_element("id", "crossings").text
        assert len(browser.find_elements("css selector", "#still .ring")) == 1
        drawn = "return planMap.maplibre.queryRenderedFeatures({layers: ['plan rings']}).length"
        assert browser.execute_script(drawn) == 1
        assert console_problems(browser) == []


def test_a_calmed_street_is_no_lane_and_needs_no_room(valued):
    sql = "SELECT segment_id FROM segments WHERE can_be_calmed AND facility = 'none' ORDER BY length_m DESC LIMIT 1"
    plan = valued.what_if(given_segments=valued.query(sql)["segment_id"].to_list(), comfortable_stress=0)
    assert "km of calmed streets" in plan.summary()
    assert "new lanes" not in plan.summary()
    assert plan.corridors()["room"].isna().all()
    report = plan.write_report()
    sheet = text_of(report, '<section class="sheet"', "</section>")
    assert "m of calmed street" in sheet
    assert "Room" not in sheet
    assert "Is there room?" not in text_of(report)


def test_unknown_signals_are_named_in_the_summary_and_on_the_first_screen(valued):
    assert "signals are unknown" not in valued.plan().summary()
    in_warehouse(valued, "UPDATE network_crossings SET stress = NULL, control = 'unknown'")
    assert "signals are unknown" in valued.plan().summary()
    assert "signals are unknown" in text_of(valued.plan().write_report(), end="</header>")


def test_a_plan_of_release_0_2_says_that_it_has_no_forecast(tmp_path):
    plan = frozen_workspace(tmp_path).plan()
    assert plan.forecast().is_empty()
    assert NO_FORECAST in " ".join(plan.summary().split())
    report = text_of(plan.write_report())
    assert NO_FORECAST in report
    assert "for each felt km" not in report


def test_a_question_about_a_plan_of_release_0_2_warns_once_that_it_has_no_forecast(tmp_path, monkeypatch):
    warnings = []
    monkeypatch.setattr(legacy.log, "warning", warnings.append)
    legacy._warn_once.cache_clear()
    plan = frozen_workspace(tmp_path).plan()
    for _ in range(2):
        stored_inputs(WorkspacePaths(tmp_path), plan.record)
    assert sum("has no forecast" in warning for warning in warnings) == 1
