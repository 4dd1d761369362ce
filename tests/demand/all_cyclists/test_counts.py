"""Counts as cities publish them, and the estimate of all cyclists that rests on them."""

import json
import re

import numpy as np
import polars as pl
import pytest
import shapely

from laneplan import InputError, Workspace
from laneplan.models.settings import CitySettings
from laneplan.tasks.reading.counts.site_counts import read_counts
from support.workspaces import FILES, SCENARIO, write_settings

DAYS = "".join(
    f"Bridge,{direction},{lon},50,2024-06-0{day},{count}\n"
    for direction, lon, counts in (("East", 10, (100, 0, 140, "")), ("West", 10.0001, (50, 70, 1, 60)))
    for day, count in enumerate(counts, 1)
)


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("lon,lat,per day\n10,50,180\n11,50,0\n", {}, [180, 0]),
        ("Zählstellen\n\nName;Longitude;Latitude;count_week\nA;10,5;50,1;1.260\n", {}, [180]),
        ("lon,lat,total,days\n10,50,1800,10\n", {}, [180]),
        ("lon,lat,total,from,to\n10,50,1800,2024-06-01,2024-06-10\n", {}, [180]),
        ("lon,lat,Räder\n10,50,900\n", {"counters_column": "Räder", "counters_days": 10, "counters_factor": 2}, [180]),
        ("lon,lat,direction,AADT\n10,50,in,100\n10,50,out,80\n", {}, [180]),
        ("lon,lat,direction,per day\n10,50,in,100\n10,50,out,80\n10,50,Both,180\n", {}, [180]),
        ("lon,lat,direction,per day\n10,50,Allston,100\n10,50,Summer Street,50\n10,50,West,30\n", {}, [180]),
        ("name,lon,lat,direction,per day\nA in,10,50,in,100\nA out,10,50,out,80\n", {}, [180]),
        ("name,lon,lat,direction,date,count\nA,10,50,in,2024-06-01,160\na,10,50,IN.,2024-06-02,200\n", {}, [180]),
        ("lon,lat,count (14 days)\n10,50,2520\n", {}, [180]),
        ("lon,lat,weekly total (Monday to Sunday)\n10,50,1260\n", {}, [180]),
        ("lon,lat,date,slot,count\n10,50,2024-06-01,a,50\n10,50,2024-06-01,b,50\n10,50,2024-06-01,c,80\n", {}, [180]),
        ("lon,lat,date,count\n10,50,2024-06-01,5400\n10,50,2024-09-01,5400\n", {"counters_days": 30}, [180]),
        ("location_name,direction,longitude,latitude,dt,daily_volume\n" + DAYS + DAYS, {}, [180]),
    ],
)
def test_counts_in_any_shape_give_the_mean_day_in_both_directions(tmp_path, text, settings, expected):
    (tmp_path / "counts.csv").write_text(text, encoding="utf-8")
    assert read_counts(tmp_path / "counts.csv", CitySettings(**settings)).sites["per_day"].to_list() == pytest.approx(
        expected
    )


