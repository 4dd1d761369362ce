"""Counts of different years and seasons are brought to one period, and the notes say so."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from laneplan.models.settings import CitySettings
from laneplan.tasks.reading.counts.site_counts import read_counts


def read(tmp_path, lines, **settings):
    (tmp_path / "counts.csv").write_text("\n".join(lines), encoding="utf-8")
    counts = read_counts(tmp_path / "counts.csv", CitySettings(**settings))
    return dict(counts.sites.select("site", pl.col("per_day") * pl.col("adjustment")).rows()), counts


def test_a_permanent_counter_brings_summer_and_winter_counts_to_the_year(tmp_path):
    rng = np.random.default_rng(0)
    days = [date(2023, 1, 1) + timedelta(day) for day in range(365)]
    season = 1 - 0.6 * np.cos(np.arange(365) / 365 * 2 * np.pi)
    sites = {"Bridge": (2000, range(365)), "Summer": (500, range(185, 206)), "Winter": (500, range(5, 26))}
    lines = ["site,lon,lat,date,count"]
    for number, (site, (level, counted)) in enumerate(sites.items()):
        lines += [f"{site},10.{number},50,{days[day]},{rng.poisson(level * season[day])}" for day in counted]
    means, counts = read(tmp_path, lines)
    assert means == pytest.approx({"Bridge": 2000, "Summer": 500, "Winter": 500}, rel=0.05)
    assert any("2 of the sites in counts.csv are brought to the mean of all times" in note for note in counts.notes)
    assert counts.sites.filter(site="Summer")["per_day"].item() > 750


YEARS = ["site,lon,lat,2019,2023", "A,10.1,50,300,100", "B,10.2,50,600,200", "C,10.3,50,900,300"]
ONCE = ["Early,10.4,50,150,", "Late,10.5,50,,50"]


def test_sites_counted_in_both_years_bring_the_others_to_their_mean(tmp_path):
    means, counts = read(tmp_path, YEARS + ONCE, counters_days=1)
    assert means == pytest.approx({"A": 200, "B": 400, "C": 600, "Early": 100, "Late": 100})
    assert any("2019 to 2023" in note and "-33% to +100%" in note for note in counts.notes)


def test_too_few_repeated_sites_change_nothing_and_the_notes_say_so(tmp_path):
    means, counts = read(tmp_path, YEARS[:2] + ONCE, counters_days=1)
    assert means == {"A": 200, "Early": 150, "Late": 50}
    assert any("not adjusted for the year or the season" in note for note in counts.notes)


def test_sites_counted_at_the_same_times_need_no_note(tmp_path):
    means, counts = read(tmp_path, YEARS, counters_days=1)
    assert means == {"A": 200, "B": 400, "C": 600}
    assert counts.notes == []


def test_junctions_are_suggested_until_the_settings_say_what_a_site_counts(tmp_path):
    assert ("counters_at",) in read(tmp_path, YEARS, counters_days=1)[1].readings[0].suggestions
    assert ("counters_at",) not in read(tmp_path, YEARS, counters_days=1, counters_at="streets")[1].readings[
        0
    ].suggestions
