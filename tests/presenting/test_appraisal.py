"""The appraisal against the worked example of the Active Mode Appraisal Toolkit (Clifton Road), and in a workspace."""

import re
import shutil

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from laneplan import Workspace
from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.errors import InputError
from laneplan.tasks.planning.appraisal import amat
from laneplan.tasks.planning.appraisal.sensitivity import sensitivity
from laneplan.tasks.planning.appraisal.tables import plan_appraisals
from laneplan.tasks.planning.appraisal.valuation import _following_the_riders, totals, value_segments
from support.workspaces import CITY, FILES, SCENARIO, edit_settings, query

SEGMENT = {
    **{"plan_id": 1, "phase": 1, "corridor": 1, "facility": "none", "new_facility": "protected"},
    **{"length_m": 1000.0, "riders": 200.0, "riders_low": None, "riders_high": None, "cost": 400_000.0},
    **{"collisions": None, "collision_years": None},
    **{"fatal_share": 0.0, "serious_share": 0.0, "slight_share": 0.0, "unrated_share": 1.0},
}
# Trips rise from 200 to 260 on an off-road track that is 20.66% of a trip of 5.71 km.
CLIFTON = {"new_trips": 0.3, "trip_share_on_lanes": 0.2066, "protected_per_minute": 0.16277973}
CLIFTON_M = 5710 * 0.2066
TO_2023 = 1.035**-2  # The example is appraised in 2025, and discounted back to 2023.


def segments(*changes):
    frame = pl.DataFrame([SEGMENT | change for change in changes or [{}]])
    return frame.with_columns(pl.col(pl.Null).cast(pl.Float64))


def valued(frame, **assumed):
    return totals(value_segments(frame, AppraisalSettings(**assumed)), ["plan_id"]).row(0, named=True)


def test_the_examples_first_year():
    undiscounted = {"years": 1, "discount_rate": 0, "health_discount_rate": 0, "health_build_up_years": 1}
    found = valued(segments({"length_m": CLIFTON_M}), **CLIFTON, **undiscounted)
    assert found["new_trips_per_day"] == pytest.approx(60)
    assert found["car_km_per_year"] == pytest.approx(15_168.615)
    assert found["pv_journey_quality"] == pytest.approx(44_696.66, abs=0.01)
    assert found["pv_health"] == pytest.approx(42_068.81, abs=0.01)
    assert found["pv_absence"] == pytest.approx(8_023.85, abs=0.01)


def test_the_examples_present_values():
    clifton = segments({"length_m": CLIFTON_M})
    assert valued(clifton, **CLIFTON)["pv_health"] * TO_2023 == pytest.approx(645_027.55, abs=0.2)
    assert amat.annuities(AppraisalSettings()).time * TO_2023 == pytest.approx(14.136016)
    growing = valued(clifton, **CLIFTON, value_growth=0.0133)  # It stands in for the toolkit's index of incomes.
    assert growing["pv_journey_quality"] * TO_2023 * 1.0133**2 == pytest.approx(739_062.87, rel=1e-3)
    assert growing["pv_absence"] * TO_2023 * 1.0133**2 == pytest.approx(132_675.03, rel=1e-3)
    capital = 100_000 + 150_000 / 1.035 + 150_000 / 1.035**2
    assert valued(segments({"cost": capital}))["pv_building"] == pytest.approx(563_457.38, abs=0.01)
    assert amat.annuities(AppraisalSettings(discount_rate=0.07)).flat == pytest.approx(10.594, abs=1e-3)


@pytest.mark.slow
@given(st.lists(st.floats(1, 1000), min_size=1, max_size=8))
def test_a_street_is_worth_the_same_however_it_is_cut_into_corridors(lengths):
    pieces = [{"length_m": m, "cost": 500 * m, "corridor": n, "phase": n % 2} for n, m in enumerate(lengths)]
    parts = plan_appraisals(segments(*pieces), AppraisalSettings())
    whole = valued(segments({"length_m": sum(lengths), "cost": 500 * sum(lengths)}))
    for column in ("new_trips_per_day", "pv_health", "pv_benefits", "pv_costs"):
        assert parts.group_by("part").agg(pl.col(column).sum())[column].to_list() == pytest.approx([whole[column]] * 3)


