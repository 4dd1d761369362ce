"""What long work says while it lasts."""

import itertools
import logging

import pytest

from laneplan.steps import progress

MONTHS = ["2024-01", "2024-02", "2024-03", "2024-04"]


@pytest.fixture
def lines(monkeypatch):
    """The log, under a clock that moves on by three seconds whenever it is read."""
    seconds, lines = itertools.count(0, 3), []
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": staticmethod(lambda: next(seconds))}))
    monkeypatch.setattr(logging.getLogger("laneplan"), "info", lines.append)
    return lines


def match(month, rides=19):
    with progress.month_work("match", [month]), progress.progress(f"Matching {month}", rides, "rides") as advance:
        for _ in range(rides):
            advance(1)
    progress.say_of_month(f"Done with {month}")


def test_a_log_gets_a_line_a_minute_with_the_time_left(lines):
    with progress.progress("Routing", 60, "pairs") as advance:
        for _ in range(60):
            advance(1)
    assert lines == [
        "Routing: 20 of 60 pairs, about 2.0 minutes left",
        "Routing: 40 of 60 pairs, about 1.0 minutes left",
        "Routing: 60 pairs",
    ]


def test_a_backfill_tells_the_time_left_of_all_months_and_nothing_of_each(lines):
    with progress.backfill() as whole:
        whole.expect({"match": MONTHS})
        for month in [MONTHS[0], *MONTHS]:  # The first is tried again.
            match(month)
    assert lines == [
        "Backfill: 25% of 4 months, about 3.0 minutes left",
        "Backfill: 25% of 4 months, about 6.0 minutes left",
        "Backfill: 50% of 4 months, about 3.0 minutes left",
        "Backfill: 75% of 4 months, about 1.3 minutes left",
        "Backfill: 4 months, from 2024-01 to 2024-04",
    ]


def test_a_run_of_one_month_tells_each_stage(lines):
    with progress.backfill() as whole:
        whole.expect({"match": MONTHS[:1]})
        match(MONTHS[0], rides=5)
    assert lines == ["Matching 2024-01: 5 rides", "Done with 2024-01"]


def test_a_terminal_gets_one_bar_for_all_months(lines, monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with progress.backfill() as whole:
        whole.expect({"match": MONTHS})
        for month in MONTHS:
            match(month)
    drawn = capsys.readouterr().err
    assert "Backfill" in drawn
    assert "100%" in drawn
    assert "Matching" not in drawn
    assert lines == ["Backfill: 4 months, from 2024-01 to 2024-04"]
