"""A workspace's results follow from its inputs, and not from the order in which things happened to it."""

import os
import random

import pytest

from support.histories import DRAWN_ROUTES, History, present_results

pytestmark = pytest.mark.usefixtures("without_reports")

SEEDS = int(os.environ.get("LANEPLAN_HISTORIES", "1"))
EVENTS = 9


def assert_as_if_fresh(history, tmp_path):
    history.run()
    lived, fresh = present_results(history.folder), present_results(history.fresh(tmp_path / "fresh"))
    assert fresh["segment_demand"] and fresh["plan_segments"]
    assert [table for table in fresh if lived[table] != fresh[table]] == []


def happen(history, rng):
    event = rng.choice(["add", "add", "shorten", "remove", "set", "set", "set", "edit", "raise", "kill"])
    if event == "add" and history.waiting:
        history.add(rng.choice(sorted(history.waiting)))
    elif event == "shorten":
        history.shorten(rng.choice(sorted(history.files)))
    elif event == "remove" and len(history.files) > 1:
        history.remove(rng.choice(sorted(history.files)))
    elif event == "edit":
        history.edit(
            *rng.choice([("costs.csv", "0000", "5000"), ("census.csv", "4", "7"), ("counters.csv", "00\n", "5\n")])
        )
    elif event == "raise":
        history.set(min_count=history.values["min_count"] + 4)
    elif event == "kill":
        history.kill_a_run(statement=rng.randrange(20, 300))
    else:
        name = rng.choice(sorted(DRAWN_ROUTES))
        history.set(**{name: rng.choice([value for value in DRAWN_ROUTES[name] if value != history.values[name]])})


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_history_ends_in_the_tables_of_a_fresh_workspace(simulated_town, tmp_path, seed):
    rng = random.Random(seed)
    history = History(simulated_town, tmp_path)
    history.add(rng.choice(sorted(history.waiting)))
    history.run()
    for _ in range(EVENTS):
        happen(history, rng)
        if rng.random() < 0.5:
            history.run()
    assert_as_if_fresh(history, tmp_path)


def test_a_month_without_traces_is_routed_again_once_a_later_month_brings_some(simulated_town, tmp_path):
    history = History(simulated_town, tmp_path)
    history.set(turn_m=400)  # So far from how people ride that a fit does better.
    history.add("trips-0.csv")
    history.run()
    before = present_results(history.folder)["segment_demand"]
    for name in [name for name in history.waiting if not name.startswith("trips")]:
        history.add(name)
    assert_as_if_fresh(history, tmp_path)
    assert not set(before) <= set(present_results(history.folder)["segment_demand"])