def test_without_riders_there_is_no_ratio_but_the_number_at_which_it_would_be_one():
    crashes = {"collisions": 4, "collision_years": 10}
    unknown = valued(segments({"riders": None, **crashes}))
    assert (unknown["benefit_cost_ratio"], unknown["pv_benefits"]) == (None, None)
    even = valued(segments({"riders": unknown["break_even_riders"], **crashes}))
    assert even["benefit_cost_ratio"] == pytest.approx(1)


def test_collisions_are_valued_by_the_year_at_the_citys_mix_of_severities():
    mix = {"collisions": 20, "fatal_share": 0.1, "serious_share": 0.4, "unrated_share": 0.5}
    one_year = {"years": 1, "discount_rate": 0}
    found = valued(segments({**mix, "collision_years": 10}), **one_year)
    assert found["pv_collisions"] == pytest.approx(2 * 0.28 * (0.1 * 2_411_659 + 0.4 * 271_003 + 0.5 * 20_892))
    assert valued(segments(mix))["pv_collisions"] is None
    assert valued(segments(mix), collision_years=10, **one_year)["pv_collisions"] == found["pv_collisions"]
    assert valued(segments({**mix, "collision_years": 10, "new_facility": "painted"}))["pv_collisions"] == 0


def test_an_upgrade_gains_only_what_protection_adds_to_paint():
    gains = [
        valued(segments({"facility": before, "new_facility": after}), new_trips=0)["pv_journey_quality"]
        for before, after in (("none", "painted"), ("painted", "protected"), ("none", "protected"))
    ]
    assert gains[0] + gains[1] == pytest.approx(gains[2])


def test_the_assumption_that_matters_most_comes_first():
    ranked = sensitivity(segments({"riders_low": 20.0, "riders_high": 2000.0}), AppraisalSettings())
    assert ranked.row(0, named=True)["assumption"] == "the number of cyclists"
    assert ranked["better_ratio"][0] == pytest.approx(10 * valued(segments())["benefit_cost_ratio"])
    assert "the effect on collisions" not in ranked["assumption"]
    unchecked = sensitivity(segments(), AppraisalSettings()).filter(assumption="the number of cyclists")
    assert unchecked["worse_ratio"].to_list() == pytest.approx([valued(segments())["benefit_cost_ratio"] / 2])


@pytest.fixture(scope="module")
def appraised(simulated_town, tmp_path_factory):
    city = f"{CITY}bike_share_part = 0.02\n[appraisal]\nexchange_rate = 1.2\n"
    folder = simulated_town.workspace(tmp_path_factory.mktemp("appraised") / "town", FILES, city, SCENARIO)
    Workspace(folder).run()
    return folder


@pytest.fixture
def town(appraised, tmp_path):
    return shutil.copytree(appraised, tmp_path / "town")


def ratios(folder):
    return [ratio for (ratio,) in query(folder, "SELECT benefit_cost_ratio FROM plans ORDER BY plan_id")]


def test_the_published_values_follow_from_the_published_streets(appraised, town):
    [(ridden_km, cost)] = query(
        appraised,
        """SELECT sum(all_riders_per_day * s.length_m / 1000) FILTER (new_facility = 'protected'), sum(cost)
        FROM plan_streets AS s JOIN street_demand USING (segment_id)""",
    )
    whole = Workspace(appraised).plan().appraisal().row(0, named=True)
    assert whole["new_trips_per_day"] == pytest.approx(Workspace(appraised).plan().forecast()["new_trips"][0])
    edit_settings(town, "[appraisal]", "[appraisal]\nnew_trips = 0.18")
    by_growth = Workspace(town).plan().appraisal()["new_trips_per_day"][0]
    assert by_growth == pytest.approx(0.18 * ridden_km / 5.71, rel=1e-3)
    assert (whole["building_cost"], whole["currency"], whole["costs_assumed"]) == (pytest.approx(cost), "€", False)
    assert whole["ratio_without_new_trips"] < whole["ratio_low"] < ratios(appraised)[0] < whole["ratio_high"]
    [(benefits,)] = query(
        appraised,
        """SELECT sum(c.benefit_cost_ratio * pv_costs) FROM plan_corridors AS c
        JOIN plan_appraisals ON part = 'corridor' AND number = corridor""",
    )
    assert benefits == pytest.approx(whole["pv_benefits"])
    assert query(appraised, "SELECT count(*) FROM plan_curve WHERE net_present_value IS NULL") == [(0,)]


