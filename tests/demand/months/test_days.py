from datetime import timedelta

import polars as pl
import pytest

from laneplan.models.month import Month
from laneplan.tasks.demand.months.days import days_from_hours, days_from_rides
from laneplan.tasks.demand.months.tables import on_known_segments, segment_totals

JUNE = Month(2024, 6).span("UTC")
HOURS = pl.datetime_range(*JUNE, "1h", closed="left", eager=True)


def starts(days, each):
    return pl.Series([JUNE[0] + timedelta(days=day, hours=8) for day in days] * each)


def test_a_day_without_rides_is_missing_in_a_busy_system_and_quiet_in_a_small_one():
    assert days_from_rides(starts([0, 1, 5], 50), "UTC") == 3
    assert days_from_rides(starts([0, 1, 5], 1), "UTC") == 6


@pytest.mark.parametrize(("hour", "days"), [(None, 30), (3, 30), (8, 27)])
def test_a_missing_hour_takes_away_the_rides_that_it_usually_has(hour, days):
    lost = (HOURS.dt.hour() == hour) & (HOURS.dt.day() <= 3) if hour else HOURS.is_null()
    seen = starts(range(30), 10).filter(~starts(range(30), 10).is_in(HOURS.filter(lost).implode()))
    assert days_from_hours(HOURS.filter(~lost), seen, JUNE, "UTC") == pytest.approx(days)


def test_a_ride_counts_once_on_a_segment_that_it_passes_twice():
    routes = pl.DataFrame(
        {"ride_id": [1, 1, 2], "segment_ids": [[5, 6, 5], [5], [5]], "inferred": [False, False, True]}
    )
    totals = segment_totals(routes.with_columns(rides=1.0, observed_per_day=0.5, corrected_per_day=1.0))
    assert totals.rows() == [(5, 2.0, 1.0, 2.0, 1.0), (6, 1.0, 0.5, 1.0, 0.0)]


def test_an_old_route_is_cut_where_its_street_is_gone_and_follows_a_joined_carriageway():
    routes = pl.DataFrame({"ride_id": [1], "part": [0], "segment_ids": [[1, 7, 2, 9, 3]], "length_m": [100.0]})
    former = [None, [{"segment_id": 7, "share": 1.0, "length_m": 20.0}], None]
    segments = pl.DataFrame({"segment_id": [1, 2, 3], "length_m": [10.0, 20.0, 40.0], "former": former})
    assert on_known_segments(routes, segments).rows() == [(1, 0, [1, 2], 30.0), (1, 1, [3], 40.0)]
