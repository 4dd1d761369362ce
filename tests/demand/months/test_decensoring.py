from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneplan.models.delivery import EVENTS, STOCK, TRIPS
from laneplan.models.demand import DemandSettings
from laneplan.models.frames import conform
from laneplan.models.month import Month
from laneplan.models.supply import Supply
from laneplan.tasks.demand.months.availability import from_events, merged
from laneplan.tasks.demand.months.decensoring import correct
from laneplan.tasks.demand.months.periods import Periods
from laneplan.tasks.simulation.month import simulate_month, snapshots

JUNE = Month(2024, 6).span("UTC")
START = JUNE[0]


def at(minutes):
    return START + timedelta(minutes=minutes)


def rides_at(minutes, station="A", lon=10.0):
    rows = pl.DataFrame({"started_at": [at(m) for m in minutes]})
    rides = rows.with_columns(start_station_id=pl.lit(station), start_lon=lon, start_lat=50.0, rides=1.0)
    return conform(rides, TRIPS).with_columns(ride_id=pl.int_range(pl.len()))


def station(bikes_by_minute, name="A"):
    rows = [
        {"time": at(m), "station_id": name, "lon": 10.0, "lat": 50.0, "bikes": n} for m, n in bikes_by_minute.items()
    ]
    return conform(pl.DataFrame(rows), STOCK).with_columns(source=pl.lit("feed"))


def corrected(rides, stock, days=30, **options):
    return correct(rides, Supply(stock=stock), JUNE, "UTC", days, DemandSettings(**options))


def empty_on_odd_days(days=30):
    return station({m: int(m // 1440 % 2 == 0) for m in range(0, days * 1440, 10)})


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(-30, 150), st.integers(0, 60)), min_size=1, max_size=6))
def test_stocked_time_by_period_equals_a_count_of_minutes(spells):
    frame = pl.DataFrame([("a", at(m), at(m + length)) for m, length in spells], ["area", "start", "end"], orient="row")
    shares = Periods(START, at(120), "UTC").shares(merged(frame).with_columns(row=0), 1)[0]
    minutes = [any(m <= minute < m + length for m, length in spells) for minute in range(120)]
    assert shares == pytest.approx(np.reshape(minutes, (12, 10)).mean(axis=1))


def test_periods_follow_the_local_clock_when_it_changes():
    periods = Periods(*Month(2024, 10).span("Europe/Oslo"), "Europe/Oslo")
    counts = np.bincount(periods.of_day)
    assert set(counts[12:18]) == {32}
    assert set(np.delete(counts, range(12, 18))) == {31}


def test_a_station_that_is_empty_every_other_day_has_twice_the_demand_that_was_seen():
    found = corrected(rides_at(range(480, 30 * 1440, 2880)), empty_on_odd_days())
    assert found.weights["weight"].to_list() == pytest.approx([2.0] * 15)
    assert found.areas.select("observed_per_day", "corrected_per_day", "empty_share").rows() == [(0.5, 1.0, 0.5)]


def test_being_empty_when_nobody_rides_costs_nothing():
    stock = station({m: int(m % 1440 >= 360) for m in range(0, 30 * 1440, 10)})
    assert set(corrected(rides_at(range(480, 30 * 1440, 1440)), stock).weights["weight"]) == {1.0}


def test_a_missed_snapshot_is_unknown_even_after_an_empty_one():
    polls = {m: int(m != 400) for m in range(0, 3 * 1440, 10) if not 400 < m < 1440}
    found = corrected(rides_at([480, 1920, 3360]), station(polls), days=3)
    assert set(found.weights["weight"]) == {1.0}
    assert found.stock["known_minutes"].sum() == pytest.approx(3 * 1440 - 1030)


def test_weights_are_capped_and_a_place_that_never_had_a_bike_is_unknown():
    stock = pl.concat([empty_on_odd_days(), station(dict.fromkeys(range(0, 30 * 1440, 10), 0), "B")])
    found = corrected(rides_at([480]), stock, max_weight=1.5)
    assert found.areas.select("area", "capped", "corrected_per_day").rows() == [
        ("station A", True, 0.05),
        ("station B", False, None),
    ]


@pytest.mark.parametrize(("lon", "weights"), [(10.0005, [2.0]), (10.01, [])])
def test_a_ride_without_a_station_id_belongs_to_a_station_close_by(lon, weights):
    assert corrected(rides_at([480], None, lon), empty_on_odd_days()).weights["weight"].to_list() == weights


def test_the_papers_estimator_divides_by_the_days_without_a_stock_out_in_its_fortnight():
    quiet, busy = [day * 1440 + 480 for day in range(30)], [day * 1440 + 480 for day in range(10, 24)] * 3
    stock = station({m: int(m not in (12 * 1440 + 480, 13 * 1440 + 480)) for m in range(0, 30 * 1440, 10)})
    weights = corrected(rides_at(quiet + busy), stock, estimator="paper").weights["weight"]
    assert weights.filter(weights > 0).to_list() == pytest.approx([30 / 12] * 14 * 4)


def test_without_stock_nothing_is_corrected_unless_inference_is_turned_on(simulated_town):
    rides = simulated_town.month.batch.trips.with_columns(ride_id=pl.int_range(pl.len()))
    bases = [correct(rides, Supply(), JUNE, "UTC", 2, DemandSettings(infer_stock=on)).basis for on in (False, True)]
    assert bases == [None, "inferred"]


@pytest.mark.parametrize(("found_at", "hours"), [(10.0, 100), (10.1, 48)])
def test_a_silent_vehicle_expires_unless_it_is_later_taken_from_the_same_place(found_at, hours):
    events = pl.DataFrame(
        [("b", START, True, 10.0, 50.0), ("b", at(6000), False, found_at, 50.0)], EVENTS, orient="row"
    )
    stocked = from_events(events, pl.DataFrame({"start": [START], "end": [JUNE[1]]}), DemandSettings()).stocked
    assert (stocked["end"] - stocked["start"]).to_list() == [timedelta(hours=hours)]


@pytest.mark.parametrize("basis", ["events", "snapshots"])
def test_the_true_demand_of_a_simulated_fleet_is_recovered(simulated_town, basis):
    start = datetime(2024, 6, 1, tzinfo=ZoneInfo("UTC"))
    month = simulate_month(simulated_town.network, start, 30, rides_per_day=400, bikes=230, interval_s=300)
    events = month.batch.events
    polled = snapshots(events, start, datetime(2024, 7, 1, tzinfo=UTC), timedelta(minutes=5))
    rides = month.batch.trips.with_columns(ride_id=pl.int_range(pl.len()))
    found = correct(
        rides, Supply(events) if basis == "events" else Supply(stock=polled), JUNE, "UTC", 30, DemandSettings()
    )
    served = month.wanted.filter("served")
    truth = np.bincount(month.wanted["origin"])
    raw, estimate = (np.bincount(served["origin"], weights, len(truth)) for weights in (None, found.weights["weight"]))
    assert found.basis == basis
    assert 0.7 < raw.sum() / truth.sum() < 0.85
    assert estimate.sum() == pytest.approx(truth.sum(), rel=0.03)
    assert np.abs(estimate - truth).sum() < np.abs(raw - truth).sum() / 2