@pytest.mark.parametrize("command", ["run", "plan", "report"])
def test_a_changed_assumption_reaches_tables_and_report_without_a_new_version(town, command):
    [before] = ratios(town)
    edit_settings(town, "[appraisal]", "[appraisal]\nmarket_price_factor = 2.38")
    workspace = Workspace(town)
    {"run": workspace.run, "plan": workspace.what_if, "report": workspace.plan().write_report}[command]()
    assert ratios(town) == pytest.approx([before / 2] * (2 if command == "plan" else 1))
    assert "times 2.38 for taxes" in (town / "report.html").read_text(encoding="utf-8")


def test_an_empty_table_assumes_pounds_and_costs_and_gives_the_break_even(town):
    edit_settings(town, f"{CITY}bike_share_part = 0.02\n[appraisal]\nexchange_rate = 1.2\n", "[appraisal]\n")
    summary = Workspace(town).run().summary
    assert ratios(town)[1] is None
    assert query(town, "SELECT DISTINCT currency, costs_assumed FROM plan_appraisals") == [("£", True)]
    assert "It repays its cost if" in " ".join(summary.split())
    assert "at assumed unit costs" in (town / "report.html").read_text(encoding="utf-8")
    edit_settings(town, "[appraisal]\n", "")
    assert Workspace(town).plan().appraisal().is_empty()
    assert query(town, "SELECT count(benefit_cost_ratio) FROM plan_corridors") == [(0,)]


def test_another_currency_needs_a_rate_or_its_own_values(town):
    edit_settings(town, "exchange_rate = 1.2\n", "")
    with pytest.raises(InputError, match=r"laneplan\.toml.*in pounds.*exchange_rate.*life_year_value"):
        Workspace(town)
    own = [f"{name} = 1\n" for name in AppraisalSettings().amounts_in_pounds if not name.endswith("_cost_per_km")]
    edit_settings(town, "[appraisal]\n", "[appraisal]\n" + "".join(own))
    assert Workspace(town).settings.appraisal.converted().life_year_value == 1
    converted = AppraisalSettings(exchange_rate=2, fatal_value=5).converted()
    assert (converted.fatal_value, converted.slight_value, converted.years) == (5, 2 * 20_892, 20)


@pytest.mark.usefixtures("without_reports")
def test_the_days_a_year_follow_what_each_plans_cyclists_stand_for(town):
    def year_of(plan_id):
        columns = "days_per_year, pv_journey_quality / all_riders_per_day / length_km / days_per_year"
        return query(town, f"SELECT {columns} FROM plan_appraisals WHERE part = 'plan' AND plan_id = {plan_id}")[0]

    [(lon, lat)] = Workspace(town).streets().nlargest(1, "corrected_per_day").geometry.iloc[0].centroid.coords
    rows = [f"{lon},{lat},2024-06-{day},900" for day in range(10, 15)]  # Monday to Friday.
    (town / "counts.csv").write_text("\n".join(["lon,lat,date,count", *rows]))
    edit_settings(town, "bike_share_part = 0.02", 'counters = "counts.csv"')
    assert "a mean over working days" in " ".join(Workspace(town).run().summary.split())
    assert (year_of(1)[0], year_of(2)[0]) == (365, 253)
    assert year_of(1)[1] == pytest.approx(year_of(2)[1], rel=0.15)  # The worth of a kilometre ridden.
    Workspace(town).plan(1).write_report(town / "first.html")
    assert re.search(r"Days of riding a year</td><td>365<", (town / "first.html").read_text(encoding="utf-8"))
    edit_settings(town, "[appraisal]", "[appraisal]\ndays_per_year = 253")
    Workspace(town).run()
    assert year_of(1)[0] == 253


def test_figures_that_cannot_be_right_are_the_main_doubt(town):
    edit_settings(town, "bike_share_part = 0.02", "bike_share_part = 0.0001")
    summary = " ".join(Workspace(town).run().summary.split())
    top = (town / "report.html").read_text(encoding="utf-8").partition("The main doubt.")[2].partition("<nav")[0]
    for doubt in ("hardly a street in the world", "hardly credible", "no sign of being about cyclists"):
        assert doubt in summary
        assert doubt in top


def test_the_gains_of_riders_who_leave_stay_within_each_of_several_plans():
    items = pl.DataFrame({"plan_id": [1, 1, 2, 2], "arrivals": [-5.0, 5, -2, 2], "moved_m": [0.0, 1, 0, 1]})
    items = items.with_columns(today=10.0, gain=100.0)
    assert _following_the_riders(items, ["gain"])["gain"].to_list() == pytest.approx([50, 150, 80, 120])
