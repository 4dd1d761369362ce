"""What makes a month doubtful reaches the summary, the `months` table and the report."""

import html
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from laneplan import Workspace
from laneplan.models.demand import MonthSummary
from laneplan.models.doubts import month_doubts
from laneplan.tasks.demand.months.doubts import filter_doubts, silence_doubts
from laneplan.tasks.simulation.feeds import write_mds
from support.workspaces import SCENARIO, edit_settings


def test_events_without_positions_are_doubted_everywhere_and_scooters_count_when_asked(simulated_town, tmp_path):
    folder = simulated_town.workspace(tmp_path / "town", '[[files]]\nname = "s"\npaths = "saved"\n', SCENARIO)
    batch = simulated_town.month.batch
    trips = batch.trips.filter(pl.col("excluded").is_null()).head(40)
    scooters = trips["vehicle_id"].unique(maintain_order=True).head(10).to_list()
    fleet = batch.vehicles.with_columns(is_bike=~pl.col("vehicle_id").is_in(scooters))
    events = batch.events.head(200).with_columns(lon=0.0, lat=0.0)
    write_mds(replace(batch, trips=trips, vehicles=fleet, events=events), folder / "saved", "1.2", hours_a_file=24)
    city = Workspace(folder)
    summary = " ".join(city.run().summary.split())
    [(doubts, basis)] = city.query("SELECT doubts, stock_basis FROM months").rows()
    [doubt] = (doubt for doubt in doubts if "have no usable position" in doubt)
    assert doubt in summary
    assert doubt in " ".join(html.unescape(city.paths.report.read_text(encoding="utf-8")).split())
    assert basis == []
    assert city.months()[0].outcomes["not_a_bike"] == trips["vehicle_id"].is_in(scooters).sum()

    edit_settings(folder, 'paths = "saved"', 'paths = "saved"\nvehicle_kinds = ["bicycle", "scooter"]')
    city.run()
    assert (city.months()[0].rides, city.months()[0].outcomes.get("not_a_bike")) == (40, None)


@pytest.mark.parametrize(
    ("factors", "expected"),
    [([1.2], None), ([2.1], "far outside the usual"), ([1.1, 1.1, 1.1, 1.5], "against 1.10 in earlier months")],
)
def test_a_correction_far_outside_the_usual_is_doubted(factors, expected):
    rest = {"days": 30, "outcomes": {}, "match_rate": None, "mean_quality": None, "stock_basis": {"s": "events"}}
    months = [
        MonthSummary(
            month=f"2024-0{n}", observed_per_day=10, corrected_per_day=10 * factor, estimator="profile", **rest
        )
        for n, factor in enumerate(factors, 1)
    ]
    doubts = month_doubts(months)[months[-1].month]
    assert [expected in doubt for doubt in doubts] == [True] * bool(expected)


@pytest.mark.parametrize(("brief", "doubted"), [(47, True), (6, False)])
def test_a_filter_that_removes_an_unusual_share_names_the_likely_cause(brief, doubted):
    rides = pl.DataFrame({"status": ["too_brief", "inferred"], "excluded": None, "rides": [brief, 100 - brief]})
    assert ["47%" in doubt and "another unit" in doubt for doubt in filter_doubts("s", rides)] == [True] * doubted


def test_a_busy_feeds_day_without_a_ride_is_doubted():
    start = datetime(2024, 6, 1, tzinfo=UTC)
    hours = pl.Series([start + timedelta(hours=number) for number in range(240)])
    starts = pl.concat([hours.filter(hours.dt.day() != 4)] * 2)
    assert "2024-06-04" in silence_doubts("s", starts, hours, "UTC")[0]
    assert silence_doubts("s", pl.concat([hours] * 2), hours, "UTC") == []
