"""A simulated year of monthly runs, with a troubled operator and a `serve` that is stopped at random."""

import random
import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from laneplan import Workspace
from laneplan.models.delivery import Batch
from laneplan.models.errors import LaneplanError
from laneplan.models.month import Month
from laneplan.steps.reading import catching_up, loading
from laneplan.steps.runner import Runner
from laneplan.tasks.reading.ingest.mds.provider import Provider
from laneplan.tasks.simulation.feeds import Faults, serve_feeds
from support.workspaces import SCENARIO, ZONE, tables

YEAR = Month(2023, 1).through(Month(2023, 12))
TROUBLES = ["skipped", "stopped", "stopped", "down", "pending", "failing", "maintenance", "missing", "swapped", "late"]


class Stopped(BaseException):
    pass


class World(Runner):
    """The clock, and a runner that can be stopped. It plans only when told to, as that takes most of the time."""

    def __init__(self):
        self.now = datetime(2024, 1, 9, tzinfo=UTC)
        self.stop_at = None
        self.plans = True

    def passes(self, moment):
        if self.stop_at and moment.startswith(self.stop_at):
            raise Stopped

    def step(self, function, name, **retries):
        self.passes(name)
        if name == "report" or (name in ("plan", "publish") and not self.plans):
            return lambda *arguments: []
        return function


def year_of_trips(town):
    """Two trips in the middle of each month, one on its last day, and one that runs into the next month."""
    trips = town.month.batch.trips.filter(pl.col("excluded").is_null()).head(4 * len(YEAR))
    before_the_end = [
        timedelta(days=15, hours=7),
        timedelta(days=15, hours=6),
        timedelta(hours=9),
        timedelta(minutes=1),
    ]
    starts = pl.Series([month.span(ZONE)[1] - early for month in YEAR for early in before_the_end])
    return trips.with_columns(started_at=starts, ended_at=starts + timedelta(minutes=9), published_at=None)


def published(city):
    """The published tables. The last digits of a sum depend on the order of its terms, so they are cut off."""
    return {name: re.sub(r"(\.\d{9})\d+", r"\1", str(rows)) for name, rows in tables(city.paths.folder).items()}


@pytest.fixture
def world(monkeypatch):
    world = World()
    clock = type("Clock", (), {"now": staticmethod(lambda zone: world.now)})
    for module in (loading, catching_up):
        monkeypatch.setattr(module, "datetime", clock)
    monkeypatch.setattr(Workspace, "_runner", world)
    return world


@pytest.mark.long
def test_a_troubled_year_ends_with_the_tables_of_an_untroubled_one(simulated_town, tmp_path, world, monkeypatch):
    trips = year_of_trips(simulated_town)
    busy = trips["ended_at"].dt.truncate("1h").to_list()
    ask = Provider._pages

    def ask_unless_quiet(provider, asked, path, query):
        """Thousands of empty hours are answered here, to spare the time of HTTP."""
        world.passes(asked.key)
        if asked.hour in busy or server.faults.down:
            return ask(provider, asked, path, query)
        return replace(asked, fingerprint="empty")

    monkeypatch.setattr(Provider, "_pages", ask_unless_quiet)
    with serve_feeds(Batch(trips), "1.2") as server:
        feed = f'[[mds]]\nname = "m"\nurl = "{server.url}"\nversion = "1.2"\nendpoints = ["trips"]\nretries = 0\n'
        calm, troubled = (Workspace(simulated_town.workspace(tmp_path / name, feed, SCENARIO)) for name in "ab")
        calm.run([str(month) for month in YEAR])

        world.plans = False
        chance = random.Random(15)
        troubles = ["stopped at once", *chance.sample(TROUBLES, len(TROUBLES)), "stopped"]
        for number, (month, trouble) in enumerate(zip(YEAR, troubles, strict=True)):
            world.now = month.span(ZONE)[1] + timedelta(hours=30)
            hours = busy[4 * number : 4 * number + 4]
            moments = ["match", "demand", f"trips/{month}-{chance.randint(1, 28):02}"]
            world.stop_at = {"stopped at once": "streets", "stopped": chance.choice(moments)}.get(trouble)
            faults = {"down": True, "swapped": ["trips"], "late": [trips["trip_id"][4 * number + 2]]}
            faults |= dict.fromkeys(["pending", "failing", "maintenance", "missing"], chance.sample(hours, 2))
            server.faults = Faults(**{name: fault for name, fault in faults.items() if name == trouble})
            with suppress(Stopped, LaneplanError):
                if trouble != "skipped":
                    troubled.run([str(month)], catch_up=True, insist=True)

        world.now += timedelta(days=7)
        world.stop_at = None
        world.plans = True
        server.faults = Faults()
        troubled.run([str(YEAR[-1])], catch_up=True, insist=True)
    assert [(month.rides, month.complete) for month in troubled.months()] == [(4, True)] * 12
    assert published(troubled) == published(calm)
