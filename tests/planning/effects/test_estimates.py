"""The comparison on simulated counts: against a plain regression, and against the truth."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from laneplan.tasks.planning.effects.comparison import Comparison, Finding
from laneplan.tasks.planning.effects.counts import count_panel
from laneplan.tasks.planning.effects.forecasts import Forecast
from laneplan.tasks.planning.effects.intervals import Interval
from laneplan.tasks.planning.effects.tables import Measurement
from laneplan.tasks.planning.effects.updating import update_from
from laneplan.tasks.presenting.report.effect_words import sentences
from laneplan.tasks.simulation.openings import Truth, simulate_counts


def finding_of(city):
    panel = count_panel(*city).panel
    return Comparison(panel).effect(np.ones(panel.units.height, bool))


def measurement_of(city):
    return Measurement("counts", Comparison(count_panel(*city).panel))


def test_the_effect_and_the_trend_are_those_of_least_squares_with_a_dummy_for_each_site_and_year():
    panel = count_panel(*simulate_counts(Truth(0.2, staggered=True), 0)).panel
    finding = Comparison(panel).effect(np.ones(panel.units.height, bool))
    sites, years = panel.logs.shape
    has_both = panel.is_untreated.any(axis=1) & panel.is_treated.any(axis=1)

    def dummies(cells):
        site, year = np.nonzero(cells)
        return np.hstack([np.eye(sites)[site], np.eye(years)[year]]), panel.logs[cells], panel.weight[site], site, year

    design, logs, weight, site, year = dummies(panel.is_untreated)
    root = np.sqrt(weight)
    levels = np.linalg.lstsq(design * root[:, None], logs * root)[0]
    with_trend = np.column_stack([design, has_both[site] * year])
    trend = np.linalg.lstsq(with_trend * root[:, None], logs * root)[0][-1]
    design, logs, weight, *_ = dummies(panel.is_treated & has_both[:, None])
    assert finding.interval.estimate == pytest.approx(np.average(logs - design @ levels, weights=weight))
    assert finding.trend.a_year.estimate == pytest.approx(trend, abs=1e-4)


@pytest.mark.parametrize("truth", [Truth(), Truth(0.2, staggered=True), Truth(0.2, lanes=2)], ids=str)
def test_intervals_cover_the_truth_and_are_not_far_too_wide(truth):
    estimate, low, high, error = np.array([finding_of(simulate_counts(truth, seed)).interval for seed in range(30)]).T
    true = np.log1p(truth.effect)
    assert np.sum((low <= true) & (true <= high)) >= 26
    assert abs(estimate.mean() - true) < estimate.std()
    assert error.mean() < 1.6 * estimate.std()


def test_lanes_put_where_cycling_was_rising_anyway_get_a_warning_and_no_credit():
    measurement = measurement_of(simulate_counts(Truth(rising=0.1, staggered=True), 1))
    rows = measurement.effects()
    row = rows.row(0, named=True)
    assert row["verdict"] == "earlier_trend"
    assert row["effect"] > 0.3 and row["low"] < 0
    assert row["earlier_trend"] == pytest.approx(0.1, abs=0.04)
    assert "the trend began before the openings" in " ".join(sentences(rows))
    before = measurement.periods().filter(pl.col("months_from_opening") < 0)["effect"]
    assert before[0] < 0 < before[-1]


def test_one_lane_with_one_counter_cannot_tell():
    rows = measurement_of(simulate_counts(Truth(0.5, lanes=1), 0, sites_a_lane=1)).effects()
    assert rows.select("verdict", "low", "high").unique().rows() == [("too_few", None, None)]
    assert "cannot tell" in sentences(rows)[0]


def test_daily_counts_are_compared_by_month_without_the_months_of_building():
    sites, _, lanes = simulate_counts(Truth(lanes=2), 0, other_sites=8)
    lanes = lanes.with_columns(opened_on=date(2020, 6, 10), opened_by=date(2020, 6, 10))
    days = pl.date_range(date(2020, 1, 1), date(2020, 12, 31), eager=True).to_frame("first_day")
    month = pl.col("first_day").dt.month()
    at_lane = pl.when(month > 6).then(1.3).when(month >= 5).then(0.2).otherwise(1.0)
    per_day = (
        (100 + 10 * pl.col("site_id")) * (2 + month.sin()) * pl.when(pl.col("site_id") < 6).then(at_lane).otherwise(1)
    )
    counted = sites.join(days, how="cross").with_columns(per_day=per_day, days=1.0)
    assert finding_of((sites, counted, lanes)).interval.estimate == pytest.approx(np.log(1.3))


def update_of(response, error, corridors=20, moved=0.0):
    """For journeys that gained one felt kilometre."""
    interval = Interval(moved + np.log1p(response), 0, 0, error)
    finding = Finding(None, interval, corridors, treated=100, controls=100, is_measurable=True)
    update = update_from("trips", finding, Forecast(moved, np.ones(1), np.ones(1)))
    return update and update.response


def test_firm_evidence_moves_the_response_the_further_the_firmer_it_is():
    loose, firm = update_of(0.5, 0.1), update_of(0.5, 0.01)
    assert 0.21 < loose.trip_response < firm.trip_response <= 0.5
    assert firm.trip_response == pytest.approx(0.5, abs=0.02)
    assert firm.trip_response_high - firm.trip_response_low < loose.trip_response_high - loose.trip_response_low
    assert 0.21 < update_of(0.5, 0.01, corridors=1).trip_response < firm.trip_response
    assert 0 < update_of(-0.02, 0.01).trip_response < 0.06


def test_evidence_that_is_loose_or_mostly_of_moved_riders_changes_nothing():
    assert update_of(0.5, 0.3) is None
    assert update_of(0.5, 0.01, moved=0.6) is None
