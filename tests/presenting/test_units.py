"""A workspace's readers see its own units, and its tables stay metric."""

import html
import re

import pytest

from laneplan import InputError
from laneplan.models.question import Question
from laneplan.models.scenario import Scenario
from laneplan.models.units import UNITS
from laneplan.tasks.planning.scenarios.sweeps import sweep_scenarios
from laneplan.workbench.fields import form_fields
from support.workspaces import edit_settings, laneplan

METRIC_LENGTH = re.compile(r"\d\s(km|m)\b|\((km|m)\)|km/h")


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        ("metric", ["16.1 km", "1.61 km", "250 m", "2,443 m", "40 km/h"]),
        ("imperial", ["10.0 miles", "1 mile", "820 ft", "1.52 miles", "25 mph"]),
        ("uk", ["10.0 miles", "1 mile", "250 m", "2,443 m", "25 mph"]),
    ],
)
def test_lengths_and_speeds_in_words(system, expected):
    units = UNITS[system]
    lengths = [units.km_words(16.09), units.budget_words(1.609), units.m_words(250), units.m_words(2443)]
    assert [*lengths, units.kmh_words(40.2)] == expected


def test_lengths_that_are_compared_keep_one_unit_and_a_round_rule_reads_as_round():
    feet = UNITS["imperial"]
    assert [feet.short_words(metres, step=10) for metres in (722, 808)] == ["2,370 ft", "2,650 ft"]
    assert [feet.rule_words(metres) for metres in (200, 125 * 0.3048)] == ["660 ft", "125 ft"]
    assert UNITS["metric"].rule_words(125) == "125 m"


def test_a_budget_keeps_the_unit_that_it_names():
    in_miles = Scenario(budget_miles=5)
    assert in_miles.limit == pytest.approx(8.04672)
    assert Scenario.model_validate_json(in_miles.model_dump_json()) == in_miles
    assert Question(budget_km=5).over(in_miles).limit == 5
    assert Question(budget_miles=5).over(Scenario(budget=1e6)) == in_miles
    [(name, swept)] = sweep_scenarios({"default": in_miles}, None, "sweep", [1], (), ())
    assert (name, swept.limit) == ("sweep 1 miles", 1.609344)
    for wrong in ({"budget_km": 5}, {"budget": 5}):
        with pytest.raises(InputError, match="budget_miles"):
            Scenario(budget_miles=5, **wrong)


def test_the_workbenchs_form_asks_for_feet_and_miles():
    fields = {field["name"]: field for field in form_fields(UNITS["imperial"])}
    assert [fields[name]["scale"] for name in ("min_project_m", "crossing_km", "alpha")] == [0.3048, 1.609344, 1]
    assert [field["title"] for field in fields.values() if re.search(r"\bkm\b|metres", field["title"])] == []


def test_a_workspace_in_miles_shows_no_metric_length_and_publishes_the_same_figures(valued, capsys):
    published = valued.query("FROM plan_corridors ORDER BY ALL")
    edit_settings(valued.paths.folder, "[city]\n", '[city]\nunits = "imperial"\n')
    plan = valued.plan()
    page = plan.write_report().read_text(encoding="utf-8")
    without_code = re.sub(r'<(script|style).*?</\1>|<table id="assumptions">.*?</table>', "", page, flags=re.DOTALL)
    assert laneplan("compare", plan.id, plan.id, "-w", valued.paths.folder) == 0
    for text in (html.unescape(without_code), plan.summary(), capsys.readouterr().out):
        for note in plan.record.data.street_notes:
            text = text.replace(note, "")
        assert METRIC_LENGTH.findall(text) == []
        assert "miles" in text
    assert valued.query("FROM plan_corridors ORDER BY ALL").equals(published)
