"""A session's answers, against what-ifs and evaluations that start from nothing."""

import heapq
import threading

import numpy as np
import polars as pl
import pytest
import shapely

from laneplan import InputError, TransientError
from laneplan.steps.planning.inputs import current_inputs
from laneplan.tasks.network.routing.drawn_lines import OFF_STREET_FACTOR, Ways
from laneplan.tasks.planning.questions import live_search
from support.workspaces import edit_settings


def stored_ids(town, plan):
    return set(town.query("FROM plan_segments WHERE plan_id = $id", id=plan.id)["segment_id"])


@pytest.fixture(scope="module")
def inputs(town_after_a_run, session):
    return current_inputs(town_after_a_run.paths, town_after_a_run.settings, session.scenario)


@pytest.mark.parametrize("options", [{"budget_km": 1, "stress_worth": 0.5}, {"budget": 4e5, "comfortable_stress": 1}])
def test_an_answer_is_as_good_as_a_what_if_and_is_stored_as_it_was_seen(town, session, options):
    answer = session.ask(**options)
    saved = town.what_if(**answer.options)
    assert stored_ids(town, saved) == set(answer.plan.segment_ids) != set()
    assert saved.benefit == pytest.approx(town.what_if(**options).benefit, rel=0.002)
    assert saved.cost == pytest.approx(answer.plan.cost)
    assert answer.gap <= 0.001
    assert sorted(id for project in answer.projects for id in project.segment_ids) == list(answer.plan.segment_ids)


def test_rules_for_single_segments_mean_the_same_in_a_session_and_in_a_what_if(town, session, inputs):
    free = session.ask()
    unbuilt = inputs.segments.filter(~pl.col("segment_id").is_in(free.plan.segment_ids), kind="street", existing=False)
    insisted = unbuilt["segment_id"].head(2).to_list()
    ruled_out = free.projects[0].segment_ids
    rules = {"must_build_segments": insisted, "never_build_segments": ruled_out}
    answer = session.ask(**rules)
    plan = town.what_if(**rules)
    for ids in (set(answer.plan.segment_ids), stored_ids(town, plan)):
        assert ids >= set(insisted) and ids.isdisjoint(ruled_out)
    assert answer.comparison.other == free.plan
    assert answer.comparison.share == pytest.approx(plan.benefit / town.plan("default").benefit, abs=0.02)
    assert plan.reproduce() == pytest.approx(plan.record.result.final.objective)


def test_a_segments_rule_outranks_its_streets(session):
    project = session.ask().projects[0]
    one = project.segment_ids[0]
    answer = session.ask(never_build=project.streets, must_build_segments=[one])
    assert set(answer.plan.segment_ids) & set(project.segment_ids) == {one}


def test_a_drawing_is_scored_as_evaluate_does_and_is_stored_with_its_true_gap(town, session, inputs):
    busy = inputs.segments.filter(pl.col("rides") >= 10, kind="street", existing=False)
    drawn = busy["segment_id"].sample(8, seed=1).to_list()
    with_a_lane = inputs.segments.filter("existing")["segment_id"][0]
    answer = session.ask(given_segments=[*drawn, with_a_lane])
    assert answer.comparison.share < 0.9 and answer.ignored_km > 0

    saved = town.what_if(name="drawn", **answer.options)
    assert stored_ids(town, saved) == set(drawn)
    evaluation = town.evaluate(saved)
    assert answer.comparison == evaluation.comparison
    best_benefit = evaluation.best.objective - evaluation.best.baseline
    assert saved.gap == pytest.approx(1 - saved.benefit / best_benefit, abs=0.005)
    assert saved.reproduce() == pytest.approx(evaluation.objective)
    first, last = saved.record.result.phases
    assert 0 < first.length_km <= first.budget < last.length_km


def test_a_drawing_that_leaves_out_a_must_build_can_be_stored_and_reported(town, session):
    first, second = session.ask().projects[:2]
    answer = session.ask(must_build=[first.name], given_segments=second.segment_ids[:1])
    saved = town.what_if(**answer.options)
    assert stored_ids(town, saved) == set(second.segment_ids[:1])
    assert "A planner" in saved.write_report().read_text(encoding="utf-8")


def test_no_figure_tells_a_hidden_count_alone_or_by_subtraction(session, inputs):
    streets = inputs.segments.filter(kind="street", existing=False)
    hidden = streets.filter(pl.col("rides").is_between(1, 9))["segment_id"].to_list()
    shown = streets.filter(pl.col("rides") >= 10)["segment_id"].head(3).to_list()
    assert hidden
    for others in ([], shown):
        comparison = session.compare([*others, *hidden], others, alpha=1.4)
        figures = {"benefit", "coverage", "mean_run_m"}
        assert comparison.plan.model_dump(include=figures) == comparison.other.model_dump(include=figures)
        assert comparison.share in (None, 1)


def test_months_with_too_few_rides_get_no_plan_since_it_would_show_their_routes(town):
    edit_settings(town.paths.folder, "[report]", "[privacy]\nmin_count = 5000\n[report]")
    with pytest.raises(InputError, match="too few rides"):
        town.session().ask(window_months=1)