@pytest.mark.parametrize("gap", ["", "10,50,2024-06-04 {hour:02}:00,\n"])
def test_a_day_that_lacks_many_hours_is_an_outage(tmp_path, gap):
    rows = [f"10,50,2024-06-0{day} {hour:02}:00,10\n" for day in (1, 2, 3, 4) for hour in range(24)]
    rows[-12:] = [gap.format(hour=hour) for hour in range(12, 24)]
    (tmp_path / "counts.csv").write_text("lon,lat,time,count\n" + "".join(rows), encoding="utf-8")
    counts = read_counts(tmp_path / "counts.csv", CitySettings())
    assert counts.sites["per_day"].to_list() == [240]
    assert "1 of the 4 days of counts in counts.csv are left out as outages" in counts.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat,count\n10,50,5\n", "how many days count covers.*counters_days"),
        ("lon,lat,date,count\n10,50,2024-06-01,5400\n10,50,2024-07-01,5400\n", "how many days count covers"),
        ("lon,lat,date,count\n10,50,2024-06-03,9\n10,50,2024-06-10,9\n10,50,2024-06-17,9\n", "how many days"),
        ("lon,lat,colour\n10,50,5\n", "no column holds the counts.*counters_column"),
        ("lon,lat,per day\n10,50,many\n", 'line 2: "many"'),
        ("lon,lat,date,count\n10,50,soon,5\n", "line 2: date is not a date"),
        ("lon,lat,date,count\n10,50,2024-06-01,0\n", "no counts"),
    ],
)
def test_counts_that_cannot_be_read_name_the_cause(tmp_path, text, message):
    (tmp_path / "counts.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_counts(tmp_path / "counts.csv", CitySettings())


def with_counters(folder, count_of, sites=25, name="counts.csv"):
    """Counters on every third of the ridden streets. Returns the workspace, and the streets between them."""
    streets = Workspace(folder).streets().dropna(subset="corrected_per_day").reset_index()
    counted = streets[::3][:sites]
    middles = shapely.get_coordinates(shapely.line_interpolate_point(counted.geometry.values, 0.5, normalized=True))
    counts = count_of(counted["corrected_per_day"].to_numpy())
    if name.endswith("csv"):
        pl.DataFrame({"lon": middles[:, 0], "lat": middles[:, 1], "per day": counts}).write_csv(folder / name)
    else:
        period = {"von": "2024-09-24", "bis": "2024-09-30"}
        features = [
            {"type": "Feature", "properties": {"anzahl": 7 * count, **period}, "geometry": line.__geo_interface__}
            for count, line in zip(counts, counted.geometry, strict=True)
        ]
        (folder / name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    write_settings(folder, FILES, f'[city]\ncounters = "{name}"\n', SCENARIO)
    return Workspace(folder), streets[1::3]["segment_id"].to_list()


@pytest.mark.parametrize("name", ["counts.csv", "volumes.geojson"])
@pytest.mark.usefixtures("without_reports")
def test_all_cyclists_are_found_on_streets_without_a_counter(planned, name):
    noise = np.random.default_rng(0).lognormal(0, 0.15, 25)
    city, unseen = with_counters(planned, lambda flow: 20 * flow * noise[: len(flow)], name=name)
    [plan] = city.run().plans
    streets = city.streets().set_index("segment_id").loc[unseen]
    true = 20 * streets["corrected_per_day"]
    assert (streets["all_riders_per_day"] - true).abs().sum() < 0.1 * true.sum()
    assert ((streets["all_riders_low"] < true) & (true < streets["all_riders_high"])).mean() > 0.8
    riders = plan.record.data.riders
    assert riders.error < 0.2 < riders.constant_error
    assert riders.r2 > 0.8
    assert not riders.below_rides
    everyone = city.what_if(demand="all-cyclists")
    assert everyone.benefit == pytest.approx(20 * plan.benefit, rel=0.15)
    assert everyone.reproduce() == pytest.approx(everyone.record.result.final.objective)


@pytest.mark.usefixtures("without_reports")
def test_where_the_rides_explain_nothing_the_summary_says_so(planned):
    city, _ = with_counters(planned, lambda flow: 3000 / (flow + 20))
    summary = " ".join(city.run().summary.split())
    assert "The rides explain nothing of the counts, so the estimate falls back on the mean count" in summary


def test_volumes_below_the_rides_themselves_are_called_a_sample(planned):
    city, _ = with_counters(planned, lambda flow: flow / 10, name="volumes.geojson")
    warning = "fewer cyclists than the rides alone"
    assert warning in " ".join(city.run().summary.split())
    page = (planned / "report.html").read_text(encoding="utf-8").partition("</main>")[0]
    assert warning in page.partition("<nav")[0]
    assert not re.search(r"a day \(([\d.,]+) to \1\)", page)


@pytest.mark.usefixtures("without_reports")
def test_one_counter_scales_the_flows_and_claims_no_error(planned):
    city, _ = with_counters(planned, lambda flow: 10 * flow, sites=1)
    assert "leaves none to check" in " ".join(city.run().summary.split())
    streets = city.query("FROM street_demand WHERE corrected_per_day > 0")
    assert streets["all_riders_per_day"].to_numpy() == pytest.approx(10 * streets["corrected_per_day"], abs=0.06)


@pytest.mark.usefixtures("without_reports")
def test_a_given_share_scales_only_what_is_published_and_without_either_nothing_is_known(planned):
    city = Workspace(planned)
    assert city.streets()["all_riders_per_day"].isna().all()
    with pytest.raises(InputError, match="counters or bike_share_part"):
        city.what_if(demand="all-cyclists")
    write_settings(planned, FILES, "[city]\nbike_share_part = 0.04\n", SCENARIO)
    city.run()
    streets = city.streets()
    assert streets["all_riders_per_day"].to_numpy() == pytest.approx(
        25 * streets["corrected_per_day"], abs=0.06, nan_ok=True
    )
