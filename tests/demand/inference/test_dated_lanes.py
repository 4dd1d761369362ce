"""Each month's trips are routed on the lanes of that month, and plans start from today's."""

from datetime import timedelta

import polars as pl
import pytest

from laneplan.steps.network import routing
from support.main_roads import main_road_city, random_pairs
from support.networks import write_layer

MARKET_STREET = [(x, 400) for x in range(0, 1400, 200)]
LANES = 'lanes = "lanes.geojson"\nfacility_column = "facility"\nopened_column = "opened"\n'
PAIRS = random_pairs(3)


def city_with_lane(folder, opened):
    """The same trips in June and in August 2024."""
    city = main_road_city(folder, PAIRS, "budget_km = 1\nroute_choice = true\n", streets=LANES if opened else "")
    june = pl.read_csv(folder / "trips.csv", try_parse_dates=True)
    august = june.with_columns(pl.col("started_at", "ended_at") + timedelta(days=63))
    pl.concat([june, august]).write_csv(folder / "trips.csv")
    write_layer(folder / "lanes.geojson", [(MARKET_STREET, {"facility": "protected", "opened": opened})])
    return city


def flows(city, month):
    sql = "SELECT segment_id, round(rides, 3) FROM segment_demand WHERE month = $month ORDER BY segment_id"
    return city.query(sql, month=month).rows()


def forecast(city):
    sql = "SELECT segment_id, round(before_per_day, 3), round(after_per_day, 3) FROM plan_flows ORDER BY segment_id"
    return city.query(sql).rows()


@pytest.mark.usefixtures("without_reports")
def test_a_month_knows_only_the_lanes_that_were_open_and_a_plan_knows_all(tmp_path, monkeypatch):
    never = city_with_lane(tmp_path / "never", None)
    always = city_with_lane(tmp_path / "always", "2010-01-01")
    in_july = city_with_lane(tmp_path / "july", "2024-07-10")
    for city in (never, always, in_july):
        city.run()

    assert flows(never, "2024-06") != flows(always, "2024-06")
    assert flows(in_july, "2024-06") == flows(never, "2024-06")
    assert flows(in_july, "2024-08") == flows(always, "2024-08")
    assert forecast(in_july) == forecast(always)
    assert in_july.plan().reproduce() == pytest.approx(always.plan().reproduce())

    # A later date changes the streets' file, and the costs of neither month.
    city_with_lane(tmp_path / "july", "2024-07-25")
    monkeypatch.setattr(routing, "route_one_draw", lambda *_: pytest.fail("a route is searched again"))
    in_july.run()
    assert flows(in_july, "2024-06") == flows(never, "2024-06")
    assert flows(in_july, "2024-08") == flows(always, "2024-08")