def test_an_explanation_is_the_plan_that_the_opposite_rule_gives(session):
    project = session.ask().projects[0]
    alternatives = session.explain(project.segment_ids)
    assert list(alternatives) == ["never_build"]
    assert (
        alternatives["never_build"].share == session.ask(never_build_segments=project.segment_ids).comparison.share < 1
    )
    assert session.explain(project.segment_ids, budget_km=0.001) == {"must_build": None}


def test_the_command_explains_a_street_as_the_workbench_does(town, session, inputs):
    name = session.ask().projects[0].name
    asked = session.explain(inputs.segments.filter(name=name)["segment_id"].to_list())
    told = town.plan("default").explain(name).comparisons
    assert {rule: other and other.share for rule, other in told.items()} == pytest.approx(
        {rule: other and other.share for rule, other in asked.items()}, abs=0.002
    )


def test_a_newer_question_cancels_the_one_before(session, monkeypatch):
    solve = live_search.solver.solve
    started = threading.Event()

    def wait_until_cancelled(problem, budget, *model, cancel, **more):
        if budget == 0.77:
            started.set()
            assert cancel.wait(60)
        return solve(problem, budget, *model, cancel=cancel, **more)

    monkeypatch.setattr(live_search.solver, "solve", wait_until_cancelled)
    newer = threading.Thread(target=lambda: started.wait() and session.ask(budget_km=0.78))
    newer.start()
    with pytest.raises(TransientError, match="newer question"):
        session.ask(budget_km=0.77)
    newer.join()


def test_wrong_questions_are_refused_in_words(town, session):
    ids = session.ask().plan.segment_ids
    for options, words in [
        ({"budget_km": 0.1, "must_build_segments": ids}, "more than the budget"),
        ({"must_build_segments": ids[:1], "never_build_segments": ids[:1]}, "both must-build and never-build"),
        ({"given_segments": [7]}, "no segment 7"),
        ({"never_build_segments": [2**70]}, "not allowed"),
    ]:
        for ask in (session.ask, town.what_if):
            with pytest.raises(InputError, match=words):
                ask(**options)
    with pytest.raises(InputError, match="more than the budget"):
        town.what_if(budget_km=0.1, given_segments=ids)


@pytest.mark.usefixtures("without_reports")
def test_new_rides_and_settings_are_noticed_and_a_saved_plan_is_no_news(town):
    session = town.session()
    before = session.ask()
    town.what_if(**before.options)
    assert not session.refresh()
    edit_settings(town.paths.folder, "budget_km = 2", "budget_km = 1")
    assert session.refresh() and session.ask().plan.length_km <= 1

    rides = sorted((town.paths.folder / "rides").iterdir())[0]
    again = pl.read_csv(rides, infer_schema=False).with_columns(pl.all().str.replace("2024-06", "2024-05"))
    again.with_columns(pl.col("trip_id") + "-may").write_csv(rides.with_name("may.csv"))
    town.run()
    assert session.refresh() and not session.refresh()
    assert len(session.background().record.data.months) == 3


def test_a_way_is_connected_and_as_short_as_a_plain_search_finds(simulated_town):
    segments = simulated_town.network.segments.with_columns(divided=False)
    ways = Ways(segments)
    rows = {row["segment_id"]: row for row in segments.iter_rows(named=True)}
    cost = {id: row["length_m"] * (1 if row["kind"] == "street" else OFF_STREET_FACTOR) for id, row in rows.items()}
    start = segments["from_node"][0]
    distance = {}
    queue = [(0.0, start)]
    while queue:
        so_far, here = heapq.heappop(queue)
        if distance.setdefault(here, so_far) == so_far:
            for id, row in rows.items():
                ends = {row["from_node"], row["to_node"]}
                for there in (ends - distance.keys()) if here in ends else ():
                    heapq.heappush(queue, (so_far + cost[id], there))
    for end in np.random.default_rng(0).choice(sorted(distance), 10).tolist():
        here = start
        way = ways.between(start, end)
        for id in way:
            (here,) = {rows[id]["from_node"], rows[id]["to_node"]} - {here}
        assert here == end
        assert sum(cost[id] for id in way) == pytest.approx(distance[end])
    with pytest.raises(InputError, match="no junction"):
        ways.between(start, -5)


def test_a_way_to_a_path_that_is_cut_off_ends_at_the_nearest_street():
    places = {1: (0, 0), 2: (0.001, 0), 3: (0.002, 0), 4: (0.002, 0.0005), 5: (0.002, 0.01)}
    ends = [(1, 2), (2, 3), (4, 5)]
    segments = pl.DataFrame(ends, ["from_node", "to_node"], orient="row").with_columns(
        segment_id=pl.Series([12, 23, 45]),
        kind=pl.Series(["street", "street", "path"]),
        geometry=pl.Series([shapely.LineString([places[a], places[b]]).wkb for a, b in ends]),
        length_m=100.0,
        divided=False,
    )
    assert Ways(segments).between(1, 4) == [12, 23]
    with pytest.raises(InputError, match="no street joins"):
        Ways(segments).between(1, 5)
