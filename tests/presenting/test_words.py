import pytest

from laneplan.models.demand import MonthSummary
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.presenting.report.appraisal_words import ratio
from laneplan.tasks.presenting.report.words import demand_words, large_money, month_warnings, share_up
from laneplan.tasks.presenting.terminal.summaries import run_summary


def month(name, matched, off_street=0, inferred=0):
    outcomes = {"matched": matched, "off_street": off_street, "inferred": inferred}
    rates = {"match_rate": matched / (matched + off_street), "mean_quality": 0.9}
    demand = {"observed_per_day": 1, "corrected_per_day": 1, "estimator": "none", "stock_basis": {}}
    return MonthSummary(month=name, days=30, outcomes=outcomes, **rates, **demand)


@pytest.mark.parametrize(
    ("july", "expected"),
    [
        (month("2024-07", 97, 3), []),
        (month("2024-07", 90, 10), ["The match rate has dropped from 99% to 90%"]),
        (month("2024-07", 60, 40), ["The match rate is low, at 60%", "The match rate has dropped from 99% to 60%"]),
        (month("2024-07", 30, inferred=70), ["The share of all rides that are matched has dropped from 99% to 30%"]),
    ],
)
def test_a_month_warns_when_its_match_rate_is_low_or_has_dropped(july, expected):
    warnings = month_warnings([month("2024-06", 99, 1), july])
    assert warnings["2024-06"] == []
    assert [warning.partition(".")[0] for warning in warnings["2024-07"]] == expected


def test_a_gap_is_never_rounded_down():
    assert [share_up(gap) for gap in (1e-7, 0.0001, 0.00011, 0.05)] == ["0.01%", "0.01%", "0.02%", "5%"]


def test_a_loss_is_never_rounded_up_to_breaking_even():
    assert [ratio(value) for value in (None, 0.5, 0.999, 1.0, 12.3)] == ["–", "0.50", "0.99", "1.0", "12"]


def test_large_amounts_are_said_in_millions():
    amounts = [(999_400, "£"), (999_600, "£"), (-17_240_000, "€"), (1_234_000_000, "NOK")]
    expected = ["£999,000", "£1 million", "−€17.2 million", "1,230 million NOK"]
    assert [large_money(*amount) for amount in amounts] == expected


def test_a_few_rides_after_a_months_last_midnight_take_one_line(tmp_path):
    june = month("2024-06", 2900, 100).model_copy(update={"days": 30})
    july = month("2024-07", 1, 4).model_copy(update={"days": 1, "gaps": ("it covers 1 of 31 days",)})
    summary = run_summary(WorkspacePaths(tmp_path), [june, july], 0, [])
    assert "Warning" not in summary
    assert [line for line in summary.splitlines() if "2024-07" in line] == [
        "2024-07: only 5 rides, at the edge of the month beside it."
    ]
    first_day = july.model_copy(update={"outcomes": {"matched": 90}})
    assert "Warning: Incomplete" in run_summary(WorkspacePaths(tmp_path), [june, first_day], 0, [])


def test_many_months_are_one_table_and_a_warning_that_repeats_is_said_once(tmp_path):
    months = [month(f"2024-0{number}", 900, 100) for number in range(1, 6)]
    for row, source, share in ((1, "s1", 12), (2, "s2", 15), (3, "s1", 30)):
        doubt = f'{share}% of the rows of "{source}" could not be used'
        months[row] = months[row].model_copy(update={"doubts": (doubt,)})
    summary = run_summary(WorkspacePaths(tmp_path), months, 0, [])
    rows = [line.split() for line in summary.splitlines() if line.startswith("2024-")]
    assert [row[:5] for row in rows] == [[one.month, "30", "1,000", "900", "90.0%"] for one in months]
    assert [row[6:] for row in rows] == [[], ["1"], ["2"], ["1"], []]
    text = " ".join(summary.split())
    assert "5 months: 5,000 rides" in text
    assert 'Warning 1: 30% of the rows of "s1" could not be used. (This is of 2024-04.' in text
    assert 'Warning 2: 15% of the rows of "s2" could not be used. `laneplan status`' in text
    assert text.count("Demand is uncorrected") == 1


def test_expected_trips_are_not_told_as_no_rides():
    ridden = month("undated", 30).model_copy(update={"corrected_per_day": 30})
    expected = ridden.model_copy(update={"outcomes": {"potential": 1200}, "corrected_per_day": 0})
    assert demand_words(ridden) == "30 routed rides a day"
    assert demand_words(expected) == "1,200 expected trips a day"
